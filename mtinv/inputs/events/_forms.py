"""Tells what form a catalogue comes in. ObsPy is loaded only where nothing else reads it."""

import io
import re
import unicodedata
from dataclasses import replace
from typing import Any

from greens.text import decode
from mtinv.base import Catalogue, InputError
from mtinv.inputs._obspy import using_obspy
from mtinv.inputs._table import NoHeadingError
from mtinv.inputs.events._agencies import as_obspy_expects, events_from_geojson, isc_as_table
from mtinv.inputs.events._excerpt import excerpt
from mtinv.inputs.events._quakeml import events_from_xml
from mtinv.inputs.events._rows import EventTable

# Bulletins (ISF, IMS, GSE and F-net's) have headings like a table's, but are none.
_BULLETIN = re.compile(r"^DATA_TYPE |Err +RMS +Latitude|^Origin Time\(UT\)\tLat", re.MULTILINE)
_ACCENTS = dict.fromkeys(range(0x300, 0x370))
_MADE_UP_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def parse_catalogue(raw: bytes, source: object, event_id: str | None = None) -> Catalogue:
    """With ``event_id``, only as much of a long table is read as that event needs."""
    text = decode(raw)
    if not text.strip():
        raise InputError(f"{source}: empty")
    if text.lstrip().startswith("{"):
        return events_from_geojson(text, source)
    if text.lstrip().startswith("<") and not isc_as_table(text):
        return events_from_xml(text, source)
    if event_id and (part := excerpt(text, event_id)) and (table := _table_of(part, source)):
        found = table.catalogue(source)
        if "id" in table.table.places or any(event.id == event_id for event in found.events):
            return found
    if table := _table_of(text, source):
        return table.catalogue(source)
    catalog, problems = as_obspy(raw, source)
    for event in catalog:  # a catalogue of tensors prefers the centroid, which is no origin
        own = [origin for origin in event.origins if origin.origin_type != "centroid"]
        if own and event.preferred_origin() not in own:
            event.preferred_origin_id = own[0].resource_id if len(own) == 1 else None
            event.origins = own
    found = from_obspy(catalog, source)
    events = (replace(event, id=_own_id(event.id)) for event in found.events)
    return replace(found, events=tuple(events), problems=(*problems, *found.problems))


def _own_id(name: str) -> str:
    """Where the file has none, ObsPy makes one up, often at random."""
    if wrapped := re.fullmatch(r"smi:local/\w+/(.*)/event", name):
        return wrapped[1] if re.search(r"\d{6}", wrapped[1]) else ""
    return "" if _MADE_UP_ID.search(name) else name


def as_table(raw: bytes, source: object, more: dict[str, str] | None = None) -> EventTable | None:
    """None if it may be a file for ObsPy."""
    return _table_of(decode(raw), source, more)


def _table_of(text: str, source: object, more: dict[str, str] | None = None) -> EventTable | None:
    text = isc_as_table(text) or text
    try:
        return None if _BULLETIN.search(text[:20_000]) else EventTable.of(text, source, more)
    except NoHeadingError:
        return None


def as_obspy(raw: bytes, source: object) -> tuple[Any, list[str]]:
    """ObsPy's Catalog, and a sentence for each entry that it skipped."""
    from obspy import read_events

    text, packed = decode(raw), raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    if text.lstrip().startswith("<"):
        raw = re.sub(r"^\s*<\?xml[^>]*\?>\s*", "", text).encode()
    elif not packed:  # fixed columns count bytes, and readers differ in the encoding they expect
        plain = unicodedata.normalize("NFKD", as_obspy_expects(text)).translate(_ACCENTS)
        raw = plain.encode("ascii", "replace")
    try:
        with using_obspy() as warned:
            catalog = read_events(io.BytesIO(raw))
    except Exception as error:  # ObsPy's readers raise whatever a bad file trips over
        if packed:
            raise InputError(f"{source}: a spreadsheet or archive; save it as CSV") from error
        if "Unknown format" not in str(error):
            raise InputError(f"{source}: unreadable events: {error}") from error
        raise InputError(_unknown(text, source)) from None
    said = (" ".join(str(one.message).split())[:200] for one in warned)
    return catalog, [f"{source}: {one}" for one in said if re.search("(?i)event.*skipped", one)]


def _unknown(text: str, source: object) -> str:
    try:
        EventTable.of(text, source)
        reason = f"{source}: an incomplete bulletin"
    except InputError as error:
        reason = str(error)
    return f"{reason}; nor is it QuakeML, or a file that ObsPy reads, such as NonLinLoc or Nordic"


def from_obspy(catalog: Any, source: object) -> Catalogue:
    """Of an ObsPy Catalog or Event."""
    buffer = io.BytesIO()
    with using_obspy():
        catalog.write(buffer, format="QUAKEML")
    return events_from_xml(decode(buffer.getvalue()), source)
