"""Calls to ObsPy's readers, which keep state in C libraries and in the warning filters."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def using_obspy() -> Iterator[None]:
    """One thread at a time, and no warnings."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        yield
