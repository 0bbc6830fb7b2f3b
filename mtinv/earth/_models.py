"""Which velocity model an event gets, and where its Green's functions come from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

import greens
from greens import GreensError, VelocityModel
from mtinv.base import Event, InputError, stamp, value_for
from mtinv.settings import CONFIGS, MODEL_NAMES, Settings, region_of
from mtinv.solution import Solution, StoredModel

ModelSource = str | Path | VelocityModel
Reporter = Callable[[str], AbstractContextManager[Callable[[float], None] | None]]
_HDF5_MARK = b"\x89HDF"
_WIDEST_STEP_KM = 5  # that interpolation is tested for


@contextmanager
def _silent(_: str) -> Iterator[None]:
    yield


@dataclass
class Process:
    """What a command or worker sets once: its threads (0 for all cores) and its progress bar."""

    threads: int = 0
    reporter: Reporter = _silent


PROCESS = Process()


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except GreensError as error:
        raise InputError(str(error)) from None


def is_library(source: ModelSource) -> bool:
    if isinstance(source, VelocityModel) or not Path(source).is_file():
        return False
    with Path(source).open("rb") as file:
        return file.read(4) == _HDF5_MARK or Path(source).suffix.lower() in (".h5", ".hdf5")


def load_model(source: ModelSource) -> VelocityModel:
    """Read a velocity model.

    Parameters
    ----------
    source : str, path or greens.VelocityModel
        ``"iberia"``, ``"canarias"``, a model file, or a library.

    Returns
    -------
    greens.VelocityModel

    Examples
    --------
    >>> load_model("iberia").tops_km.tolist()
    [0.0, 11.0, 24.0, 31.0]
    """
    if isinstance(source, VelocityModel):
        return source
    with _as_input_errors():
        if _is_name(source):
            return greens.read_model(CONFIGS / f"{str(source).lower()}.txt")
        path = Path(source).expanduser()
        if not path.is_file():
            raise InputError(f"{source}: neither a model file nor one of {', '.join(MODEL_NAMES)}")
        return (
            _library_file(path, stamp(path)).model if is_library(path) else greens.read_model(path)
        )


def _is_name(source: ModelSource) -> bool:
    return isinstance(source, str) and source.lower() in MODEL_NAMES


@lru_cache(maxsize=4)
def _library_file(path: Path, _stamp: tuple[int, int]) -> "greens.Library":
    return greens.Library(path)


@lru_cache(maxsize=4)
def _cached_library(model: VelocityModel, grid: "greens.Grid", _folder: Path) -> "greens.Library":
    with PROCESS.reporter(f"Building the {model.name} library") as progress:
        return greens.cached_library(model, grid, threads=PROCESS.threads, progress=progress)


@dataclass(frozen=True)
class GreensSource:
    """A model with a library if it has a grid; otherwise it is computed for each event."""

    model: VelocityModel
    grid: "greens.Grid | None" = None
    file: Path | None = None

    @classmethod
    def of(cls, source: ModelSource, for_many_events: bool = False) -> "GreensSource":
        model = load_model(source)
        if not isinstance(source, VelocityModel) and not _is_name(source) and is_library(source):
            path = Path(source).absolute()
            return cls(model, _library_file(path, stamp(path)).grid, path)
        return cls(model, greens.Grid() if for_many_events or _is_name(source) else None)

    @classmethod
    def restored(cls, stored: StoredModel) -> "GreensSource":
        with _as_input_errors():
            model = VelocityModel(stored.layers, stored.name, stored.notes)
            return cls(model, greens.Grid(**stored.grid) if stored.grid else None)

    def stored(self) -> StoredModel:
        model, grid = self.model, asdict(self.grid) if self.grid else None
        return StoredModel(name=model.name, layers=model.layers, notes=model.notes, grid=grid)

    @property
    def depths_km(self) -> tuple[float, ...]:
        return (self.grid or greens.Grid()).depths_km

    def library(self) -> "greens.Library":
        from greens import cache_folder

        with _as_input_errors():
            if self.file and self.file.is_file():  # a batch worker may not have it
                return _library_file(self.file, stamp(self.file))
            return _cached_library(self.model, self.grid or greens.Grid(), cache_folder())

    def functions(
        self, distances_km: Sequence[float], depths_km: Sequence[float]
    ) -> "greens.Greens":
        """From the library where it reaches, and computed directly where it does not."""
        with _as_input_errors():
            if self._covers(distances_km, depths_km):
                return self.library().get(distances_km, depths_km)
            return greens.compute(self.model, distances_km, depths_km, threads=PROCESS.threads)

    def _covers(self, distances_km: Sequence[float], depths_km: Sequence[float]) -> bool:
        if self.grid is None or not set(depths_km) <= set(self.grid.depths_km):
            return False
        nodes = self.grid.distances_km
        dense = len(nodes) >= 4 and np.diff(nodes).max() <= _WIDEST_STEP_KM
        return dense and nodes[0] <= min(distances_km) and max(distances_km) <= nodes[-1]


@dataclass(frozen=True)
class Models:
    """The event's model, and those of chosen stations by pattern."""

    main: GreensSource
    by_station: Mapping[str, GreensSource] = field(default_factory=dict)

    @classmethod
    def of_solution(cls, solution: Solution) -> "Models":
        others = {name: GreensSource.restored(one) for name, one in solution.station_models.items()}
        return cls(GreensSource.restored(solution.model), others)

    def functions(
        self, distances_km: Mapping[str, float], depths_km: Sequence[float]
    ) -> "list[greens.Greens]":
        """For each station in turn."""
        sources = {name: value_for(self.by_station, name) or self.main for name in distances_km}
        found = {}
        for source in dict.fromkeys(sources.values()):
            names = [name for name in sources if sources[name] == source]
            together = source.functions([distances_km[name] for name in names], depths_km)
            for i, name in enumerate(names):
                own = slice(i, i + 1)
                found[name] = replace(
                    together, data=together.data[own], distances_km=together.distances_km[own]
                )
        return [found[name] for name in distances_km]


def models_for(event: Event, settings: Settings, model: ModelSource | None = None) -> Models:
    """The model given, else that of the settings, else that of the epicentre's region."""
    if model := model or settings.manual.model:
        main = GreensSource.of(model)
    elif region := region_of(event, settings):
        main = GreensSource.of(region.model, for_many_events=True)
    else:
        raise InputError(
            f"the epicentre ({event.latitude:g}, {event.longitude:g}) is in none of the regions "
            f"({', '.join(region.name for region in settings.regions)}); give a model with --model"
        )
    return Models(
        main, {name: GreensSource.of(one) for name, one in settings.manual.station_models.items()}
    )
