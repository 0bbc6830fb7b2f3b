"""The libraries that this process keeps open, and how it builds them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from weakref import WeakSet

import greens
from greens import VelocityModel

Reporter = Callable[[str], AbstractContextManager[Callable[[float], None] | None]]


@contextmanager
def _silent(_: str) -> Iterator[None]:
    yield


@dataclass
class Process:
    """What a command or worker sets once: its threads (0 for all cores) and its progress bar."""

    threads: int = 0
    reporter: Reporter = _silent


PROCESS = Process()
_open_libraries: "WeakSet[greens.Library]" = WeakSet()


def release_libraries() -> None:
    """Free the memory of the functions that have been read from any library."""
    for library in list(_open_libraries):
        library.release()


@lru_cache(maxsize=4)
def library_file(path: Path, _stamp: tuple[int, int]) -> "greens.Library":
    _open_libraries.add(library := greens.Library(path))
    return library


@lru_cache(maxsize=12)
def cached_library(
    model: VelocityModel, grid: "greens.Grid", is_supplement: bool, _folder: Path
) -> "greens.Library":
    reporter = _silent if is_supplement else PROCESS.reporter  # a supplement takes a moment
    with reporter(f"Building the {model.name} library") as progress:
        library = greens.cached_library(model, grid, threads=PROCESS.threads, progress=progress)
    _open_libraries.add(library)
    return library
