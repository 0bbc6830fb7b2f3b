"""Channel epochs from StationXML, RESP, dataless SEED, pole-zero files and tables of sites."""

import io
import math
import re
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from greens.text import decode
from mtinv.base import InputError, plain_text, read_bytes, text_pieces
from mtinv.inputs._coordinates import COORDINATES, position_in, with_hemispheres
from mtinv.inputs._obspy import using_obspy
from mtinv.inputs._table import NoHeadingError, Row, Table, read_table
from mtinv.inputs._times import day_comes_first, epoch_end, without_serial
from mtinv.inputs.stations._epochs import Epoch, epoch_id, position_or_none
from mtinv.inputs.stations._sacpz import is_sacpz, read_sacpz
from mtinv.inputs.stations._stages import response_from_obspy
from mtinv.inputs.stations._station_xml import read_station_xml

_SITE_COLUMNS = {
    "network": "net(work)?(code)? red knetwk",
    "station": "sta(tion)?(code)? estacion cod(e|igo) kstnm",
    "location": "loc(ation)?(code|id)?",
    "channel": "cha(n|nnel)?(code)? canal",
    **COORDINATES,
    "azimuth": "(azimuth|a[cz]imut|az|cmpaz)(deg)?",
    "dip": "(dip|buzamiento)(deg)?",
    "start": "(start|on)(time|date)? (fecha(de)?)?(inicio|alta)",
    "end": "(end|off)(time|date)? (fecha(de)?)?(fin|baja)",
}


def read_stations(path: Path) -> list[Epoch]:
    """The epochs in a file; none if it is not station metadata at all."""
    pieces = text_pieces(path)
    first = next(pieces, "")
    if _is_station_xml(first):
        return read_station_xml(chain([first], pieces), path)
    return [] if _is_miniseed(first[:8].encode()) else parse_stations(read_bytes(path), path)


def _is_station_xml(text: str) -> bool:
    return text.lstrip().startswith("<") and "FDSNStationXML" in text[:4000]


def _is_miniseed(head: bytes) -> bool:
    return bool(re.match(rb"[\d \0]{6}[DRQM][ \0*]|MS\x03", head))


def parse_stations(raw: bytes, path: Path | str) -> list[Epoch]:
    if re.match(rb"\d{6}V", raw):
        return epochs_of_inventory(_read_inventory(raw, "SEED", path))
    text = decode(raw)
    if _is_station_xml(text):
        size = 1 << 20
        return read_station_xml((text[at : at + size] for at in range(0, len(text), size)), path)
    if text.lstrip().startswith("<"):
        if re.search(r"<Inventory\b", text[:4000]):
            return epochs_of_inventory(_read_inventory(raw, None, path))
        return []
    if re.search(r"^B050F03", text, re.MULTILINE):
        inventory = _read_inventory(text.encode("ascii", "replace"), "RESP", path)
        return epochs_of_inventory(inventory, responses_only=True)
    if is_sacpz(text):
        return read_sacpz(text, Path(path))
    try:
        table = read_table(text, _SITE_COLUMNS, {"station", *COORDINATES}, path)
    except NoHeadingError as error:
        if "station" in error.found and error.found & COORDINATES.keys():
            raise
        return []
    table = with_hemispheres(table, path)
    if "channel" not in table.places and {"azimuth", "dip"} <= table.places.keys():
        raise InputError(f"{path}: it has angles, and no heading names the column channel")
    day_first = day_comes_first(row.cell(end) for row in table.rows for end in ("start", "end"))
    return table.each(partial(_site, table=table, day_first=day_first), path)


def _site(row: Row, table: Table, day_first: bool | None) -> Epoch:
    """A row of a table of sites, or of channels as in FDSN's station text."""
    latitude, longitude = position_in(row, table)
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise InputError(f"{latitude, longitude} is not a latitude and longitude")
    codes = [plain_text(row.text(name)) for name in ("network", "station", "location", "channel")]
    if not codes[1]:
        raise InputError("the station is missing")
    if codes[1].count(".") == 1 and not codes[0]:
        codes[:2] = codes[1].split(".")
    if codes[2].isdigit():  # a spreadsheet drops the first zero
        codes[2] = codes[2].zfill(2)
    is_channel = bool(re.fullmatch(r"\w{3}", codes[3]))
    start, end = (without_serial(row.text(name)) for name in ("start", "end"))
    return Epoch(
        epoch_id(*(codes if is_channel else codes[:2])),
        epoch_end(start, -math.inf, day_first),
        epoch_end(end, math.inf, day_first),
        position_or_none(latitude, longitude),
        *((row.optional("azimuth"), row.optional("dip")) if is_channel else (None, None)),
    )


def _read_inventory(raw: bytes, kind: str | None, path: Path | str) -> Any:
    from obspy import read_inventory

    with using_obspy():
        try:
            return read_inventory(io.BytesIO(raw), format=kind)
        except Exception as error:  # ObsPy's readers raise whatever a bad file trips over
            raise InputError(f"{path}: unreadable metadata: {error}") from error


def epochs_of_inventory(inventory: Any, responses_only: bool = False) -> list[Epoch]:
    """RESP files hold responses only: the position and angles that ObsPy gives them are made up."""
    epochs = []
    for network in inventory:
        for station in network:
            position = position_or_none(station.latitude, station.longitude)
            if not responses_only:
                epochs.append(
                    Epoch(epoch_id(network.code, station.code), *_span(station), position)
                )
            for c in station:
                place = position_or_none(c.latitude, c.longitude) or position
                azimuth, dip = (None if a is None else float(a) for a in (c.azimuth, c.dip))
                epochs.append(
                    Epoch(
                        epoch_id(network.code, station.code, c.location_code, c.code),
                        *_span(c),
                        None if responses_only else place,
                        None if responses_only else azimuth,
                        None if responses_only else dip,
                        partial(response_from_obspy, c.response) if c.response else None,
                        azimuth_error_deg=_error_of(c.azimuth),
                        elevation_m=0 if responses_only else float(c.elevation or 0),
                        burial_m=0 if responses_only else float(c.depth or 0),
                    )
                )
    return epochs


def _error_of(angle: Any) -> float:
    return float(
        max(abs(getattr(angle, f"{side}_uncertainty", 0) or 0) for side in ("lower", "upper"))
    )


def _span(node: Any) -> tuple[float, float]:
    start, end = node.start_date, node.end_date
    return start.timestamp if start else -math.inf, end.timestamp if end else math.inf
