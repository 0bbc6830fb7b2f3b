"""Gives memory back to the system between earthquakes."""

import ctypes
import gc
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mtinv.earth import release_libraries

_IDLE_S = 3  # longer than the pause between two looks at an event that waits for data


class IdleMemory:
    """The libraries' files stay in the system's cache, from which the next event reads them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._last_used: float | None = None  # None once it has been given back

    @contextmanager
    def in_use(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users, self._last_used = self._users - 1, time.monotonic()

    def release_if_idle(self) -> None:
        with self._lock:
            if self._users or not self._last_used or time.monotonic() < self._last_used + _IDLE_S:
                return
            self._last_used = None
        self.release()

    def release(self) -> None:
        release_libraries()
        gc.collect()
        # glibc keeps freed heap until it is told otherwise. Other C libraries have no such call.
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)
