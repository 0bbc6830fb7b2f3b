"""Dates and times as catalogues write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from mtinv.base import InputError

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]|(?=\d{4}))(\d\d?)\2(\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)")
_CLOCK = re.compile(
    r"(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?"
    r"\s*(?:z|utc|gmt)?(?:([+-])(\d\d)(?::?(\d\d))?)?"
)
_MONTHS = (
    "january enero", "february febrero", "march marzo", "april abril", "may mayo", "june junio",
    "july julio", "august agosto", "september septiembre setiembre", "october octubre",
    "november noviembre", "december diciembre",
)  # fmt: skip
_PARTS = {
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "m": r"(?P<month>[a-z]{3,10})",
    "y": r"(?P<year>\d{4})",
}
# With perhaps the day of the week before them.
_NAMED = [
    re.compile(
        r"(?:\w{3,9}\.?,? )??"
        + r"(?: del? |\.?[-/, ] ?|\.|(?<=\d)(?!\d)|(?<!\d)(?=\d))".join(_PARTS[k] for k in order)
        + r"(?!\d)(?:,? (?:at|a las?)(?= ))?"
    )
    for order in ("dmy", "mdy", "ymd")
]
_SERIAL = re.compile(r"(\d{5}|0)(?:[.,](\d+))?")
_SERIAL_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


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
    elif date := next(filter(None, (form.match(lowered) for form in _NAMED)), None):
        year, month, day = int(date["year"]), _month(date["month"], text), int(date["day"])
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


def _month(name: str, text: str) -> int:
    for number, names in enumerate(_MONTHS, 1):
        if any(one.startswith(name) for one in names.split()):
            return number
    raise InputError(f"{name!r} in {text!r} is not a month in English or Spanish")


def without_serial(cell: str) -> str:
    """A spreadsheet's number of days as a date, a time of day, or both. Other text is kept."""
    if not (match := _SERIAL.fullmatch(cell)):
        return cell
    days, decimals = int(match[1]), match[2] or ""
    if days and not decimals.strip("0"):
        form = "%Y-%m-%d"
    elif len(decimals) < 5:
        raise InputError(f"the serial time {cell!r} has too few decimals to give the second")
    else:
        form = "%Y-%m-%d %H:%M:%S.%f" if days else "%H:%M:%S.%f"
    time = _SERIAL_ZERO + timedelta(days, round(float(f"0.{decimals}") * 86400, 3))
    if time > datetime.now(UTC) + timedelta(days=1):  # such as a modified Julian day
        raise InputError(f"{cell!r}, as a spreadsheet's date, is in the year {time.year}")
    return time.strftime(form)


def epoch_end(text: str, default: float, day_first: bool | None = None) -> float:
    """The POSIX time at either end of an epoch. A date alone is enough, and no date is open."""
    if not re.search(r"[1-9]", text):
        return default
    ending = ("T00:00:00", ":00", "")[min(re.sub(r"[+-]\d\d:\d\d$", "", text).count(":"), 2)]
    if by_day := re.fullmatch(r"([12]\d{3})[,.-](\d{3})(?:[,.T ](.*))?", text.strip()):
        day = datetime(int(by_day[1]), 1, 1) + timedelta(int(by_day[2]) - 1)
        text = f"{day:%Y-%m-%d} {by_day[3] or ''}"
    return parse_time(text.strip().rstrip("Z") + ending, day_first).timestamp()


def time_or(text: str, default: float) -> float:
    """For what programs write, where some odd date stands for an open end."""
    try:
        return epoch_end(text, default)
    except InputError:
        return default
