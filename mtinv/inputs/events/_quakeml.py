"""Events from QuakeML and SeisComP XML.

ObsPy's readers are not used: they take too long to load for the trigger, refuse SeisComP
schemas that they do not know, and drop events whose type is not on their list.
"""

from lxml.etree import _Element as Element

from greens.text import to_number
from mtinv.base import KM_PER_DEGREE, Catalogue, Event, InputError, Polarity, short_id
from mtinv.inputs._times import parse_time
from mtinv.inputs._xml import children, local_name, parse_xml, text_at

AUTHOR = "mtinv"
_SIGNS = {"positive": 1, "negative": -1}


def events_from_xml(text: str, source: object) -> Catalogue:
    root = parse_xml(text, source)
    if local_name(root) not in ("quakeml", "seiscomp"):
        raise InputError(f"{source}: XML of <{local_name(root)}>, not QuakeML or SeisComP XML")
    events, problems, deleted = [], [], []
    for parameters in children(root, "eventParameters") + children(root, "EventParameters"):
        # SeisComP keeps origins and picks beside the events, which refer to them.
        shared = None
        if local_name(root) == "seiscomp":
            shared = _by_id(children(parameters, "origin") + children(parameters, "pick"))
        for element in children(parameters, "event"):
            name = short_id(element.get("publicID", ""))
            try:
                events.append(_event(element, name, shared))
            except InputError as error:
                if name and text_at(element, "type") == "not existing":
                    deleted.append(name)
                else:
                    problems.append(f"{source}, line {element.sourceline}, event {name}: {error}")
    return Catalogue(tuple(events), tuple(problems), tuple(deleted))


def _by_id(elements: list[Element]) -> dict[str, Element]:
    return {element.get("publicID", "").strip(): element for element in elements}


def _number(element: Element, path: str) -> float | None:
    text = text_at(element, path)
    value = to_number(text)
    if value is None and text and text.lower() != "nan":
        raise InputError(f"{path} {text!r} is not a number")
    return value


def _choose(
    candidates: list[Element], preferred: str, what: str, notes: list[str]
) -> Element | None:
    """The preferred one, else the newest, else the last. Our own results are no locator's."""
    others = [one for one in candidates if text_at(one, "creationInfo/author") != AUTHOR]
    candidates = others or candidates
    if preferred and preferred in (named := _by_id(candidates)):
        return named[preferred]
    standing = [one for one in candidates if text_at(one, "evaluationStatus") != "rejected"]
    ordered = sorted(standing or candidates, key=lambda x: text_at(x, "creationInfo/creationTime"))
    if len(candidates) > 1:
        notes.append(f"None of {len(candidates)} {what}s is preferred; the newest was taken.")
    return ordered[-1] if ordered else None


def _event(element: Element, name: str, shared: dict[str, Element] | None) -> Event:
    notes: list[str] = []
    preferred = text_at(element, "preferredOriginID")
    origins, picks = children(element, "origin"), _by_id(children(element, "pick"))
    if shared is not None:
        ids = [(one.text or "").strip() for one in children(element, "originReference")]
        origins = [shared[one] for one in dict.fromkeys([*ids, preferred]) if one in shared]
        picks = shared
    origin = _choose(origins, preferred, "origin", notes)
    if origin is None:
        raise InputError("it has no origin")
    latitude, longitude = _number(origin, "latitude/value"), _number(origin, "longitude/value")
    if latitude is None or longitude is None:
        raise InputError("its origin has no latitude or no longitude")
    depth = _number(origin, "depth/value")

    magnitudes = [m for parent in (element, *origins) for m in children(parent, "magnitude")]
    magnitude = _choose(magnitudes, text_at(element, "preferredMagnitudeID"), "magnitude", notes)
    size = "mag/value" if shared is None else "magnitude/value"
    descriptions = sorted(
        children(element, "description"), key=lambda one: "region" not in text_at(one, "type")
    )
    return Event(
        id=name,
        time=parse_time(text_at(origin, "time/value")),
        latitude=latitude,
        longitude=longitude,
        depth_km=depth / 1000 if depth is not None and shared is None else depth,
        magnitude=None if magnitude is None else _number(magnitude, size),
        magnitude_type="" if magnitude is None else text_at(magnitude, "type"),
        place=text_at(descriptions[0], "text") if descriptions else "",
        deleted=text_at(element, "type") == "not existing",
        polarities=_polarities(origin, picks, own_picks=shared is None),
        notes=tuple(notes),
    )


def _polarities(
    origin: Element, picks: dict[str, Element], own_picks: bool
) -> tuple[Polarity, ...]:
    """One first motion for each station, from its earliest P pick on a vertical."""
    arrivals = {text_at(one, "pickID"): one for one in children(origin, "arrival")}
    chosen = [name for name in (picks if own_picks else arrivals) if name in picks]
    found: dict[str, Polarity] = {}
    for name in sorted(chosen, key=lambda name: text_at(picks[name], "time/value")):
        pick, arrival = picks[name], arrivals.get(name)
        phase = text_at(pick, "phaseHint") if arrival is None else text_at(arrival, "phase")
        sign, streams = _SIGNS.get(text_at(pick, "polarity")), children(pick, "waveformID")
        if not sign or not streams or phase.upper() not in ("", "P", "PG", "PB", "PN", "P*"):
            continue
        horizontal = streams[0].get("channelCode", "").endswith(("N", "E", "1", "2"))
        if horizontal or text_at(pick, "evaluationStatus") == "rejected":
            continue
        station = ".".join(filter(None, map(streams[0].get, ("networkCode", "stationCode"))))
        azimuth, degrees = (
            None if arrival is None else to_number(text_at(arrival, path))
            for path in ("azimuth", "distance")
        )
        distance = None if degrees is None else degrees * KM_PER_DEGREE
        found.setdefault(station, Polarity(station, sign, azimuth, distance))
    return tuple(found.values())
