"""A grid of Green's functions in an HDF5 file that describes and checks itself."""

import io
import json
import os
import threading
import zlib
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from filelock import FileLock
from numpy.typing import ArrayLike

from greens._errors import DamagedLibraryError, GreensError
from greens._functions import DELTA_S, FLAT_TO_HZ, NAMES, START_S, Greens
from greens._interpolate import interpolate, neighbours
from greens._limits import DEPTH_LIMITS_KM, DISTANCE_LIMITS_KM, Progress, checked
from greens._model import COLUMNS, VelocityModel

FORMAT = "mtinv-greens"
FORMAT_VERSION = 1
_CACHE_BYTES = 200_000_000
_DISTANCES_PER_SYNC = 16  # the disk takes these while the next are computed
_DESCRIPTION = {
    "format": FORMAT,
    "quantity": "displacement for a step of moment",
    "units": "m per N m",
    "axes": "distance depth function time",
    "functions": " ".join(NAMES),
    "model_columns": " ".join(COLUMNS),
}


@dataclass(frozen=True)
class Grid:
    """The nodes of a library.

    Parameters
    ----------
    distances_km : sequence of float
        Epicentral; by default 40-800 km every 5.
    depths_km : sequence of float
        Of the source; by default 0-150 km every 3.

    Examples
    --------
    >>> Grid((50, 40), (3,)).distances_km
    (40.0, 50.0)
    """

    distances_km: tuple[float, ...] = tuple(range(40, 801, 5))
    depths_km: tuple[float, ...] = tuple(range(0, 151, 3))

    def __post_init__(self) -> None:
        for what, limits in (
            ("distance", DISTANCE_LIMITS_KM),
            ("depth", DEPTH_LIMITS_KM),
        ):
            values = checked(getattr(self, f"{what}s_km"), what, limits)
            object.__setattr__(self, f"{what}s_km", tuple(np.unique(values).tolist()))


def build_library(
    model: VelocityModel,
    path: str | Path,
    grid: Grid | None = None,
    *,
    threads: int = 0,
    progress: Progress | None = None,
) -> "Library":
    """Compute a library and write it. The file appears only when it is complete.

    Parameters
    ----------
    model : VelocityModel
    path : str or path
        Of the HDF5 file.
    grid : Grid, optional
    threads : int
        How many to use; 0 for every core.
    progress : callable, optional
        It is given the share done, from 0 to 1.

    Returns
    -------
    Library
    """
    path = Path(path)
    try:
        with lock_for(path):
            write_library(model, path, grid or Grid(), threads, progress)
    except OSError as error:
        raise GreensError(f"{path}: cannot write the library: {error}") from error
    return Library(path)


def lock_for(path: Path) -> FileLock:
    """The lock that builders of one file share. The system frees it if its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path.with_name(f".{path.name}.lock"))


class _HeldErrors(io.FileIO):
    """A file that keeps a failed write from HDF5, which would crash the process on closing it."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        return (size or 0) if self.error else super().truncate(size)

    def sync(self) -> None:
        try:
            os.fsync(self.fileno())
        except OSError as error:
            self.error = error

    def raise_error(self) -> None:
        if self.error:
            raise self.error


def write_library(
    model: VelocityModel, path: Path, grid: Grid, threads: int, progress: Progress | None
) -> None:
    """Call with the lock held: it makes the partial file, which a killed build leaves, ours."""
    from greens._solver import series_by_distance  # it is slow to load

    distances, depths = np.array(grid.distances_km), np.array(grid.depths_km)
    partial = path.with_name(f".{path.name}.partial")
    try:
        # This file layout checksums its own structure; fixed-length text stays within it.
        with (
            _HeldErrors(partial, "w+") as raw,
            ThreadPoolExecutor(1) as background,
            h5py.File(raw, "w", libver="v110") as file,
        ):
            checksums = []
            blocks = series_by_distance(model, distances, depths, threads, progress)
            for i, block in enumerate(blocks):
                if i == 0:
                    data = file.create_dataset("greens", (len(distances), *block.shape), "<f4")
                data[i] = block
                raw.raise_error()
                if (i + 1) % _DISTANCES_PER_SYNC == 0:
                    background.submit(raw.sync)
                checksums.append(zlib.crc32(block.data))
            tables = (np.array(model.layers), distances, depths, np.array(checksums, "<u4"))
            for name, table in zip(_TABLES, tables):
                file[name] = table
            texts = {"model_name": json.dumps(model.name), "model_notes": json.dumps(model.notes)}
            for name, text in (_DESCRIPTION | texts).items():
                file.attrs[name] = np.bytes_(text)
            file.attrs.update(start_s=START_S, delta_s=DELTA_S, flat_to_hz=FLAT_TO_HZ)
            file.attrs.update(format_version=FORMAT_VERSION, tables_crc32=_checksum(tables))
        raw.raise_error()
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


