"""Servers' replies, kept in the cache folder. If that cannot be written, memory keeps them."""

import time
from contextlib import suppress
from pathlib import Path

from mtinv.base import read_bytes, stamp, write_atomic

KEPT_REPLIES = 16  # enough for all the centres that a router names


class ReplyStore:
    def __init__(self) -> None:
        self._unwritten: dict[Path, tuple[int, bytes]] = {}

    def put(self, path: Path, content: bytes) -> None:
        self._unwritten.pop(path, None)
        try:
            write_atomic(path, content)
        except OSError:
            kept = [*self._unwritten.items(), (path, (time.time_ns(), content))]
            self._unwritten = dict(kept[-KEPT_REPLIES:])

    def stamp(self, path: Path) -> tuple[int, int]:
        """Return a reply's size and its time in ns; zeros if there is none."""
        held = self._unwritten.get(path)
        return (len(held[1]), held[0]) if held else stamp(path)

    def read(self, path: Path) -> bytes:
        return held[1] if (held := self._unwritten.get(path)) else read_bytes(path)

    def discard(self, path: Path) -> None:
        self._unwritten.pop(path, None)
        with suppress(OSError):
            path.unlink()

    def best(self, path: Path) -> Path | None:
        """Return this reply if it is there, and else the newest of its folder."""
        known = [one for one in list(self._unwritten) if one.parent == path.parent]
        with suppress(OSError):
            known += path.parent.glob("*.xml")
        return max(known, key=lambda one: (one == path, self.stamp(one)[1]), default=None)
