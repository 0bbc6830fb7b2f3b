"""Brings a ``solution.json`` of an earlier format up to date. Nothing in it is lost."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from mtinv.base import Reason


def migrate_solution(values: dict[str, Any]) -> dict[str, Any]:
    # What has not the shape of a solution is left for the validation to name.
    with suppress(KeyError, TypeError, AttributeError, ValueError):
        if values["format_version"] == 1:
            values = _from_1(values)
    return values


def _from_1(values: dict[str, Any]) -> dict[str, Any]:
    added = {
        "format_version": 2,
        "causes": [Reason.of_sentence(reason) for reason in values.get("reasons", ())],
        "mw_valid": values["status"] == "valid",
        "stations": [_station(one, values.get("band_hz")) for one in values.get("stations", ())],
    }
    if values.get("tensor_nm"):
        event, half = values["event"], timedelta(seconds=values["half_duration_s"])
        added["centroid"] = {
            "time": datetime.fromisoformat(event["time"]) + half,
            "latitude": event["latitude"],
            "longitude": event["longitude"],
        }
        added["untrimmed_variance_reduction"] = values["variance_reduction"]
    return values | added


def _station(station: dict[str, Any], band_hz: list[float] | None) -> dict[str, Any]:
    traces = station.get("traces", ())
    windows = [
        {
            "component": trace["component"],
            "band_hz": band_hz,
            "used": True,
            "weight": 1,
            "signal_to_noise": trace["signal_to_noise"],
            "energy_m2": sum(d**2 for d in trace["observed_m"]),
            "residual_m2": sum(
                (d - s) ** 2 for d, s in zip(trace["observed_m"], trace["synthetic_m"])
            ),
        }
        for trace in traces
    ]
    return station | {
        "causes": Reason.of_sentences(station.get("reason")),
        "left_out_causes": {
            code: Reason.of_sentence(text) for code, text in station.get("left_out", {}).items()
        },
        "traces": [one | {"band_hz": band_hz, "shift_s": station["shift_s"]} for one in traces],
        "windows": windows,
    }
