"""The durable queue. Work is marked only when it is done, so a kill at any moment loses none."""

import json
import sqlite3
import time
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mtinv.base import Catalogue, Context, Event, InputError, Polarity, iso_time, transaction
from mtinv.service._latest_origin import has_absorbed, latest_origin, origin_key

FORMAT_VERSION = 2
# A task is one kind of work for one event. Asking for it again raises its revision, and only the
# holder of the newest revision can close it. A task with no due time is closed.
SOLVE, LOOK_UP, ANNOUNCE, MEASURE = "solve", "look_up", "announce", "measure"
Keys = tuple[str, str, int]  # kind, ID and part
_WHERE = "WHERE kind = ? AND id = ? AND part = ?"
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
_UPGRADES = (
    """
    ALTER TABLE tasks ADD COLUMN forced INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE tasks ADD COLUMN origin REAL;
    CREATE INDEX tasks_by_origin ON tasks (origin);
    CREATE TABLE gone (id TEXT PRIMARY KEY, reported TEXT NOT NULL);
    CREATE TABLE told (trouble TEXT PRIMARY KEY, time REAL NOT NULL)
    """,
)
_MERGED_WITHIN_S = 120  # a locator splits one earthquake into events no farther apart than this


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
    forced: bool = False


def encode_event(event: Event) -> str:
    return json.dumps(asdict(event), default=iso_time)


def decode_event(text: str) -> Event:
    values = json.loads(text)
    values["time"], values["notes"] = datetime.fromisoformat(values["time"]), tuple(values["notes"])
    values["reported"] = values.get("reported") and datetime.fromisoformat(values["reported"])
    return Event(**values | {"polarities": tuple(Polarity(**one) for one in values["polarities"])})


def check_event_id(event_id: str) -> None:
    """An ID becomes an argument of a command, and must not look like an option."""
    if not event_id or event_id.startswith("-") or not event_id.isprintable():
        raise InputError(f"{event_id!r} is not an event ID")


def _ask(queue: sqlite3.Connection, now: float, keys: Keys, key: str, **values: Any) -> bool:
    """False if the task has been asked for with this key already."""
    fresh = {"key": key, "received": now, "changed": now, "due": now, "memo": "{}"} | values
    fresh |= {"state": "queued", "reason": "", "failures": 0, "starts": 0}
    return bool(
        queue.execute(
            f"""INSERT INTO tasks (kind, id, part, {", ".join(fresh)})
            VALUES (?, ?, ?{", ?" * len(fresh)})
            ON CONFLICT (kind, id, part) DO UPDATE SET revision = revision + 1,
            {", ".join(f"{name} = excluded.{name}" for name in fresh)} WHERE key != excluded.key""",
            (*keys, *fresh.values()),
        ).rowcount
    )


def _known(queue: sqlite3.Connection, event_id: str) -> Event | None:
    row = queue.execute(f"SELECT event FROM tasks {_WHERE}", (SOLVE, event_id, 0)).fetchone()
    return decode_event(row[0]) if row else None


