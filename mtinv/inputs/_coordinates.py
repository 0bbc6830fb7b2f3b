"""Latitudes and longitudes in tables: signed, or with a hemisphere in cell, heading or column."""

import re

from greens.text import fold, to_number
from mtinv.base import InputError
from mtinv.inputs._table import Row, Table

_DEGREES = "(dd|o|deg(rees?)?|grados|decimal|wgs84|etrs89)*"
_SIDES = {
    "latitude": ("n|north|norte", "s|south|sur"),
    "longitude": ("e|east|este", "w|o|west|oeste"),
}
COORDINATES = {
    name: f"(event|station)?({words}){_DEGREES}({'|'.join(_SIDES[name])})? (ev|st){name[:2]}"
    for name, words in (("latitude", "lat(itude?)?"), ("longitude", "lng|lon(g|gitude?)?"))
}
_PART = re.compile(r"(lat|lon)\w*?(min|sec|seg)(utes?|utos?|onds?|undos?)?|(lat|lon)m")
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([a-z]*) ?([-+\u2212]?)({_NUMBER}) ?[\u00b0\u00ba]?"
    rf"(?: ?(?<![\d.,])({_NUMBER}) ?['\u2032\u2019](?: ?({_NUMBER}) ?(?:\"|''|\u2033|\u201d))?)?"
    r" ?([a-z]*)"
)


def with_hemispheres(table: Table, source: object) -> Table:
    """Take up a column that holds only N and S, or E and W, whatever its heading."""
    for at, heading in table.unread.items():
        if _PART.fullmatch(fold(heading)):
            raise InputError(f"{source}: the column {heading!r} is not read; give decimal degrees")
        cells = {row.written[at].lower() for row in table.rows if at < len(row.written)} - {""}
        for name, sides in _SIDES.items():
            beside = abs(at - table.places.get(name, -9)) == 1
            named = re.search("hemi|dir|^(ns|ew|eo|we)$", fold(heading))
            if cells and (beside or named) and all(re.fullmatch("|".join(sides), c) for c in cells):
                table = table.with_column(f"{name} side", at)
    return table


def position_in(row: Row, table: Table) -> tuple[float, float]:
    """Degrees north and east."""
    return _coordinate(row, table, "latitude"), _coordinate(row, table, "longitude")


def _coordinate(row: Row, table: Table, name: str) -> float:
    cell = row.text(name)
    words = [row.text(f"{name} side").lower()]
    if to_number(cell) is None and (match := _ANGLE.fullmatch(cell.lower())):
        degrees, minutes, seconds = (to_number(part or "0") or 0.0 for part in match.group(3, 4, 5))
        if max(minutes, seconds) >= 60:
            raise InputError(f"{name} {cell!r} has 60 or more minutes or seconds")
        value = (degrees + minutes / 60 + seconds / 3600) * (1 if match[2] in ("", "+") else -1)
        words += match.group(1, 6)
    else:
        value = row.number(name)
    ahead, behind = _SIDES[name]
    if any(word and not re.fullmatch(f"{ahead}|{behind}", word) for word in words):
        raise InputError(f"{name} {cell!r} is not a number")
    # The ordinal sign, which often stands for the degree sign, must not pass for an O of "oeste".
    heading = table.heading(name).lower().replace("\u00ba", " ")
    both_ways = re.search(rf"[^a-z]({ahead})\b", heading)
    in_heading = not both_ways and re.search(rf"([^a-z]|lat|long?|deg)({behind})\W*$", heading)
    sides = {bool(re.fullmatch(behind, word)) for word in words if word} or {bool(in_heading)}
    if len(sides) > 1 or (True in sides and value < 0):
        raise InputError(f"{name} {cell!r}: its sign and its hemisphere may cancel; give only one")
    return -value if True in sides else value
