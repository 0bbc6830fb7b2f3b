"""Events from tables: FDSN text, IGN's CSV, and whatever a person has laid out."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from greens.text import fold, to_number
from mtinv.base import GONE, Catalogue, Event, InputError, short_id
from mtinv.inputs._coordinates import COORDINATES, position_in, with_hemispheres
from mtinv.inputs._table import NoHeadingError, Row, Table, read_table
from mtinv.inputs._times import day_comes_first, parse_time, without_serial
from mtinv.inputs.events._quakeml import AUTHOR

_UTC = "(utc|ut|gmt|tu|tuc)"
_FORM = "([ymda]{6,8})?(t?hhmmss+)?"  # a heading may spell out its form
_DATE = "(origin|event)?(date|fecha)"
_CLOCK = "(origin|event)?(date(and)?time|fechay?hora|time(stamp)?|hora(de)?(origen)?)"
_DEPTH = "(event|focal|hypocentral)?(depth|prof(undidad)?|dep|evdp)(in|en)?"
_KM, _METRES = "(kms?|kilomet(er|re|ro)s?)", "(m|met(er|re|ro)s?)"
_TYPES = {"mw": "Mw", "mblg": "mbLg", "ml": "ML", "mb": "mb", "md": "Md", "ms": "Ms"}
_SCALES = {name: f"(mag(nitude?)?)?{name}|{name}mag(nitude?)?" for name in _TYPES}
_SPLIT_TIME = {
    "year": "year yr ano anio",
    "month": "month mo mes",
    "day": "day dy dia",
    "hour": "hour hr",
    "minute": "min(ute|uto)? mn",
    "second": "sec(onds?)? seg(undos?)?",
}
COLUMNS = {
    "id": "eventid evento event id evid publicid",
    "date": f"{_DATE}{_UTC}{_FORM}|{_UTC}{_DATE} {_DATE}{_FORM} {_DATE}local|local{_DATE}",
    "time": f"{_CLOCK}{_UTC}{_FORM}|{_UTC}{_CLOCK} origintime date(and)?time {_CLOCK}{_FORM}",
    "other time": f"{_CLOCK}local|local{_CLOCK} {_CLOCK}{_FORM}",
    "zone": "timezone tz zonahoraria huso(horario)? utcoffset",
    **COORDINATES,
    "depth": f"{_DEPTH}{_KM}? (z|h){_KM} {_DEPTH}{_METRES}",
    "magnitude": " ".join(["mag(nitude?)?", *_SCALES.values(), "m"]),
    **_SCALES,
    "type": "mag(nitude)?type tipo(de)?mag(nitud)?",
    "place": "eventlocationname localizacion place region location lugar",
    "kind": "eventtype",
    "magnitude author": "magauthor",
    "either type": "type tipo",
    **_SPLIT_TIME,
}
# The other columns of FDSN text and of IGN's catalogue.
_OF_NO_USE = re.compile(
    r"author|catalog|contributor(id)?|inten(sidad)?|intmax|masinfo"
    rf"|{_DATE}(local)?|local{_DATE}"
)
_IGN_TYPES = {1: "Md", 2: "mbLg", 3: "mb", 4: "mbLg", 5: "Mw", 6: "M(mb)"}
_WITH_WORD = re.compile(r"([-+]?[\d.,]+) ?\(?([A-Za-z][A-Za-z_]*)\)?")
_DEEPEST_KM = 1000
_NOT_MEASURED = -9


@dataclass(frozen=True)
class EventTable:
    table: Table

    @classmethod
    def of(cls, text: str, source: object, more: dict[str, str] | None = None) -> "EventTable":
        table = read_table(text, COLUMNS | (more or {}), set(COORDINATES), source)
        table, names = with_hemispheres(table, source), table.places.keys()
        local = table.heading("other time")
        dated = "utc" in table.headings.get("date", "") if local else {"date", "year"} & names
        if "time" not in names and not dated:
            reason = f"{local!r} is local time, and " if local else ""
            raise NoHeadingError(f"{source}: {reason}no heading names the column time, in UTC")
        depths = [to_number(row.cell("depth")) or 0 for row in table.rows]
        in_metres = re.search(f"[^k]{_METRES}$", table.headings.get("depth", ""))
        if not in_metres and 2 * sum(km > _DEEPEST_KM for km in depths) >= max(len(depths), 3):
            raise InputError(f"{source}: the depths are not km; if metres, head them depth_m")
        return cls(table)

    def catalogue(self, source: object) -> Catalogue:
        events, problems = [], []
        for row in self.table.rows:
            try:
                events.append(self.event(row))
            except InputError as error:
                problems.append(" ".join([f"{source}, line {row.line}: {error}", *self._hint]))
        return Catalogue(tuple(events), tuple(problems))

    @cached_property
    def _unread(self) -> str:
        headings = self.table.unread.values()
        return ", ".join(repr(one) for one in headings if not _OF_NO_USE.fullmatch(fold(one)))

    @property
    def _hint(self) -> list[str]:
        return [f"(columns not read: {self._unread})"] if self._unread else []

    def event(self, row: Row) -> Event:
        magnitude, kind = self._magnitude(row)
        either = row.text("either type")
        nature = (row.text("kind") or ("" if either == kind else either)).lower()
        if row.text("magnitude author").partition("@")[0] == AUTHOR:
            magnitude, kind = None, ""
        return Event(
            short_id(row.text("id")),
            self._time(row),
            *position_in(row, self.table),
            depth_km=self._depth_km(row),
            magnitude=magnitude,
            magnitude_type=kind,
            place=row.text("place"),
            deleted=nature in GONE,
            kind=nature,
            notes=(f"These columns were not read: {self._unread}.",) if self._unread else (),
        )

    def _depth_km(self, row: Row) -> float | None:
        match = _WITH_WORD.fullmatch(row.text("depth"))
        if match and re.fullmatch(f"{_KM}|{_METRES}", unit := match[2].lower()):
            depth, in_metres = row.number("depth", match[1]), unit.startswith("m")
        elif (given := row.optional("depth")) is None:
            return None
        else:
            depth = given
            in_metres = bool(re.fullmatch(_DEPTH + _METRES, self.table.headings["depth"]))
        return depth / 1000 if in_metres else depth

    def _magnitude(self, row: Row) -> tuple[float | None, str]:
        match = _WITH_WORD.fullmatch(row.text("magnitude"))
        if match and match[2][0] in "mM":
            return row.number("magnitude", match[1]), match[2]
        kind, either = row.text("type"), row.text("either type")
        if (code := to_number(kind)) is not None:
            kind = _IGN_TYPES.get(int(code), kind)
        if not kind and re.fullmatch(r"[mM]\w{0,4}", either):
            kind = either
        named = re.sub("mag(nitude?)?", "", self.table.headings.get("magnitude", ""))
        columns = {"magnitude": kind or _TYPES.get(named, "")}
        columns |= {name: scale for name, scale in _TYPES.items() if name in row.places}
        # In a table with a column for each scale, 0 or -9 stands for one that was not measured.
        has_several = len({row.places.get(name) for name in columns}) > 1
        for name, scale in columns.items():
            value = row.optional(name)
            if not has_several or (value and value > _NOT_MEASURED):
                return value, scale
        return None, ""

    @cached_property
    def _day_first(self) -> bool | None:
        """Spanish headings mean day first; otherwise the heading or the dates must tell."""
        name = "date" if "date" in self.table.places else "time"
        heading = self.table.headings.get(name, "")
        if "mmdd" in heading and not heading.endswith("mmdd"):
            return False
        if heading.startswith(("fecha", "hora")) or "ddmm" in heading:
            return True
        return day_comes_first(row.cell(name) for row in self.table.rows)

    def _time(self, row: Row) -> datetime:
        date, clock = self._date(row), row.text("time")
        if "second" in row.places and "minute" in row.places and ":" not in clock:
            hour = row.number("hour" if "hour" in row.places else "time")
            clock = f"{hour:.0f}:{row.number('minute'):02.0f}:{row.number('second'):09.6f}"
        elif re.search("date|fecha", self.table.headings.get("time", "")) or (
            date and re.match("0[.,]", clock)
        ):
            clock = without_serial(clock)
        if self._is_whole(clock):
            date = ""
        elif clock:  # a spreadsheet may add midnight to a date that has its time in the next column
            date = re.sub(r"[ T]+0?0:00(:00)?$", "", date)
            if self._is_whole(date) and "utc" in self.table.headings["date"]:
                clock = ""
        in_utc = re.search(f"^{_UTC}|{_UTC}{_FORM}$", self.table.headings.get("time", ""))
        zone = "" if in_utc else row.text("zone")
        time = parse_time(f"{date} {clock} {zone}".strip(), self._day_first)
        if date and self._date_is_local:
            if not (in_utc and row.text("other time")):
                raise InputError("the date is local; give the date and the time in UTC")
            local = parse_time(f"{date} {row.text('other time')}", self._day_first)
            time += timedelta(days=round((local - time) / timedelta(days=1)))
        return time

    def _date(self, row: Row) -> str:
        if "date" in row.places or "year" not in row.places:
            return without_serial(row.text("date"))
        month = row.text("month")
        return f"{row.number('year'):.0f}-{month.removesuffix('.0')}-{row.number('day'):.0f}"

    def _is_whole(self, clock: str) -> bool:
        return bool(re.search(r"\d{4}\D.*\d:\d\d:", clock))

    @cached_property
    def _date_is_local(self) -> bool:
        """With two clocks and one date, the date goes with the clock that follows it."""
        heading, places = self.table.headings.get("date", ""), self.table.places
        if "local" in heading or re.search(_UTC, heading):
            return "local" in heading
        other = places.get("other time")
        return other != places.get("time") and other == places.get("date", -9) + 1
