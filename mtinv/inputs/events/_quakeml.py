"""Events from QuakeML and SeisComP XML.

ObsPy's readers are not used: they take too long to load for the trigger, refuse SeisComP
schemas that they do not know, and drop events whose type is not on their list.
"""

import re
from contextlib import suppress
from datetime import datetime

from lxml.etree import _Element as Element

from greens.text import decode, to_number
from mtinv.base import (
    GONE,
    KM_PER_DEGREE,
    Catalogue,
    Context,
    Event,
    InputError,
    Polarity,
    short_id,
)
from mtinv.inputs._times import parse_time
from mtinv.inputs._xml import children, local_name, parse_xml, text_at

AUTHOR = "mtinv"
_MADE_UP = re.compile(r"smi:local/(mtinv/|[0-9a-f]{8}-)")  # by mtinv, or by ObsPy
_SIGNS = {"positive": 1, "negative": -1}


def events_from_xml(text: str, source: object) -> Catalogue:
    root = parse_xml(text, source)
    if local_name(root) not in ("quakeml", "seiscomp"):
        raise InputError(f"{source}: XML of <{local_name(root)}>, not QuakeML or SeisComP XML")
    events, problems, deleted, contexts = [], [], [], {}
    for parameters in children(root, "eventParameters") + children(root, "EventParameters"):
        # SeisComP keeps origins and picks beside the events, which refer to them.
        shared = None
        if local_name(root) == "seiscomp":
            parts = [*children(parameters, "origin"), *children(parameters, "pick")]
            shared = _by_id([*parts, *parameters.iterfind("{*}origin/{*}magnitude")])
        for element in children(parameters, "event"):
            name = short_id(element.get("publicID", ""))
            try:
                event, contexts[name] = _event(element, name, shared)
                events.append(event)
            except _OnlyOursError:
                contexts[name] = Context("origin")
                deleted += [name] * (text_at(element, "type") in GONE)
            except InputError as error:
                if name and text_at(element, "type") in GONE:
                    deleted.append(name)
                    contexts[name] = Context(reported=_reported(element))
                else:
                    problems.append(f"{source}, line {element.sourceline}, event {name}: {error}")
    return Catalogue(tuple(events), tuple(problems), tuple(deleted), contexts)


def preferred_ids(raw: bytes, source: object) -> tuple[str, str] | None:
    """Return the preferred mechanism and magnitude of a dump's event; None if it has no event."""
    event = next(parse_xml(decode(raw), source).iter("{*}event"), None)
    if event is None:
        return None
    return text_at(event, "preferredFocalMechanismID"), text_at(event, "preferredMagnitudeID")


class _OnlyOursError(Exception):
    """The event's only origin is a centroid that mtinv sent."""


def _is_ours(element: Element) -> bool:
    return text_at(element, "creationInfo/author").partition("@")[0] == AUTHOR


def _reported(*elements: Element | None) -> datetime | None:
    times = []
    for element in (one for one in elements if one is not None):
        for name in ("creationTime", "modificationTime"):
            with suppress(InputError):
                times.append(parse_time(text_at(element, f"creationInfo/{name}")))
    return max(times, default=None)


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
    candidates = [one for one in candidates if not _is_ours(one)]
    if preferred and preferred in (named := _by_id(candidates)):
        return named[preferred]
    standing = [one for one in candidates if text_at(one, "evaluationStatus") != "rejected"]
    ordered = sorted(standing or candidates, key=lambda x: text_at(x, "creationInfo/creationTime"))
    if len(candidates) > 1:
        notes.append(f"None of {len(candidates)} {what}s is preferred; the newest was taken.")
    return ordered[-1] if ordered else None


def _event(element: Element, name: str, shared: dict[str, Element] | None) -> tuple[Event, Context]:
    notes: list[str] = []
    preferred = text_at(element, "preferredOriginID")
    origins, picks = children(element, "origin"), _by_id(children(element, "pick"))
    ids = list(_by_id(origins))
    if shared is not None:
        ids = [(one.text or "").strip() for one in children(element, "originReference")]
        ids = list(dict.fromkeys([*ids, preferred]))
        origins = [shared[one] for one in ids if one in shared]
        picks = shared
    origin = _choose(origins, preferred, "origin", notes)
    if origin is None:
        raise _OnlyOursError if origins else InputError("it has no origin")
    latitude, longitude = _number(origin, "latitude/value"), _number(origin, "longitude/value")
    if latitude is None or longitude is None:
        raise InputError("its origin has no latitude or no longitude")
    depth = _number(origin, "depth/value")

    magnitudes = [m for parent in (element, *origins) for m in children(parent, "magnitude")]
    preferred_size = text_at(element, "preferredMagnitudeID")
    # A tensor's Mw hangs under its derived origin, to which the event does not refer.
    if shared and preferred_size in shared and preferred_size not in _by_id(magnitudes):
        magnitudes.append(shared[preferred_size])
    magnitude = _choose(magnitudes, preferred_size, "magnitude", notes)
    size = "mag/value" if shared is None else "magnitude/value"
    descriptions = sorted(
        children(element, "description"), key=lambda one: "region" not in text_at(one, "type")
    )
    # A web service puts the same prefix before each of SeisComP's IDs.
    public_id = element.get("publicID", "").strip()
    prefix = public_id.removesuffix(name) if public_id.endswith(name) else ""
    origin_id, kind = origin.get("publicID", "").strip(), text_at(element, "type")
    if text_at(origin, "evaluationStatus") == "rejected" and kind not in GONE:
        kind = "rejected origin"
    event = Event(
        id=name,
        time=parse_time(text_at(origin, "time/value")),
        latitude=latitude,
        longitude=longitude,
        depth_km=depth / 1000 if depth is not None and shared is None else depth,
        magnitude=None if magnitude is None else _number(magnitude, size),
        magnitude_type="" if magnitude is None else text_at(magnitude, "type"),
        place=text_at(descriptions[0], "text") if descriptions else "",
        deleted=kind in GONE,
        polarities=_polarities(origin, picks, own_picks=shared is None),
        notes=tuple(notes),
        kind=kind,
        origin_id="" if _MADE_UP.match(origin_id) else origin_id.removeprefix(prefix),
        reported=_reported(element, origin, magnitude),
    )
    ours = _by_id([one for one in (*origins, *magnitudes) if _is_ours(one)])
    sizes = sorted(magnitudes, key=lambda one: one.getparent() is origin)
    return event, Context(
        "origin" if preferred in ours else "magnitude" if preferred_size in ours else None,
        {
            text_at(one, "type"): value
            for one in sizes
            if not _is_ours(one) and (value := to_number(text_at(one, size))) is not None
        },
        tuple(one.removeprefix(prefix) for one in ids),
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
