"""The ways in which events reach the queue: files, a watched folder, and an FDSN event service."""

import logging
import time
from pathlib import Path

from mtinv.base import Catalogue, InputError, SourceUnavailableError, read_bytes, short_id, stamp
from mtinv.inputs.events import parse_catalogue
from mtinv.service._commands import run_command
from mtinv.service._queue import Queue, Task, origin_key
from mtinv.settings import Settings

log = logging.getLogger("mtinv")

_SETTLE_S = 0.3  # a file that has not changed for this long is read
_GIVE_UP_S = 5  # and one that still cannot be read after this long is set aside


class WatchedFolder:
    """A file moves to ``done`` once its events are queued, or to ``failed`` with the cause."""

    def __init__(self, folder: Path, queue: Queue) -> None:
        self._folder, self._queue = folder, queue
        self._seen: dict[Path, tuple[tuple[int, int], float]] = {}

    def scan(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        now = time.monotonic()
        stamps = {
            path: stamp(path)
            for path in self._folder.iterdir()
            if path.is_file()
            and not path.name.startswith(".")
            and path.suffix not in (".tmp", ".part")
        }
        self._seen = {
            path: self._seen[path]
            if self._seen.get(path, (None,))[0] == current
            else (current, now)
            for path, current in stamps.items()
        }
        for path in sorted(stamps, key=lambda path: (stamps[path][1], path)):
            if (age_s := now - self._seen[path][1]) >= _SETTLE_S:
                self._take(path, stamps[path], age_s)

    def _take(self, path: Path, before: tuple[int, int], age_s: float) -> None:
        try:
            catalogue = parse_catalogue(read_bytes(path), path.name)
        except InputError as error:
            catalogue = Catalogue((), (str(error),))
        problem = "\n".join(catalogue.problems)
        if not (catalogue.events or catalogue.deleted_ids):
            problem = problem or f"{path.name}: no event"
            if age_s < _GIVE_UP_S:
                return
        self._queue.submit_all(catalogue)
        if stamp(path) != before:
            return
        target = self._folder / ("failed" if problem else "done") / path.name
        target.parent.mkdir(exist_ok=True)
        if target.exists():
            target = target.with_name(f"{time.time_ns()}-{path.name}"[:240])
        if problem:
            log.error("watched folder: %s", problem)
            target.with_name(f"{target.name[:240]}.error.txt").write_text(problem + "\n", "utf-8")
            self._queue.report("unreadable trigger", problem)
        path.replace(target)


def poll(queue: Queue, settings: Settings) -> None:
    """Compare a trailing window with the last one; not every server has ``updatedafter``."""
    from mtinv.inputs import fdsn_time
    from mtinv.inputs.events import query_events

    service, now = settings.service, time.time()
    start = now - service.poll_window_s
    window = {"starttime": fdsn_time(start), "endtime": fdsn_time(now + 3600)}
    catalogue = query_events(service.event_service or "", window, settings.fdsn)
    with queue.open() as table:
        table.execute("DELETE FROM polled WHERE time < ?", (start,))
        seen = dict(table.execute("SELECT id, key FROM polled").fetchall())
    for event in catalogue.events:
        # Only a change at the server is news: a newer location may have come by another way.
        if seen.pop(event.id, None) != (key := origin_key(event)):
            queue.submit(event)
            with queue.open() as table:
                table.execute(
                    "REPLACE INTO polled VALUES (?, ?, ?)", (event.id, key, event.time.timestamp())
                )
    for event_id in {*catalogue.deleted_ids, *(() if catalogue.problems else seen)}:
        found = (
            Catalogue(())
            if event_id in catalogue.deleted_ids
            else _from_service(event_id, settings)
        )
        queue.submit_all(
            found if found.events or found.problems else Catalogue((), (), (event_id,))
        )
        with queue.open() as table:
            table.execute("DELETE FROM polled WHERE id = ?", (event_id,))
    if catalogue.problems:
        raise InputError("; ".join(catalogue.problems[:3]))


def _from_service(event_id: str, settings: Settings) -> Catalogue:
    from mtinv.inputs import RefusedError
    from mtinv.inputs.events import query_events

    url = (settings.service.event_service or "").partition("?")[0]
    try:
        try:
            return query_events(
                url, {"eventid": event_id, "includearrivals": "true"}, settings.fdsn
            )
        except RefusedError:  # arrivals, which bring the first motions, are optional for a server
            return query_events(url, {"eventid": event_id}, settings.fdsn)
    except RefusedError as error:
        if error.gone:
            return Catalogue(())
        raise


def look_up(task: Task, queue: Queue, settings: Settings) -> None:
    """Find the location of an event that scalert named, and queue it."""
    service = settings.service
    if service.event_command:
        output = run_command(service.event_command, {"id": task.id}, service.command_timeout_s)
        catalogue = parse_catalogue(output, service.event_command[0])
    elif service.event_service:
        catalogue = _from_service(task.id, settings)
    else:
        raise InputError("only an ID is known: set service.event_command or service.event_service")
    named = [event for event in catalogue.events if event.id == short_id(task.id)]
    if events := named or catalogue.events[: len(catalogue.events) == 1]:
        queue.submit(events[-1], received=task.received)
    elif catalogue.problems:
        raise InputError("; ".join(catalogue.problems[:3]))
    elif queue.event(short_id(task.id)) or catalogue.deleted_ids:
        queue.submit_deletion(short_id(task.id))
    else:
        raise SourceUnavailableError("the locator does not know this event yet")
    queue.finish(task, "done")
