"""Shares the rendering of many events between processes."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context, parent_process
from threading import Thread
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")

# A process takes as long to start as about so many events take to render.
_LEAST_ITEMS_EACH = 20
_AHEAD_EACH = 4


def made_ahead(
    make: Callable[[Item], Made], items: Sequence[Item], processes: int
) -> Iterator[Made | None]:
    """Yield what other processes make of each item, in order.

    None leaves an item to the caller: there are too few to share, or a process failed at it.
    """
    processes = min(processes, len(items) // _LEAST_ITEMS_EACH)
    done = 0
    if processes > 1:
        pool = ProcessPoolExecutor(processes, get_context("spawn"), _start)
        with pool, suppress(BrokenExecutor, OSError):
            under_way: deque[Future[Made]] = deque()
            while done < len(items):
                first = done + len(under_way)
                wanted = items[first : done + _AHEAD_EACH * processes]
                under_way.extend(pool.submit(make, item) for item in wanted)
                next_one = under_way.popleft()
                done += 1
                yield None if next_one.exception() else next_one.result()
    yield from [None] * (len(items) - done)


def _start() -> None:
    """A service's new event comes first, and no process outlives a parent that was killed."""
    if hasattr(os, "nice"):
        os.nice(10)

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    Thread(target=end_with_parent, daemon=True).start()
