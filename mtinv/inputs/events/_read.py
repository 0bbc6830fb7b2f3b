"""Events from wherever a user has them: a file, a service, ObsPy objects or typed values."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from greens.text import to_number
from mtinv.base import (
    Catalogue,
    Event,
    InputError,
    check_centre_name,
    is_url,
    public_address,
    read_bytes,
    service_address,
    short_id,
)
from mtinv.inputs._times import parse_time
from mtinv.inputs.events._forms import from_obspy, parse_catalogue

if TYPE_CHECKING:
    import obspy.core.event

    from mtinv.settings import Fdsn

EventSource: TypeAlias = (
    "Event | Catalogue | str | os.PathLike[str] | obspy.core.event.Event | obspy.Catalog"
)
_LIKE_AN_ID = re.compile(r"[A-Za-z_]{0,12}\d[\w-]{3,40}")


def read_catalogue(
    source: EventSource, limits: "Fdsn | None" = None, event_id: str | None = None
) -> Catalogue:
    """The events of a file, a query to an FDSN service, or an ObsPy Catalog or Event.

    With ``event_id``, a long table gives little more than that event and its neighbours.
    """
    source = service_address(source, "event")
    if isinstance(source, Catalogue):
        return source
    if isinstance(source, Event):
        return Catalogue((source,))
    if is_url(source):
        from mtinv.inputs.events._service import query_events

        return query_events(str(source), {}, _or_default(limits))
    if isinstance(source, str | os.PathLike):
        values = isinstance(source, str) and re.match(r"\d{4}-\d\d-\d\d[^/]*,", source)
        if values and not os.path.exists(source):  # noqa: PTH110 (Path raises on long names)
            return Catalogue((_from_values(str(source)),))
        check_centre_name(source)
        if _LIKE_AN_ID.fullmatch(str(source)) and not Path(source).exists():
            raise InputError(
                f"{source}: no such file; if it is an event's ID, name the catalogue that has it, "
                "as in --events USGS"
            )
        return parse_catalogue(read_bytes(Path(source).expanduser()), source, event_id)
    if not hasattr(source, "resource_id"):
        raise InputError(f"cannot read an event from a {type(source).__name__}")
    return from_obspy(source, f"the ObsPy {type(source).__name__}")


def read_event(source: EventSource, event_id: str | None = None) -> Event:
    """Read one event.

    Parameters
    ----------
    source : str, path, Event, or ObsPy Event or Catalog
        An event file, an FDSN event query URL, or ``TIME,LAT,LON[,DEPTH_KM[,MAG[,TYPE]]]``. With
        an ID it may also be a data centre's name, such as ``"USGS"``, or an ObsPy Client.
    event_id : str, optional
        The event to take from a source of several.

    Returns
    -------
    Event

    Examples
    --------
    >>> event = read_event("2021-01-26T21:54:55,37.2,-3.7,3,4.4,Mw")
    >>> event.id, event.epicentre, event.depth_km
    ('20210126215455', (37.2, -3.7), 3.0)
    """
    return event_and_others(source, event_id)[0]


def event_and_others(
    source: EventSource, event_id: str | None, limits: "Fdsn | None" = None
) -> tuple[Event, tuple[Event, ...]]:
    """Return the event, and the source's events among which its neighbours in time are."""
    source = service_address(source, "event")
    if event_id and is_url(source) and "?" not in str(source):
        from mtinv.inputs.events._service import events_around, query_events

        limits = _or_default(limits)
        found = query_events(str(source), {"eventid": event_id}, limits)
        # A centre may answer under another of the event's IDs.
        event = _pick_event(found, source, None if len(found.events) == 1 else event_id)
        return events_around(str(source), event, limits)
    catalogue = read_catalogue(source, limits, event_id and short_id(event_id))
    return _pick_event(catalogue, source, event_id), catalogue.events


def _or_default(limits: "Fdsn | None") -> "Fdsn":
    from mtinv.settings import load_settings

    return limits or load_settings().fdsn


def _pick_event(catalogue: Catalogue, source: EventSource, event_id: str | None) -> Event:
    """Return the event with this ID, or the only one, of a catalogue read from ``source``."""
    label = public_address(source) if isinstance(source, str | os.PathLike) else "the catalogue"
    events = [e for e in catalogue.events if event_id is None or e.id == short_id(event_id)]
    if not events:
        wanted = f"{label}: no event" + (f" with the ID {event_id}" if event_id else "")
        if any(one.echo for one in catalogue.contexts.values()):
            wanted += "; it holds only mtinv's own centroid, and no origin of a locator"
        raise InputError("; ".join(catalogue.problems[:3]) or wanted)
    if event_id is None and (count := len(events) + len(catalogue.problems)) > 1:
        raise InputError(
            f"{label} holds {count} events; choose one by its ID (--id {events[0].id}), "
            "or run them all with mtinv batch"
        )
    return events[-1]


def _from_values(text: str) -> Event:
    time, *cells = (cell.strip() for cell in text.split(","))
    numbers = [to_number(cell) for cell in cells[:4]] + [None] * 4
    unread = any(cell and number is None for cell, number in zip(cells[:4], numbers))
    if numbers[0] is None or numbers[1] is None or unread or len(cells) > 5:
        raise InputError(f"{text!r} is not TIME,LATITUDE,LONGITUDE[,DEPTH_KM[,MAGNITUDE[,TYPE]]]")
    kind = cells[4] if len(cells) == 5 else ""
    return Event("", parse_time(time), numbers[0], numbers[1], numbers[2], numbers[3], kind)
