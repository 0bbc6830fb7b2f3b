"""The analyst's names for stations and components: ``ES.EADA``, ``EADA:ZT``, ``EADA.Z``, ``E*``."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import TypeVar

from mtinv.base._errors import InputError

T = TypeVar("T")
ALL = "*"


def _components(pattern: str, station: str) -> str:
    """The letters that a pattern names at a station: ALL, or none if it means another station."""

    def names(name: str) -> bool:
        return fnmatchcase(station, name) or fnmatchcase(station.partition(".")[2], name)

    pattern = pattern.strip().upper()
    if names(pattern):
        return ALL
    parts = re.fullmatch(r"(.+)[:.]([ZRTNEH123]+)", pattern)
    return parts[2] if parts and names(parts[1]) else ""


def named_components(patterns: Iterable[str], station: str) -> str:
    return "".join(_components(pattern, station) for pattern in patterns)


def value_for(values: Mapping[str, T], station: str, component: str | None = None) -> T | None:
    """That of the last pattern that names the station, or any part of it if no component is given.

    With ALL, only patterns for the whole station count; with a letter, only those that name it.
    """
    for pattern in reversed([*values]):
        if (letters := _components(pattern, station)) and (component or "") in letters:
            return values[pattern]
    return None


def unmatched_patterns(patterns: Iterable[str], stations: Sequence[str]) -> list[str]:
    return [p for p in patterns if not any(_components(p, station) for station in stations)]


def check_names(patterns: Iterable[str], stations: Sequence[str]) -> None:
    """A mistyped station must not pass in silence."""
    for pattern in unmatched_patterns(patterns, stations):
        close = difflib.get_close_matches(pattern.upper(), stations, 1, 0.5)
        hint = f" (is {close[0]} meant?)" if close else ""
        raise InputError(f"no station in the records matches {pattern!r}{hint}")
