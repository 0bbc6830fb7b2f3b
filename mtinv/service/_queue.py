"""The durable queue. Work is marked only when it is done, so a kill at any moment loses none."""

import json
import sqlite3
import time
from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from mtinv.base import Catalogue, Event, InputError, Polarity, digest, iso_time, transaction

FORMAT_VERSION = 1
# A task is one kind of work for one event. Asking for it again raises its revision, and only the
# holder of the newest revision can close it. A task with no due time is closed.
SOLVE, LOOK_UP, ANNOUNCE, MEASURE = "solve", "look_up", "announce", "measure"
_SCHEMA = """
CREATE TABLE tasks (
    kind TEXT NOT NULL, id TEXT NOT NULL, part INTEGER NOT NULL DEFAULT 0,
    revision INTEGER NOT NULL DEFAULT 1, key TEXT NOT NULL, event TEXT,
    received REAL NOT NULL, changed REAL NOT NULL, due REAL,
    state TEXT NOT NULL DEFAULT 'queued', reason TEXT NOT NULL DEFAULT '',
    failures INTEGER NOT NULL DEFAULT 0, starts INTEGER NOT NULL DEFAULT 0,
    memo TEXT NOT NULL DEFAULT '{}', latency REAL,
    PRIMARY KEY (kind, id, part)
);
CREATE INDEX tasks_by_due ON tasks (due) WHERE due IS NOT NULL;
CREATE TABLE polled (id TEXT PRIMARY KEY, key TEXT NOT NULL, time REAL NOT NULL);
CREATE TABLE health (name TEXT PRIMARY KEY, problem TEXT NOT NULL, changed REAL NOT NULL)
"""


@dataclass(frozen=True)
class Task:
    """``part`` is the version that is announced; ``memo``, what one step leaves for the next."""

    kind: str
    id: str
    part: int
    revision: int
    event: Event | None
    received: float
    failures: int
    memo: dict[str, Any]


def origin_key(event: Event) -> str:
    """The same for the same location and size, in whichever format they came."""
    numbers = ((event.time.timestamp(), 2), (event.latitude, 4), (event.longitude, 4))
    sizes = ((event.depth_km, 2), (event.magnitude, 2))
    return digest([x if x is None else round(x, n) for x, n in (*numbers, *sizes)], event.deleted)


def _encoded(event: Event) -> str:
    return json.dumps(asdict(event) | {"time": iso_time(event.time)})


def _decoded(text: str) -> Event:
    values = json.loads(text)
    values["time"], values["notes"] = datetime.fromisoformat(values["time"]), tuple(values["notes"])
    return Event(**values | {"polarities": tuple(Polarity(**one) for one in values["polarities"])})


class Queue:
    def __init__(self, output: str | Path) -> None:
        self.path = Path(output) / "queue.sqlite"

    def open(self, write: bool = True) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self.path, _SCHEMA, FORMAT_VERSION, write)

    def _ask(
        self,
        kind: str,
        event_id: str,
        key: str,
        event: Event | None = None,
        part: int = 0,
        received: float = 0,
    ) -> bool:
        """False if the task has been asked for with this key already."""
        now = time.time()
        with self.open() as queue:
            return bool(
                queue.execute(
                    """INSERT INTO tasks (kind, id, part, key, event, received, changed, due)
                    VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
                        revision = revision + 1, key = excluded.key, event = excluded.event,
                        received = excluded.received, changed = excluded.changed,
                        due = excluded.due, state = 'queued', reason = '', failures = 0,
                        starts = 0, memo = '{}'
                    WHERE key != excluded.key""",
                    (
                        kind,
                        event_id,
                        part,
                        key,
                        event and _encoded(event),
                        received or now,
                        now,
                        now,
                    ),
                ).rowcount
            )

    def submit(self, event: Event, again: bool = False, received: float = 0) -> bool:
        """Queue an event. False if it is a repeat, which does nothing unless ``again``."""
        if again:
            with self.open() as queue:
                queue.execute(
                    "UPDATE tasks SET key = '' WHERE kind = ? AND id = ?", (SOLVE, event.id)
                )
        return self._ask(SOLVE, event.id, origin_key(event), event, received=received)

    def submit_id(self, event_id: str) -> None:
        """Queue an event whose location the service must look up."""
        if not event_id or event_id.startswith("-") or not event_id.isprintable():
            raise InputError(f"{event_id!r} is not an event ID")
        self._ask(LOOK_UP, event_id, str(time.time_ns()))

    def submit_deletion(self, event_id: str) -> bool:
        known = self.event(event_id)
        return bool(known and self.submit(replace(known, deleted=True)))

    def submit_all(self, catalogue: Catalogue, again: bool = False) -> dict[str, bool]:
        """Whether each event was news."""
        news = {event.id: self.submit(event, again) for event in catalogue.events}
        return news | {name: self.submit_deletion(name) for name in catalogue.deleted_ids}

    def announce(self, event_id: str, version: int) -> None:
        self._ask(ANNOUNCE, event_id, "", part=version)

    def measure(self, event: Event, key: str) -> None:
        self._ask(MEASURE, event.id, key, event)

    def event(self, event_id: str) -> Event | None:
        with self.open(write=False) as queue:
            row = queue.execute(
                "SELECT event FROM tasks WHERE kind = ? AND id = ?", (SOLVE, event_id)
            ).fetchone()
        return _decoded(row[0]) if row else None

    def due(self, kinds: Collection[str]) -> list[tuple[str, str, int]]:
        """New work first. A task that keeps being cut short, perhaps its own fault, goes last."""
        with self.open(write=False) as queue:
            query = """SELECT kind, id, part FROM tasks WHERE due <= ?
                ORDER BY starts / 3, state != 'queued', part, due"""
            return [tuple(row) for row in queue.execute(query, (time.time(),)) if row[0] in kinds]

    def start(self, kind: str, event_id: str, part: int) -> Task | None:
        """None if it is no longer due."""
        where = "WHERE kind = ? AND id = ? AND part = ? AND due <= ?"
        keys = (kind, event_id, part, time.time())
        with self.open() as queue:
            queue.execute(f"UPDATE tasks SET starts = starts + 1 {where}", keys)
            row = queue.execute(f"SELECT * FROM tasks {where}", keys).fetchone()
        if row is None:
            return None
        event, memo = row["event"] and _decoded(row["event"]), json.loads(row["memo"])
        return Task(
            kind, event_id, part, row["revision"], event, row["received"], row["failures"], memo
        )

    def finish(
        self,
        task: Task,
        state: str,
        reason: str = "",
        again_in_s: float | None = None,
        failed: bool = False,
    ) -> None:
        now = time.time()
        due = None if again_in_s is None else now + again_in_s
        with self.open() as queue:
            queue.execute(
                """UPDATE tasks SET state = ?, reason = ?, due = ?, changed = ?, failures = ?,
                starts = 0, memo = ?, latency = coalesce(latency, ?)
                WHERE kind = ? AND id = ? AND part = ? AND revision = ?""",
                (
                    *(state, reason, due, now, (task.failures + 1) * failed),
                    *(json.dumps(task.memo), task.memo.get("latency")),
                    *(task.kind, task.id, task.part, task.revision),
                ),
            )

    def report(self, name: str, problem: str = "") -> None:
        """How a part of the service is doing."""
        with self.open() as queue:
            queue.execute("REPLACE INTO health VALUES (?, ?, ?)", (name, problem, time.time()))