class Queue:
    def __init__(self, output: str | Path, clock: Callable[[], float] = time.time) -> None:
        self.path, self.clock = Path(output) / "queue.sqlite", clock

    def open(self, write: bool = True) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self.path, _SCHEMA, FORMAT_VERSION, write, _UPGRADES)

    def submit(
        self,
        event: Event,
        again: bool = False,
        received: float = 0,
        *,
        force: bool = False,
        context: Context | None = None,
        current: bool = False,
    ) -> bool:
        """Queue an event. False if it is a repeat or comes late, unless ``again`` or ``force``.

        It is ``current`` if the locator has just been asked for it, so that it cannot be late.
        """
        now, again, keys = self.clock(), again or force, (SOLVE, event.id, 0)
        with self.open() as queue:
            known = _known(queue, event.id)
            gone = queue.execute("SELECT reported FROM gone WHERE id = ?", (event.id,)).fetchone()
            if gone and not known:
                known = replace(event, deleted=True, reported=datetime.fromisoformat(gone[0]))
            origin = latest_origin(known, event, context or Context(), current or again)
            if origin is None:
                return False
            if again:
                queue.execute(f"UPDATE tasks SET key = '' {_WHERE}", keys)
            stored: dict[str, Any] = {
                "event": encode_event(origin),
                "origin": origin.time.timestamp(),
            }
            is_news = _ask(
                queue,
                now,
                keys,
                origin_key(origin),
                received=received or now,
                memo=json.dumps({"again": True} if again else {}),
                **stored | ({"forced": 1} if force else {}),
            )
            if not is_news:  # a repeat may know more, and is a reason to try failed work now
                queue.execute(
                    f"""UPDATE tasks SET event = ?, origin = ?,
                    due = CASE WHEN failures > 0 THEN ? ELSE due END {_WHERE}""",
                    (*stored.values(), now, *keys),
                )
        for other in self.neighbours(origin) if context and context.origin_ids[1:] else ():
            if has_absorbed(origin, context or Context(), other):
                self.submit_deletion(other.id)
        return is_news

    def submit_id(self, event_id: str, again: bool = False, force: bool = False) -> None:
        """Queue an event whose location the service must look up."""
        check_event_id(event_id)
        keys = (LOOK_UP, event_id, 0)
        with self.open() as queue:
            # An order that has not been carried out outlives the next call of scalert.
            query = f"SELECT memo FROM tasks {_WHERE} AND state != 'done'"
            memo = json.loads((queue.execute(query, keys).fetchone() or ["{}"])[0])
            memo |= {name: True for name, given in (("again", again), ("force", force)) if given}
            _ask(queue, self.clock(), keys, str(time.time_ns()), memo=json.dumps(memo))

    def submit_deletion(self, event_id: str, reported: datetime | None = None) -> bool:
        """That of an unknown event is kept, in case its first message comes late."""
        if known := self.event(event_id):
            return self.submit(replace(known, deleted=True, reported=reported))
        with self.open() as queue:
            when = iso_time(reported or datetime.fromtimestamp(self.clock(), UTC))
            queue.execute("REPLACE INTO gone VALUES (?, ?)", (event_id, when))
        return False

    def submit_all(
        self, catalogue: Catalogue, again: bool = False, force: bool = False
    ) -> dict[str, bool]:
        """Whether each event was news."""
        contexts = catalogue.contexts
        news = dict.fromkeys(contexts, False)
        for event in catalogue.events:
            is_news = self.submit(event, again, force=force, context=contexts.get(event.id))
            news[event.id] = is_news or news.get(event.id, False)
        for name in catalogue.deleted_ids:
            news[name] = self.submit_deletion(name, contexts.get(name, Context()).reported)
        return news

    def announce(self, event_id: str, version: int) -> None:
        with self.open() as queue:
            _ask(queue, self.clock(), (ANNOUNCE, event_id, version), "")

    def measure(self, event: Event, key: str) -> None:
        with self.open() as queue:
            _ask(queue, self.clock(), (MEASURE, event.id, 0), key, event=encode_event(event))

    def event(self, event_id: str) -> Event | None:
        with self.open(write=False) as queue:
            return _known(queue, event_id)

    def is_forced(self, event_id: str) -> bool:
        return bool(self.rows(f"SELECT 1 FROM tasks {_WHERE} AND forced", SOLVE, event_id, 0))

    def rows(self, query: str, *values: Any) -> list[dict[str, Any]]:
        with self.open(write=False) as queue:
            return [dict(row) for row in queue.execute(query, values)]

    def wanting(self) -> list[tuple[Event, bool, str]]:
        """The events that are unfinished or in trouble, with whether each waits, and why."""
        rows = self.rows(
            """SELECT event, state, reason, json_extract(memo, '$.troubles.review_moved') AS moved
            FROM tasks WHERE kind = ?
            AND (state IN ('queued', 'waiting', 'retrying', 'failed') OR moved != '')""",
            SOLVE,
        )
        return [
            (
                decode_event(row["event"]),
                row["state"] != "failed",
                row["moved"] or row["reason"] * (row["state"] in ("retrying", "failed")),
            )
            for row in rows
        ]

    def neighbours(self, event: Event, seconds: float = _MERGED_WITHIN_S) -> list[Event]:
        """The other live events within so many seconds: by default, those it could merge with."""
        origin = event.time.timestamp()
        rows = self.rows(
            "SELECT event FROM tasks WHERE origin BETWEEN ? AND ? AND id != ?",
            *(origin - seconds, origin + seconds, event.id),
        )
        return [other for row in rows if not (other := decode_event(row["event"])).deleted]

    def wake(self, event_id: str, state: str | None = None, reason: str = "") -> None:
        """Have the service look at an event again, since its site has changed."""
        with self.open() as queue:
            keys = (SOLVE, event_id, 0)
            queue.execute(
                f"UPDATE tasks SET due = ?, revision = revision + 1 {_WHERE}", (self.clock(), *keys)
            )
            if state:
                queue.execute(
                    f"""UPDATE tasks SET state = ?, reason = ?, changed = ?,
                    memo = json_remove(memo, '$.troubles') {_WHERE}""",
                    (state, reason, self.clock(), *keys),
                )

    def due(self, kinds: Collection[str]) -> list[Keys]:
        """New work first. A task that keeps being cut short, perhaps its own fault, goes last.

        An event's announcements go out in their order, but one that has failed holds back no other.
        """
        with self.open(write=False) as queue:
            query = """SELECT kind, id, part FROM tasks AS t WHERE due <= ? AND NOT EXISTS (
                    SELECT 1 FROM tasks WHERE kind = t.kind AND id = t.id AND part < t.part
                    AND due IS NOT NULL AND state != 'failed'
                ) ORDER BY starts / 3, state != 'queued', part, due"""
            return [tuple(row) for row in queue.execute(query, (self.clock(),)) if row[0] in kinds]

    def start(self, kind: str, event_id: str, part: int) -> Task | None:
        """None if it is no longer due."""
        where, keys = f"{_WHERE} AND due <= ?", (kind, event_id, part, self.clock())
        with self.open() as queue:
            queue.execute(f"UPDATE tasks SET starts = starts + 1 {where}", keys)
            row = queue.execute(f"SELECT * FROM tasks {where}", keys).fetchone()
        if row is None:
            return None
        event, memo = row["event"] and decode_event(row["event"]), json.loads(row["memo"])
        rest = (row["received"], row["failures"], memo, bool(row["forced"]))
        return Task(kind, event_id, part, row["revision"], event, *rest)

    def finish(
        self,
        task: Task,
        state: str,
        reason: str = "",
        again_in_s: float | None = None,
        failed: bool = False,
    ) -> None:
        now = self.clock()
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
            if task.kind == ANNOUNCE and not failed:
                queue.execute(
                    """UPDATE tasks SET state = 'superseded', due = NULL, failures = 0
                    WHERE kind = ? AND id = ? AND part < ? AND state = 'failed'""",
                    (ANNOUNCE, task.id, task.part),
                )

    def report(self, name: str, problem: str = "") -> None:
        """How a part of the service is doing."""
        with self.open() as queue:
            queue.execute("REPLACE INTO health VALUES (?, ?, ?)", (name, problem, self.clock()))
