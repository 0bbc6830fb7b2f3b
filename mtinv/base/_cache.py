"""Keeps costly steps between runs on the same records. Outside a ``Cache``, nothing is kept."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_KEPT_RUNS = 6  # what none of so many runs has used is let go
_current: "ContextVar[Cache | None]" = ContextVar("cache", default=None)


class Cache:
    """For one thread at a time, and for runs that differ only in the analyst's choices.

    One ``for_any_settings`` keeps only what follows from its arguments alone, for one run more.
    """

    def __init__(self, for_any_settings: bool = False) -> None:
        self.for_any_settings = for_any_settings
        self.values: dict[Hashable, tuple[int, Any, object]] = {}
        self.runs = 0

    @contextmanager
    def run(self) -> Iterator[None]:
        self.runs += 1
        kept_runs = 1 if self.for_any_settings else _KEPT_RUNS
        self.values = {k: v for k, v in self.values.items() if self.runs - v[0] <= kept_runs}
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


def cached(work: Callable[..., T], *arguments: Any, **constant: Any) -> T:
    """Return ``work`` of these arguments, from the cache if it has been done.

    An array counts as the same argument only if it is the same object. The ``constant`` arguments
    must follow from the others, or never change.
    """
    if (cache := _current.get()) is None or (constant and cache.for_any_settings):
        return work(*arguments, **constant)
    key = (work, *(one if isinstance(one, Hashable) else id(one) for one in arguments))
    value: T = cache.values[key][1] if key in cache.values else work(*arguments, **constant)
    # The arguments are kept too, so that no other array can take the identity of one.
    cache.values[key] = (cache.runs, value, arguments)
    return value
