"""QuakeML 1.2. Events are written one by one, so that a catalogue is only their concatenation."""

from collections.abc import Iterable, Iterator
from itertools import chain

from lxml import etree
from lxml.builder import E

from mtinv.base import safe_name, short_id
from mtinv.formats._identifiers import quakeml_stem
from mtinv.formats._xml_elements import (
    centroid_depth,
    fixed_comments,
    geometry,
    place,
    quantity,
    score_comments,
    size_and_fit,
    text,
)
from mtinv.inputs.events import AUTHOR
from mtinv.solution import Solution

QUAKEML_FILE = "solution.xml"
_INVERSION_TYPES = {"deviatoric": "zero trace", "full": "general", "dc": "double couple"}
_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
    'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">\n'
    '<eventParameters publicID="smi:local/mtinv/catalogue">\n'
)


def quakeml_document(events: Iterable[str]) -> Iterator[str]:
    return chain([_HEAD], events, ["</eventParameters>\n</q:quakeml>\n"])


def quakeml_event(s: Solution, agency: str = "") -> str:
    """The locator's origin stays preferred; the centroid, the Mw and the mechanism are added."""
    assert s.uncertainty and s.nodal_planes and s.axes and s.centroid and s.depth_km is not None
    event, u = s.event, s.uncertainty
    event_id = f"smi:local/{safe_name(event.id)}"
    if short_id(event_id) == event_id:  # a reader would not find the ID in it
        event_id = f"smi:local/event?eventid={safe_name(event.id)}"
    # Each version's objects have their own IDs, so a database takes them as new.
    stem = quakeml_stem(s)
    located, centroid, size, mechanism = (
        f"{stem}/{part}" for part in ("origin", "centroid", "mw", "mechanism")
    )

    def ours() -> list[etree._Element]:
        status = "rejected" if s.status != "valid" else "reviewed" if s.reviewed else "preliminary"
        credit = [E.agencyID(agency[:64])] if agency else []
        mode = E.evaluationMode("manual" if s.reviewed else "automatic")
        return [mode, E.evaluationStatus(status), E.creationInfo(*credit, E.author(AUTHOR))]

    root = E.event(
        E.preferredOriginID(located),
        E.preferredMagnitudeID(size),
        E.preferredFocalMechanismID(mechanism),
        *([E.description(E.text(event.place), E.type("region name"))] if event.place else []),
        E.origin(
            *place(event),
            *([] if event.depth_km is None else [quantity("depth", 1000 * event.depth_km)]),
            E.type("hypocenter"),
            publicID=located,
        ),
        E.origin(
            *place(s.centroid),
            *centroid_depth(s, 1000),
            E.timeFixed(str(s.centroid.time_fixed).lower()),
            E.epicenterFixed(str(s.centroid.position_fixed).lower()),
            E.type("centroid"),
            *ours(),
            publicID=centroid,
        ),
        E.magnitude(
            quantity("mag", s.mw, u.mw),
            E.type("Mw"),
            E.originID(centroid),
            text("stationCount", len(s.used_stations)),
            *ours(),
            publicID=size,
        ),
        E.focalMechanism(
            E.triggeringOriginID(located),
            *geometry(s),
            E.comment(E.text(f"grade {s.grade}")),
            *score_comments(s),
            *fixed_comments(s),
            _moment_tensor(s, stem, centroid, size),
            *ours(),
            publicID=mechanism,
        ),
        publicID=event_id,
    )
    if event.magnitude is not None:
        kind = [E.type(event.magnitude_type[:32])] if event.magnitude_type else []
        given = (quantity("mag", event.magnitude), *kind, E.originID(located))
        root.insert(len(root) - 1, E.magnitude(*given, publicID=f"{stem}/magnitude"))
    return etree.tostring(root, encoding="unicode", pretty_print=True)


def _moment_tensor(s: Solution, stem: str, centroid: str, size: str) -> etree._Element:
    assert s.tensor_nm and s.percent and s.band_hz
    return E.momentTensor(
        E.derivedOriginID(centroid),
        E.momentMagnitudeID(size),
        *size_and_fit(s),
        E.sourceTimeFunction(E.type("triangle"), text("duration", 2 * (s.half_duration_s or 0))),
        E.dataUsed(
            E.waveType("combined"),
            text("stationCount", len(s.used_stations)),
            text("componentCount", sum(len(station.traces) for station in s.used_stations)),
            text("shortestPeriod", 1 / s.band_hz[1]),
            text("longestPeriod", 1 / s.band_hz[0]),
        ),
        E.greensFunctionID(f"smi:local/mtinv/model/{safe_name(s.model.name)}"),
        E.category("regional"),
        E.inversionType(_INVERSION_TYPES[s.settings["manual"]["source"]]),
        publicID=f"{stem}/tensor",
    )
