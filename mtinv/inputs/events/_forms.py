"""Finds out what form an event or catalogue comes in, and parses it."""

from greens.text import decode
from mtinv.base import Catalogue, InputError
from mtinv.inputs.events._quakeml import events_from_xml
from mtinv.inputs.events._tables import events_from_table


def parse_catalogue(raw: bytes, source: object) -> Catalogue:
    text = decode(raw)
    if not text.strip():
        raise InputError(f"{source}: empty")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source}: a spreadsheet or archive; save it as CSV")
    reader = events_from_xml if text.lstrip().startswith("<") else events_from_table
    return reader(text, source)
