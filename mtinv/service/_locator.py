"""Asks the locator: for the event that scalert named, and for all recent ones."""

from mtinv.base import Catalogue, InputError, SourceUnavailableError, short_id
from mtinv.inputs import RefusedError, fdsn_time
from mtinv.inputs.events import parse_catalogue, query_events
from mtinv.service._commands import run_command
from mtinv.service._latest_origin import origin_key
from mtinv.service._life import State
from mtinv.service._queue import LOOK_UP, SOLVE, Queue, Task
from mtinv.settings import Settings

_WITNESSES = 3


def poll(queue: Queue, settings: Settings) -> None:
    """Compare a trailing window with the last one; not every server has ``updatedafter``."""
    service, now = settings.service, queue.clock()
    start = now - service.poll_window_s
    window = {"starttime": fdsn_time(start), "endtime": fdsn_time(now + 3600)}
    catalogue = query_events(service.event_service or "", window, settings.fdsn)
    with queue.open() as table:
        table.execute("DELETE FROM polled WHERE time < ?", (start,))
        seen = dict(table.execute("SELECT id, key FROM polled").fetchall())
    for event in catalogue.events:
        # Only a change at the server is news: a newer location may have come by another way.
        if seen.pop(event.id, None) != (key := origin_key(event)):
            queue.submit(event, context=catalogue.contexts.get(event.id))
            with queue.open() as table:
                row = (event.id, key, event.time.timestamp())
                table.execute("REPLACE INTO polled VALUES (?, ?, ?)", row)
    for event_id in catalogue.deleted_ids:
        queue.submit_deletion(event_id, catalogue.contexts[event_id].reported)
    # To be missing from a list proves nothing, so each such event is asked for.
    for event_id in () if catalogue.problems else seen.keys() - catalogue.contexts.keys():
        if (known := queue.event(event_id)) and not known.deleted and event_id.isprintable():
            queue.submit_id(event_id)
        with queue.open() as table:
            table.execute("DELETE FROM polled WHERE id = ?", (event_id,))
    if catalogue.problems:
        raise InputError("; ".join(catalogue.problems[:3]))


def look_again(queue: Queue, settings: Settings) -> None:
    """At the recent public events that scalert named: it never reports a merge or a removal."""
    query = """SELECT asked.id FROM tasks AS asked JOIN tasks AS solved USING (id)
        WHERE asked.kind = ? AND asked.due IS NULL AND solved.kind = ? AND solved.state IN (?, ?)
        AND solved.received > ?"""
    since = queue.clock() - settings.service.poll_window_s
    for row in queue.rows(query, LOOK_UP, SOLVE, State.PUBLISHED, State.REJECTED, since):
        queue.submit_id(row["id"])


def look_up(task: Task, queue: Queue, settings: Settings) -> None:
    """Find the location of an event that is known by its ID, and queue it."""
    name, catalogue = short_id(task.id), _ask(task.id, settings)
    named = [event for event in catalogue.events if event.id == name]
    if events := named or catalogue.events[: len(catalogue.events) == 1]:
        event, memo = events[-1], task.memo
        is_news = queue.submit(
            event,
            memo.get("again", False),
            task.received,
            force=memo.get("force", False),
            context=catalogue.contexts.get(event.id),
            current=True,
        )
        if event.id != name and queue.event(name):  # it answers for the event that it joined
            queue.submit_deletion(name)
        for other in queue.neighbours(event) if is_news else ():
            if queue.rows("SELECT 1 FROM tasks WHERE kind = ? AND id = ?", LOOK_UP, other.id):
                queue.submit_id(other.id)
    elif catalogue.problems:
        raise InputError("; ".join(catalogue.problems[:3]))
    elif name in catalogue.deleted_ids:
        queue.submit_deletion(name)
    elif name not in catalogue.contexts:  # which it is if only our own centroid came back
        if not (known := queue.event(name)):
            raise SourceUnavailableError("the locator does not know this event yet")
        if not known.deleted:
            _prove_gone(task.id, queue, settings)
            queue.submit_deletion(name)
    queue.finish(task, "done")


def _prove_gone(event_id: str, queue: Queue, settings: Settings) -> None:
    """A locator that has lost its database knows no event. It must know another, but not this."""
    service = settings.service
    if service.event_command:
        query = """SELECT id FROM tasks WHERE kind = ? AND id != ? AND state != ?
            ORDER BY received DESC LIMIT ?"""
        rows = queue.rows(query, SOLVE, short_id(event_id), State.DELETED, _WITNESSES)
        others = (_ask(row["id"], settings) for row in rows)
    else:
        url = (service.event_service or "").partition("?")[0]
        others = (query_events(url, {"limit": "1"}, settings.fdsn) for _ in range(1))
    known = next((one.events for one in others if one.events), ())
    if (
        not known
        or any(one.id == short_id(event_id) for one in known)
        or _ask(event_id, settings).events
    ):
        raise SourceUnavailableError(
            "the locator no longer knows this event, but may be out of order; if it is really "
            "gone, use mtinv event withdraw"
        )


def _ask(event_id: str, settings: Settings) -> Catalogue:
    service = settings.service
    if service.event_command:
        output = run_command(service.event_command, {"id": event_id}, service.command_timeout_s)
        return parse_catalogue(output, service.event_command[0])
    if not service.event_service:
        raise InputError("only an ID is known: set service.event_command or service.event_service")
    url, wanted = service.event_service.partition("?")[0], {"eventid": event_id}
    try:
        try:
            return query_events(url, wanted | {"includearrivals": "true"}, settings.fdsn)
        except InputError:  # arrivals, which bring the first motions, are optional for a server
            return query_events(url, wanted, settings.fdsn)
    except RefusedError as error:
        if error.status not in (404, 409, 410):
            raise
        return Catalogue((), (), () if error.status == 404 else (short_id(event_id),))
