"""SeisComP XML for ``scdispatch``: a centroid with its Mw, and a mechanism.

It has no event and no copy of the locator's origin. ``scevent`` finds both through the mechanism's
``triggeringOriginID``.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from lxml import etree
from lxml.builder import E

from mtinv.base import iso_time, safe_name
from mtinv.formats._identifiers import scml_stem
from mtinv.formats._xml_elements import (
    centroid_depth,
    geometry,
    place,
    quantity,
    size_and_fit,
    text,
)
from mtinv.inputs.events import AUTHOR
from mtinv.solution import Solution, Version

SCML_FILE = "solution.scml"
# Every SeisComP since 2018 reads this schema.
_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<seiscomp version="0.11" '
    'xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11">\n'
)
_METHODS = {
    "deviatoric": "CMT - moment tensor with zero trace",
    "full": "CMT - general moment tensor",
    "dc": "CMT - double-couple source",
}


def scml(
    solutions: Iterable[tuple[Solution, Version | None]],
    agency: str = "",
    withdrawn: datetime | None = None,
) -> str:
    """Each version's objects have IDs of their own. Withdrawn, they are the same, but rejected."""
    pairs = [_objects(s, version, agency or AUTHOR, withdrawn) for s, version in solutions]
    root = E.EventParameters(*(origin for origin, _ in pairs), *(own for _, own in pairs))
    return _document(root)


def journal(event_id: str, action: str, parameters: str) -> str:
    """Return an order to ``scevent``, such as to prefer the mechanism's Mw."""
    created = iso_time(datetime.now(UTC))
    values = {"created": created, "sender": AUTHOR, "action": action, "parameters": parameters}
    return _document(E.Journaling(E.entry(E.objectID(event_id), **values)))


def _document(root: etree._Element) -> str:
    return f"{_HEAD}{etree.tostring(root, encoding='unicode', pretty_print=True)}</seiscomp>\n"


def _objects(
    s: Solution, version: Version | None, agency: str, withdrawn: datetime | None
) -> tuple[etree._Element, etree._Element]:
    assert s.uncertainty and s.centroid and s.band_hz and s.depth_km is not None
    stem = scml_stem(s, version)
    centroid, size = f"{stem}/centroid", f"{stem}/mw"
    stands = s.status == "valid" and not withdrawn
    status = "rejected" if not stands else "reviewed" if s.reviewed else "preliminary"
    made, stations = version.filed if version else datetime.now(UTC), len(s.used_stations)

    def credit() -> etree._Element:
        changed = [E.modificationTime(iso_time(withdrawn))] if withdrawn else []
        created = E.creationTime(iso_time(made))
        return E.creationInfo(E.agencyID(agency[:64]), E.author(AUTHOR), created, *changed)

    def judged() -> list[etree._Element]:
        mode = E.evaluationMode("manual" if s.reviewed else "automatic")
        return [mode, E.evaluationStatus(status), credit()]

    origin = E.origin(
        *place(s.centroid),
        *centroid_depth(s, 1),
        E.timeFixed(str(s.centroid.time_fixed).lower()),
        E.epicenterFixed(str(s.centroid.position_fixed).lower()),
        E.methodID(AUTHOR),
        E.earthModelID(safe_name(s.model.name)),
        E.type("centroid"),
        # To SeisComP it is one more origin. A status of "preliminary" would sound scalert's alarm,
        # and a manual or reviewed one could displace the locator's.
        E.evaluationMode("automatic"),
        *([] if stands else [E.evaluationStatus(status)]),
        credit(),
        E.magnitude(
            quantity("magnitude", s.mw, s.uncertainty.mw),
            E.type("Mw"),
            E.methodID("MT"),
            text("stationCount", stations),
            *judged()[1:],
            publicID=size,
        ),
        publicID=centroid,
    )
    tensor = E.momentTensor(
        E.derivedOriginID(centroid),
        E.momentMagnitudeID(size),
        *size_and_fit(s),
        E.method(_METHODS[s.settings["manual"]["source"]]),
        credit(),
        E.dataUsed(
            E.waveType("surface waves"),
            text("stationCount", stations),
            text("componentCount", sum(len(station.traces) for station in s.used_stations)),
            text("shortestPeriod", 1 / s.band_hz[1]),
        ),
        publicID=f"{stem}/tensor",
    )
    mechanism = E.focalMechanism(
        *([E.triggeringOriginID(s.event.origin_id)] if s.event.origin_id else []),
        *geometry(s),
        text("misfit", 1 - (s.variance_reduction or 0) / 100),
        E.methodID(AUTHOR),
        *judged(),
        tensor,
        publicID=f"{stem}/mechanism",
    )
    return origin, mechanism
