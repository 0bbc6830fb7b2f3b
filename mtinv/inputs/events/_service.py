"""Events from an FDSN event service."""

from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import parse_qsl, urlsplit

from mtinv.base import NEIGHBOUR_S, Catalogue, Event, InputError, public_address
from mtinv.inputs._fdsn import TooLargeError, fdsn_time, query
from mtinv.inputs.events._forms import parse_catalogue
from mtinv.settings import Fdsn

_NEARBY_DEG = 10  # beyond the farthest station


def query_events(url: str, parameters: dict[str, str], limits: Fdsn) -> Catalogue:
    """A query that is too large is halved in time, if it has a start and an end."""
    try:
        content = query(url, "event", parameters, limits)
    except TooLargeError:
        given = dict(parse_qsl(urlsplit(url).query)) | parameters
        keys = [
            next((k for k in (end, f"{end}time") if k in given), "") for end in ("start", "end")
        ]
        if not all(keys):
            raise
        start, end = (
            datetime.fromisoformat(given[k]).replace(tzinfo=UTC).timestamp() for k in keys
        )
        if end - start < 3600:
            raise
        middle = fdsn_time((start + end) / 2)
        a, b = (query_events(url, parameters | {key: middle}, limits) for key in reversed(keys))
        events = {event.id: event for event in a.events + b.events}
        return Catalogue(
            (*events.values(),),
            a.problems + b.problems,
            a.deleted_ids + b.deleted_ids,
            {**a.contexts, **b.contexts},
        )
    return parse_catalogue(content, public_address(url)) if content.strip() else Catalogue(())


def events_around(url: str, event: Event, limits: Fdsn) -> tuple[Event, tuple[Event, ...]]:
    """Return the event and its neighbours in time. If they cannot be had, its notes say so."""
    origin = event.time.timestamp()
    nearby = {
        "starttime": fdsn_time(origin - NEIGHBOUR_S),
        "endtime": fdsn_time(origin + NEIGHBOUR_S),
        "minlatitude": f"{max(event.latitude - _NEARBY_DEG, -90):.1f}",
        "maxlatitude": f"{min(event.latitude + _NEARBY_DEG, 90):.1f}",
    }
    try:
        return event, query_events(url, nearby, limits).events
    except InputError as error:
        note = f"The shocks just before and after it are unknown: {error}"
        return replace(event, notes=(*event.notes, note)), ()
