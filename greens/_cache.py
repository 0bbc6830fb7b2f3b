"""Libraries that are built on first use, and built again if they are found damaged."""

import hashlib

import numpy as np

from greens._errors import CacheError, DamagedLibraryError, GreensError
from greens._folder import cache_folder
from greens._library import FORMAT_VERSION, Grid, Library, lock_for, write_library
from greens._limits import Progress
from greens._model import VelocityModel

# Raise this when the solver's numbers change by more than its own error, to retire the caches.
_SOLVER_VERSION = 1


def cached_library(
    model: VelocityModel,
    grid: Grid | None = None,
    *,
    threads: int = 0,
    progress: Progress | None = None,
) -> Library:
    """Open a model's library in the cache, and build it if it is missing or damaged.

    Parameters
    ----------
    model, grid, threads, progress
        As for `build_library`.

    Returns
    -------
    Library
    """
    return _CachedLibrary(model, grid or Grid(), threads, progress)


class _CachedLibrary(Library):
    def __init__(
        self, model: VelocityModel, grid: Grid, threads: int, progress: Progress | None
    ) -> None:
        identity = (FORMAT_VERSION, _SOLVER_VERSION, model.layers, grid)
        key = hashlib.sha256(repr(identity).encode()).hexdigest()[:20]
        self._recipe = (model, grid, threads, progress)
        super().__init__(cache_folder() / "greens" / f"{key}.h5")

    def _open(self) -> None:
        try:
            super()._open()
        except GreensError:
            self._repair()
        self.model = self._recipe[0]

    def _read(self, indices: list[int]) -> dict[int, np.ndarray]:
        try:
            return super()._read(indices)
        except DamagedLibraryError:
            self._repair()
            return super()._read(indices)

    def _repair(self) -> None:
        model, grid, threads, progress = self._recipe
        try:
            with lock_for(self.path):
                try:  # Another process may have built it while this one waited.
                    Library(self.path).verify()
                except GreensError:
                    write_library(model, self.path, grid, threads, progress)
        except OSError as error:
            raise CacheError(
                f"cannot write the library {self.path}: {error}; set MTINV_CACHE to another folder"
            ) from error
        super()._open()
