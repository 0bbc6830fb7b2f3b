"""Tells what form a catalogue comes in, and reads tables: FDSN text, IGN's CSV and plain CSV."""

from greens.text import decode, to_number
from mtinv.base import Catalogue, Event, InputError, short_id
from mtinv.inputs._table import Row, Table, read_table
from mtinv.inputs._times import day_comes_first, parse_time
from mtinv.inputs.events._quakeml import events_from_xml


def parse_catalogue(raw: bytes, source: object) -> Catalogue:
    text = decode(raw)
    if not text.strip():
        raise InputError(f"{source}: empty")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source}: a spreadsheet or archive; save it as CSV")
    reader = events_from_xml if text.lstrip().startswith("<") else events_from_table
    return reader(text, source)


COLUMNS = {
    "id": "eventid evento event id evid publicid",
    "date": "fecha date(utc)? utcdate",
    "time": "utctime timeutc horautc origintime(utc)? datetime(utc)? fechahora(utc)? time hora",
    "latitude": "lat(itude?)?(deg|n)?",
    "longitude": "lon(g|gitude?)?(deg|e)?",
    "depth": "depth(km)? prof(undidad)?(km)? dep(km)? depthm",
    "magnitude": "mag(nitude?)? mw mblg ml",
    "type": "mag(nitude)?type tipo(de)?mag(nitud)?",
    "place": "eventlocationname localizacion place region location lugar",
    "kind": "eventtype",
}
_IGN_TYPES = {1: "Md", 2: "mbLg", 3: "mb", 4: "mbLg", 5: "Mw", 6: "M(mb)"}
_TYPE_HEADINGS = {"mw": "Mw", "mblg": "mbLg", "ml": "ML"}


def event_table(text: str, source: object, more_columns: dict[str, str] | None = None) -> Table:
    table = read_table(text, COLUMNS | (more_columns or {}), {"latitude", "longitude"}, source)
    if not {"date", "time"} & table.headings.keys():
        raise InputError(f"{source}: no heading names the column time")
    return table


def day_order(table: Table) -> bool | None:
    """Spanish headings mean day first; otherwise the dates themselves must tell."""
    if table.headings.get("date", table.headings.get("time", "")).startswith(("fecha", "hora")):
        return True
    return day_comes_first(row.cells.get("date", row.cells.get("time", "")) for row in table.rows)


def events_from_table(text: str, source: object) -> Catalogue:
    table = event_table(text, source)
    day_first = day_order(table)
    events, problems = [], []
    for row in table.rows:
        try:
            events.append(event_from_row(row, table, day_first))
        except InputError as error:
            problems.append(f"{source}, line {row.line}: {error}")
    return Catalogue(tuple(events), tuple(problems))


def event_from_row(row: Row, table: Table, day_first: bool | None) -> Event:
    depth, kind = row.optional("depth"), row.text("type")
    if depth is not None and table.headings["depth"] == "depthm":
        depth /= 1000
    if (code := to_number(kind)) is not None:
        kind = _IGN_TYPES.get(int(code), kind)
    date, clock = row.text("date"), row.text("time")
    # A spreadsheet may add midnight to a date that has its time of day in the next column.
    if clock and date.endswith("0:00:00"):
        date = date.replace("T", " ").split()[0]
    return Event(
        id=short_id(row.text("id")),
        time=parse_time(f"{date} {clock}".strip(), day_first),
        latitude=row.number("latitude"),
        longitude=row.number("longitude"),
        depth_km=depth,
        magnitude=row.optional("magnitude"),
        magnitude_type=kind or _TYPE_HEADINGS.get(table.headings.get("magnitude", ""), ""),
        place=row.text("place"),
        deleted=row.text("kind").lower() == "not existing",
    )