_TABLES = ("model", "distance_km", "depth_km", "crc32")


def _checksum(tables: tuple[np.ndarray, ...]) -> int:
    return zlib.crc32(b"".join(table.tobytes() for table in tables))


class Library:
    """An open library of Green's functions. Threads may share it.

    Parameters
    ----------
    path : str or path
        Of the HDF5 file.

    Attributes
    ----------
    model : VelocityModel
    grid : Grid
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._lock = threading.RLock()
        self._blocks: OrderedDict[int, np.ndarray] = OrderedDict()
        self._open()

    def _open(self) -> None:
        if not self.path.is_file():
            raise GreensError(f"{self.path}: no such library")
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                self._attributes = attributes = dict(file.attrs)
                if attributes.get("format") != FORMAT.encode():
                    raise DamagedLibraryError(f"{self.path}: not a library of Green's functions")
                if attributes["format_version"] > FORMAT_VERSION:
                    raise GreensError(
                        f"{self.path}: format version {attributes['format_version']} is newer "
                        f"than this program's {FORMAT_VERSION}; upgrade mtinv"
                    )
                tables = tuple(file[name][()] for name in _TABLES)
                self._shape = file["greens"].shape
        except (OSError, KeyError, RuntimeError) as error:
            raise self._damaged("it cannot be opened") from error
        if _checksum(tables) != attributes["tables_crc32"]:
            raise self._damaged("its model or grid fails the checksum")
        layers, self._distances, self._depths, self._checksums = tables
        name, notes = (json.loads(attributes[key]) for key in ("model_name", "model_notes"))
        self.model = VelocityModel(layers, name, notes)
        self.grid = Grid(self._distances, self._depths)

    def _damaged(self, how: str) -> DamagedLibraryError:
        return DamagedLibraryError(f"{self.path}: damaged library, {how}; build it again")

    def info(self) -> dict[str, Any]:
        """What the file says of itself."""
        plain = {
            name: value.decode() if isinstance(value, bytes) else value.item()
            for name, value in self._attributes.items()
            if name not in ("tables_crc32", "model_name", "model_notes")
        }
        return plain | {"model_name": self.model.name, "samples": self._shape[-1]}

    def verify(self) -> None:
        """Read the whole file against its checksums."""
        for index in range(len(self._distances)):
            with self._lock:
                self._read([index])

    def release(self) -> None:
        """Free the memory of the functions read so far. They are read again when needed."""
        with self._lock:
            self._blocks.clear()

    def get(self, distances_km: ArrayLike, depths_km: ArrayLike | None = None) -> Greens:
        """Interpolate the functions to any distances within the grid.

        Parameters
        ----------
        distances_km : array_like
            Epicentral, in km.
        depths_km : array_like, optional
            Some of the grid's depths, in km; by default all.

        Returns
        -------
        Greens
        """
        distances = checked(distances_km, "distance", tuple(self._distances[[0, -1]]))
        data = np.zeros((len(distances), *self._shape[1:]), np.float32)
        for distance, out in zip(distances, data):
            nodes = neighbours(self._distances, distance)
            interpolate(self._distances[nodes], self._nodes(nodes), distance, self._depths, out)
        depths = self._depths
        if depths_km is not None and not np.array_equal(np.asarray(depths_km), depths):
            depths = np.atleast_1d(np.asarray(depths_km, dtype=float))
            for depth in np.setdiff1d(depths, self._depths):
                raise GreensError(f"{self.path}: the library has no depth of {depth:g} km")
            data = data[:, np.searchsorted(self._depths, depths)]
        timing = (float(self._attributes[name]) for name in ("start_s", "delta_s"))
        return Greens(data, distances, depths, *timing)

    def _nodes(self, indices: range) -> list[np.ndarray]:
        with self._lock:
            if missing := [index for index in indices if index not in self._blocks]:
                self._blocks.update(self._read(missing))
            blocks = [self._blocks[index] for index in indices]
            for index in indices:
                self._blocks.move_to_end(index)
            while len(self._blocks) * blocks[0].nbytes > _CACHE_BYTES:
                self._blocks.popitem(last=False)
            return blocks

    def _read(self, indices: list[int]) -> dict[int, np.ndarray]:
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                data = file["greens"]
                blocks = {index: data[index] for index in indices}
        except (OSError, KeyError, IndexError, RuntimeError) as error:
            raise self._damaged("it cannot be read") from error
        for index, block in blocks.items():
            if zlib.crc32(block.data) != self._checksums[index]:
                raise self._damaged(f"{self._distances[index]:g} km fails its checksum")
        return blocks
