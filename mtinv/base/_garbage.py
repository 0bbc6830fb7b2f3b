"""Keeps Python's collector of cycles from slowing a process that solves many events."""

import gc

# An event makes many objects and hardly a cycle, so Python's own 700 would collect in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_garbage_seldom() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
