"""Brings a ``solution.json`` of an earlier format up to date. Nothing in it is lost."""

from contextlib import suppress
from typing import Any

from mtinv.base import Cause


def migrated(values: dict[str, Any]) -> dict[str, Any]:
    # What has not the shape of a solution is left for the validation to name.
    with suppress(KeyError, TypeError, AttributeError):
        if values["format_version"] == 1:
            values = _from_1(values)
    return values


def _from_1(values: dict[str, Any]) -> dict[str, Any]:
    stations = [
        station
        | {
            "causes": Cause.of_sentences(station.get("reason")),
            "left_out_causes": {
                code: Cause.of_sentence(text) for code, text in station.get("left_out", {}).items()
            },
        }
        for station in values.get("stations", ())
    ]
    return values | {"format_version": 2, "stations": stations}
