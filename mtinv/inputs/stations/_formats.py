"""Channel epochs from StationXML, RESP, dataless SEED, pole-zero files and tables of sites."""

import io
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from lxml import etree

from greens.text import decode, to_number
from mtinv.base import InputError, plain_text
from mtinv.inputs._obspy import using_obspy
from mtinv.inputs._table import Row, read_table
from mtinv.inputs._times import parse_time
from mtinv.inputs._xml import children, local_name, parse_xml, text_at
from mtinv.inputs.stations._epochs import Epoch
from mtinv.inputs.stations._response import SYMMETRIC, Response, response_from_obspy
from mtinv.inputs.stations._sacpz import is_sacpz, read_sacpz

_SITE_COLUMNS = {
    "network": "net(work)? red",
    "station": "sta(tion)? estacion code",
    "latitude": "lat(itude?)?",
    "longitude": "lon(g|gitude?)?",
}
_RESPONSE_ALONE = (
    '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1"><Source/>'
    '<Created>2000-01-01T00:00:00</Created><Network code="X"><Station code="X">{0}<Site/>'
    '<Channel code="X" locationCode="">{0}<Depth>0</Depth>{{}}</Channel></Station></Network>'
    "</FDSNStationXML>"
).format("<Latitude>0</Latitude><Longitude>0</Longitude><Elevation>0</Elevation>")


def parse_stations(raw: bytes, path: Path | str) -> list[Epoch]:
    """The epochs in a file; none if it is not station metadata at all."""
    if re.match(rb"\d{6}V", raw):
        return epochs_of_inventory(_read_inventory(raw, "SEED", path))
    if re.match(rb"[\d \0]{6}[DRQM]", raw):
        return []
    text = decode(raw)
    if text.lstrip().startswith("<"):
        if "FDSNStationXML" in text[:4000]:
            return list(_station_xml(parse_xml(text, path)))
        if re.search(r"<Inventory\b", text[:4000]):
            return epochs_of_inventory(_read_inventory(raw, None, path))
        return []
    if re.search(r"^B050F03", text, re.MULTILINE):
        inventory = _read_inventory(text.encode("ascii", "replace"), "RESP", path)
        return epochs_of_inventory(inventory, responses_only=True)
    if is_sacpz(text):
        return read_sacpz(text, Path(path))
    try:
        table = read_table(text, _SITE_COLUMNS, {"station", "latitude", "longitude"}, path)
    except InputError:
        return []
    return table.each(_site, path)


def _site(row: Row) -> Epoch:
    position = (row.number("latitude"), row.number("longitude"))
    if abs(position[0]) > 90 or abs(position[1]) > 360:
        raise InputError(f"{position} is not a latitude and longitude")
    network, station = (plain_text(row.text(name)) for name in ("network", "station"))
    if not station:
        raise InputError("the station is missing")
    return Epoch(f"{network}.{station}".upper(), position=position)


def _read_inventory(raw: bytes, kind: str | None, path: Path | str) -> Any:
    from obspy import read_inventory
    from obspy.io.stationxml.core import _read_stationxml

    # ObsPy's search of its plugins takes half as long as the reading of one response.
    read = _read_stationxml if kind == "STATIONXML" else partial(read_inventory, format=kind)
    with using_obspy():
        try:
            return read(io.BytesIO(raw))
        except Exception as error:  # ObsPy's readers raise whatever a bad file trips over
            raise InputError(f"{path}: unreadable metadata: {error}") from error


def _channel_id(*codes: str) -> str:
    return ".".join(code.strip(" -") for code in codes).upper()


def epochs_of_inventory(inventory: Any, responses_only: bool = False) -> list[Epoch]:
    """RESP files hold responses only: the position and angles that ObsPy gives them are made up."""
    epochs = []
    for network in inventory:
        for station in network:
            if not responses_only and not station.channels:
                position = (float(station.latitude), float(station.longitude))
                epochs.append(Epoch(_channel_id(network.code, station.code), position=position))
            for c in station:
                place = (float(c.latitude), float(c.longitude))
                azimuth, dip = (None if a is None else float(a) for a in (c.azimuth, c.dip))
                epochs.append(
                    Epoch(
                        _channel_id(network.code, station.code, c.location_code, c.code),
                        c.start_date.timestamp if c.start_date else -math.inf,
                        c.end_date.timestamp if c.end_date else math.inf,
                        None if responses_only else place,
                        None if responses_only else azimuth,
                        None if responses_only else dip,
                        partial(response_from_obspy, c.response) if c.response else None,
                    )
                )
    return epochs


def _station_xml(root: etree._Element) -> Iterator[Epoch]:
    """ObsPy parses a response only when it is used: most of a large file never is."""
    for network in children(root, "Network"):
        for station in children(network, "Station"):
            codes = (network.get("code", ""), station.get("code", ""))
            for node in children(station, "Channel") or [station]:
                own = (node.get("locationCode", ""), node.get("code", ""))
                responses = [_needed_xml(one) for one in children(node, "Response")]
                yield Epoch(
                    _channel_id(*codes, *(own if local_name(node) == "Channel" else ())),
                    _date(node, "startDate", -math.inf),
                    _date(node, "endDate", math.inf),
                    _position(node) or _position(station),
                    to_number(text_at(node, "Azimuth")),
                    to_number(text_at(node, "Dip")),
                    partial(_response_from_xml, responses[0]) if responses else None,
                )


def _needed_xml(response: etree._Element) -> str:
    """Without the taps of symmetric filters, which are most of a response and are never read."""
    for stage in response.iterfind("{*}Stage/{*}FIR"):
        if text_at(stage, "Symmetry") in SYMMETRIC:
            etree.strip_elements(stage, "{*}NumeratorCoefficient")
    return etree.tostring(response).decode()


def _date(node: etree._Element, name: str, default: float) -> float:
    text = node.get(name, "").strip()
    try:
        return parse_time(text if ":" in text else f"{text}T00:00:00").timestamp()
    except InputError:
        return default


def _position(node: etree._Element) -> tuple[float, float] | None:
    latitude, longitude = (to_number(text_at(node, name)) for name in ("Latitude", "Longitude"))
    if latitude is None or longitude is None or abs(latitude) > 90:
        return None
    return latitude, longitude


def _response_from_xml(xml: str) -> Response:
    inventory = _read_inventory(_RESPONSE_ALONE.format(xml).encode(), "STATIONXML", "its response")
    return response_from_obspy(inventory[0][0][0].response)
