"""What a person should look at, and the command that tells one."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mtinv.base import InputError, safe_name
from mtinv.service._commands import run_command
from mtinv.service._queue import SOLVE, Queue
from mtinv.settings import Service

NO_SOLUTION, SOURCE, DISK, REVIEW_MOVED, FAILURE = KINDS = (
    "no_solution", "source", "disk", "review_moved", "failure",
)  # fmt: skip
HOOK = "on_trouble"
RECENT_S = 86400  # for how long a trouble counts that nothing has cleared
_LASTS_S = 5  # before a source's failure is worth a call
_QUIET_S = 3600  # a trouble that comes and goes is told once in this long


class Trouble(NamedTuple):
    """``subject`` is an event's ID if ``of_event``, and else a part of the service."""

    kind: str
    subject: str
    message: str
    of_event: bool = False
    passing: bool = False  # it is being tried again in quick succession

    def __str__(self) -> str:
        return f"{self.subject}{' ' if self.message.startswith('(') else ': '}{self.message}"


def disk_trouble(output: str | Path, least_mb: float) -> list[Trouble]:
    folder = Path(output).absolute()
    total, _, free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists()))
    full = free < min(1e6 * least_mb, total / 50) or free < 1e6 * min(least_mb, 1)
    return [Trouble(DISK, "disk", f"only {free / 1e6:.1f} MB are free for {output}")] * full


def troubles(queue: Queue) -> list[Trouble]:
    since = queue.clock() - RECENT_S
    found = [
        Trouble(SOURCE if _is_source(row["name"]) else FAILURE, row["name"], row["problem"])
        for row in queue.rows("SELECT * FROM health WHERE problem != ''")
        if row["changed"] > since or row["name"] != "unreadable trigger"
    ]
    for row in queue.rows("SELECT * FROM tasks WHERE failures > 0 AND changed > ?", since):
        message = f"({row['kind']}, {row['state']}): {row['reason']}"
        found.append(Trouble(FAILURE, row["id"], message, True, row["state"] != "failed"))
    query = """SELECT id, changed, json_extract(memo, '$.troubles') AS own FROM tasks
        WHERE kind = ? AND own != '{}'"""
    return found + [
        Trouble(kind, row["id"], message, True)
        for row in queue.rows(query, SOLVE)
        for kind, message in json.loads(row["own"]).items()
        if kind == REVIEW_MOVED or row["changed"] > since
    ]


def _is_source(name: str) -> bool:
    return name.startswith(f"{SOURCE} ") or name == "event service"


class Alarm:
    """Runs ``on_trouble`` once for each trouble. It needs no disk, which may be the trouble."""

    def __init__(self, queue: Queue, rules: Service) -> None:
        self._queue, self._rules = queue, rules
        self._told: dict[str, float] = {}
        with suppress(InputError, OSError):
            self._told = {row["trouble"]: row["time"] for row in queue.rows("SELECT * FROM told")}
        self._first_seen: dict[str, float] = {}
        self._resting_until, self._error = 0.0, InputError()

    def ring(self) -> None:
        now, current = self._queue.clock(), self._current()
        self._first_seen = {key: self._first_seen.get(key, now) for key in current}
        for key in [k for k, at in self._told.items() if k not in current and now > at + _QUIET_S]:
            del self._told[key]
            self._keep("DELETE FROM told WHERE trouble = ?", key)
        if now < self._resting_until:
            raise self._error.with_traceback(None)
        for key, trouble in current.items():
            lasts = trouble.kind != SOURCE or now - self._first_seen[key] >= _LASTS_S
            if key in self._told or not lasts:
                continue
            name = safe_name(trouble.subject) if trouble.of_event else ""
            values = {"kind": trouble.kind, "id": name, "message": str(trouble)}
            try:
                run_command(self._rules.on_trouble, values, self._rules.command_timeout_s)
            except InputError as error:
                self._resting_until, self._error = now + self._rules.retry_every_s, error
                raise
            self._told[key] = now
            self._keep("REPLACE INTO told VALUES (?, ?)", key, now)

    def _current(self) -> dict[str, Trouble]:
        found = disk_trouble(self._rules.output, self._rules.least_free_mb)
        try:
            found += troubles(self._queue)
        except (InputError, OSError) as error:
            found.append(Trouble(FAILURE, "queue", str(error)))
        return {
            f"{one.kind} {one.subject} {one.message * (one.kind == REVIEW_MOVED)}": one
            for one in found
            if not one.passing and one.subject != HOOK
        }

    def _keep(self, statement: str, *values: object) -> None:
        with suppress(InputError, OSError), self._queue.open() as queue:
            queue.execute(statement, values)
