"""Requests that go on in the background, so that a slow server holds up nothing else."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

T = TypeVar("T")

_AT_ONCE = 4  # servers allow a client about five connections
_KEPT_S = 180


@dataclass
class _Errand(Generic[T]):
    done: threading.Event = field(default_factory=threading.Event)
    unread: bool = False
    asked: float = 0
    value: T | None = None
    error: Exception | None = None


class Background(Generic[T]):
    """The errands to one server. One that nobody asks after is forgotten."""

    def __init__(self) -> None:
        self._errands: dict[Hashable, _Errand[T]] = {}
        self._lock, self._slots = threading.Lock(), threading.Semaphore(_AT_ONCE)

    def get(self, key: Hashable, work: Callable[[], T], patience_s: float) -> tuple[T | None, bool]:
        """The newest value, and whether it is fresh. If not, the work is still going on."""
        with self._lock:
            now = time.monotonic()
            self._errands = {k: e for k, e in self._errands.items() if now - e.asked < _KEPT_S}
            errand = self._errands.setdefault(key, _Errand())
            errand.asked = now
            if starting := not errand.unread:
                errand.unread, errand.error = True, None
                errand.done.clear()
                threading.Thread(target=self._run, args=(errand, work), daemon=True).start()
        # Work that has outlasted one wait is not waited for again.
        if not errand.done.wait(patience_s if starting else 0):
            return errand.value, False
        errand.unread = False
        if errand.error:
            raise errand.error
        return errand.value, True

    def _run(self, errand: _Errand[T], work: Callable[[], T]) -> None:
        with self._slots:
            try:
                if time.monotonic() - errand.asked < _KEPT_S:
                    errand.value = work()
            except Exception as error:
                errand.error = error
        errand.done.set()
