"""Dates and times as catalogues write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from mtinv.base import InputError

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)")
_CLOCK = re.compile(
    r"(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?"
    r"\s*(?:z|utc|gmt)?(?:([+-])(\d\d)(?::?(\d\d))?)?"
)


def day_comes_first(dates: Iterable[str]) -> bool | None:
    """The order of day and month that a column of dates proves, if it proves one."""
    matches = [match for date in dates if (match := _YEAR_LAST.match(date.strip()))]
    days_first = any(int(match[1]) > 12 >= int(match[2]) for match in matches)
    months_first = any(int(match[2]) > 12 >= int(match[1]) for match in matches)
    return days_first if days_first != months_first else None


def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """A date and a time of day, in UTC unless an offset follows."""
    lowered = " ".join(text.lower().split())
    if date := _YEAR_FIRST.match(lowered):
        year, month, day = int(date[1]), int(date[3]), int(date[4])
    elif date := _YEAR_LAST.match(lowered):
        day, month, year = map(int, date.groups())
        if day_first is None and day != month and max(day, month) <= 12:
            raise InputError(f"cannot tell the day from the month in {text!r}; write yyyy-mm-dd")
        if day_first is False or (day_first is None and month > 12):
            day, month = month, day
    else:
        raise InputError(f"{text!r} is not a date and time such as 2021-01-26T21:54:55")
    clock = _CLOCK.fullmatch(lowered[date.end() :].lstrip("t ,_"))
    if not clock or clock[3] is None:
        raise InputError(f"{text!r} lacks a time of day with seconds, such as 21:54:55")
    hour, seconds = int(clock[1]), float(clock[3].replace(",", "."))
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    offset = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0))
    try:
        if seconds >= 61:
            raise ValueError("second must be below 61")
        minute = datetime(year, month, day, hour, int(clock[2]), tzinfo=UTC)
        return minute + timedelta(seconds=seconds) + (offset if clock[5] == "-" else -offset)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{text!r} is not a valid time: {error}") from None
