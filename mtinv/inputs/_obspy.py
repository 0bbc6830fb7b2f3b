"""Calls to ObsPy's readers, which keep state in C libraries and in the warning filters."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def using_obspy() -> Iterator[list[warnings.WarningMessage]]:
    """One thread at a time. Warnings are collected, and not shown."""
    with _LOCK, warnings.catch_warnings(record=True, action="always") as warned:
        yield warned
