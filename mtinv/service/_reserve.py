"""Room that is set aside for triggers, for when the queue cannot be written.

scalert never repeats a trigger. So one that meets a full disk is written into a file whose blocks
were taken beforehand. The file holds a line of JSON for each trigger, and then zeros.
"""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from mtinv.base import Catalogue, Context, InputError, iso_time, share_file
from mtinv.service._queue import Queue, check_event_id, decode_event, encode_event

RESERVE_FILE = "triggers.reserve"
FORMAT_VERSION = 1
_BYTES = 1 << 20  # some 10,000 of scalert's triggers, or 2,000 located events


class Reserve:
    def __init__(self, output: str | Path) -> None:
        self.path = Path(output) / RESERVE_FILE

    @contextmanager
    def _locked(self) -> Iterator[IO[bytes]]:
        with os.fdopen(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", 0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            share_file(self.path)
            yield file

    def set_aside(self) -> None:
        """Take the blocks, or as many as there are."""
        with suppress(OSError):
            if not self.path.exists() or self.path.stat().st_size < _BYTES:
                with self._locked() as file:
                    file.write(bytes(max(_BYTES - file.seek(0, os.SEEK_END), 0)))

    def hold(self, message: str | Catalogue, again: bool, force: bool) -> None:
        """Keep an event's ID, or the events of a file, until `submit_to` is called."""
        entry: dict[str, Any] = {"format_version": FORMAT_VERSION, "again": again, "force": force}
        if isinstance(message, str):
            check_event_id(message)
            entry["id"] = message
        else:
            entry["events"] = [encode_event(event) for event in message.events]
            entry["deleted_ids"] = message.deleted_ids
            entry["contexts"] = {name: asdict(one) for name, one in message.contexts.items()}
        line = f"\n{json.dumps(entry, default=iso_time)}\n".encode()
        with self._locked() as file:
            file.seek(len(file.read().rstrip(b"\0")))
            if file.write(line) < len(line):
                raise InputError(f"{self.path}: the reserve is full")
            os.fsync(file.fileno())

    def messages(self) -> list[dict[str, Any]]:
        try:
            with self.path.open("rb") as file:
                return _entries(file.read()) if file.peek(1)[:1].strip(b"\0") else []
        except FileNotFoundError:
            return []

    def submit_to(self, queue: Queue) -> None:
        """Queue all that is held, and only then forget it. Doing so twice changes nothing."""
        if not self.messages():
            return
        with self._locked() as file:
            content = file.read().rstrip(b"\0")
            for entry in _entries(content):
                if entry["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{self.path}: its format version needs a newer mtinv")
                if "id" in entry:
                    queue.submit_id(entry["id"], entry["again"], entry["force"])
                else:
                    queue.submit_all(_catalogue(entry), entry["again"], entry["force"])
            file.seek(0)
            file.write(bytes(len(content)))


def _entries(content: bytes) -> list[dict[str, Any]]:
    """A line that was cut short is passed over: its trigger was told that it had failed."""
    entries = []
    for line in content.rstrip(b"\0").splitlines():
        with suppress(ValueError):
            entries.append(json.loads(line))
    return entries


def _catalogue(entry: dict[str, Any]) -> Catalogue:
    contexts = {}
    for name, values in entry["contexts"].items():
        reported = values["reported"] and datetime.fromisoformat(values["reported"])
        contexts[name] = Context(**values | {"reported": reported})
    events = tuple(map(decode_event, entry["events"]))
    return Catalogue(events, (), tuple(entry["deleted_ids"]), contexts)


def submit_or_hold(
    message: str | Catalogue, queue: Queue, again: bool, force: bool
) -> dict[str, str]:
    """Queue an event's ID, or the events of a file. Return what became of each, in words."""
    reserve = Reserve(queue.path.parent)
    try:
        reserve.submit_to(queue)
        if isinstance(message, str):
            queue.submit_id(message, again, force)
            news = {message: True}
        else:
            news = queue.submit_all(message, again, force)
    except (InputError, OSError) as error:
        try:
            reserve.hold(message, again, force)
        except OSError:
            raise error from None
        names = [message] if isinstance(message, str) else [one.id for one in message.events]
        names += [] if isinstance(message, str) else message.deleted_ids
        return dict.fromkeys(names, f"held until it can be queued ({error})")
    reserve.set_aside()
    return {name: "queued" if is_news else "nothing new" for name, is_news in news.items()}
