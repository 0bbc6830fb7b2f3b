"""Which velocity model an event gets, and where its Green's functions come from."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

import greens
from greens import VelocityModel
from mtinv.base import Event, cached, stamp, value_for
from mtinv.earth._libraries import PROCESS, cached_library, library_file
from mtinv.earth._reading import ModelSource, as_input_errors, is_library, is_name, load_model
from mtinv.settings import Settings, region_of
from mtinv.solution import Solution, StoredModel

log = logging.getLogger("mtinv")

_Shares = list[tuple["greens.Grid", list[float]]]
_WIDEST_STEP_KM = 5  # that interpolation is tested for
# Near the source, the waves change faster with distance.
_NEAR_FROM_KM, _NEAR_STEP_KM = 5, 2
_OVERHEAD_KM = (1, 2, 3, 4, 5, 6)
# Its crust is an average continent's, 35 km thick. That of PREM is averaged with the oceans'.
_OUTSIDE_THE_REGIONS = "ak135"
# When the cache last failed to give each library. Building it again can take seconds.
_failed: "dict[tuple[Path, VelocityModel, greens.Grid], float]" = {}
_RETRY_S = 600


@dataclass(frozen=True)
class GreensSource:
    """A model with a library if it has a grid; otherwise it is computed for each event."""

    model: VelocityModel
    grid: "greens.Grid | None" = None
    file: Path | None = None

    @classmethod
    def of(cls, source: ModelSource, for_many_events: bool = False) -> "GreensSource":
        model = load_model(source)
        if not isinstance(source, VelocityModel) and not is_name(source) and is_library(source):
            path = Path(source).absolute()
            return cls(model, library_file(path, stamp(path)).grid, path)
        return cls(model, greens.Grid() if for_many_events or is_name(source) else None)

    @classmethod
    def restored(cls, stored: StoredModel) -> "GreensSource":
        with as_input_errors():
            model = VelocityModel(stored.layers, stored.name, stored.notes)
            return cls(model, greens.Grid(**stored.grid) if stored.grid else None)

    def stored(self) -> StoredModel:
        model, grid = self.model, asdict(self.grid) if self.grid else None
        return StoredModel(name=model.name, layers=model.layers, notes=model.notes, grid=grid)

    @property
    def depths_km(self) -> tuple[float, ...]:
        return (self.grid or greens.Grid()).depths_km

    def library(self) -> "greens.Library":
        with as_input_errors():
            return self._library(self.grid or greens.Grid())

    def _library(self, grid: "greens.Grid") -> "greens.Library":
        if grid == self.grid and self.file and self.file.is_file():  # a worker may not have it
            return library_file(self.file, stamp(self.file))
        is_supplement = grid != (self.grid or greens.Grid())
        return cached_library(self.model, grid, is_supplement, greens.cache_folder())

    def supplements(self, fine_km: Sequence[float]) -> "list[greens.Grid]":
        """The grids that add near distances and these depths to the library. They are cached."""
        return list(_supplements(self.grid, tuple(fine_km))) if self.grid and fine_km else []

    def load(self, fine_km: Sequence[float]) -> str:
        """Build what is missing of the library and its supplements, and read them through.

        Return why the cache cannot keep them, if it cannot.
        """
        with as_input_errors():
            try:
                for grid in (self.grid or greens.Grid(), *self.supplements(fine_km)):
                    self._library(grid).verify()
            except greens.CacheError as error:
                return str(error)
        return ""

    def functions(
        self,
        distances_km: Sequence[float],
        depths_km: Sequence[float],
        fine_km: Sequence[float] = (),
    ) -> "list[greens.Greens]":
        """For each distance: from libraries if they reach them all, and else computed directly."""
        depths = tuple(depths_km)
        with as_input_errors():
            found = [
                cached(GreensSource._looked_up, self, km, depths, tuple(fine_km))
                for km in distances_km
            ]
            if all(found):
                return [one for one in found if one]
            return cached(GreensSource._computed, self, tuple(distances_km), depths)

    def _looked_up(
        self, distance_km: float, depths_km: Sequence[float], fine_km: Sequence[float]
    ) -> "greens.Greens | None":
        grids = [self.grid, *self.supplements(fine_km)] if self.grid else []
        shares = _shared_out(grids, distance_km, depths_km)
        keys = [(greens.cache_folder(), self.model, grid) for grid, _ in shares]
        now = time.monotonic()
        if not shares or any(now < _failed.get(key, -np.inf) + _RETRY_S for key in keys):
            return None
        try:
            return self._joined(shares, distance_km, depths_km)
        except greens.CacheError as error:
            log.warning("%s. Meanwhile the functions are computed for each event.", error)
            _failed.update(dict.fromkeys(keys, now))
            return None

    def _computed(
        self, distances_km: Sequence[float], depths_km: Sequence[float]
    ) -> "list[greens.Greens]":
        # As in a library, a depth in the water of a station's own model stands for its sea floor.
        solid_km = np.maximum(depths_km, self.model.water_km)
        found = greens.compute(self.model, distances_km, solid_km, threads=PROCESS.threads)
        found = replace(found, depths_km=np.array(depths_km, float))
        return [
            replace(found, data=data[None], distances_km=np.array([distance_km]))
            for data, distance_km in zip(found.data, found.distances_km)
        ]

    def _joined(
        self, shares: "_Shares", distance_km: float, depths_km: Sequence[float]
    ) -> "greens.Greens":
        parts = [self._library(grid).get([distance_km], own) for grid, own in shares]
        if len(parts) == 1:
            return parts[0]
        length = min(part.data.shape[-1] for part in parts)
        data = np.empty((1, len(depths_km), len(greens.NAMES), length), np.float32)
        for part in parts:
            data[:, np.isin(depths_km, part.depths_km)] = part.data[..., :length]
        return replace(parts[0], data=data, depths_km=np.array(depths_km, float))


@lru_cache(maxsize=16)
def _supplements(grid: "greens.Grid", fine_km: tuple[float, ...]) -> "tuple[greens.Grid, ...]":
    nodes, depths_km = grid.distances_km, grid.depths_km
    near_km = np.arange(_NEAR_FROM_KM, nodes[0] + 3 * _NEAR_STEP_KM, _NEAR_STEP_KM)
    near = [greens.Grid(tuple(near_km), (*depths_km, *fine_km))] if len(near_km) > 3 else []
    near += [greens.Grid(_OVERHEAD_KM, (*depths_km, *fine_km))] if near else []
    missing = tuple(set(fine_km) - set(depths_km))
    return (*near, greens.Grid(nodes, missing)) if missing else tuple(near)


def _shared_out(
    grids: "list[greens.Grid]", distance_km: float, depths_km: Sequence[float]
) -> "_Shares":
    """Each depth goes to the first grid that has it at this distance. Empty if one has none."""
    shares, wanted = [], set(depths_km)
    for grid in grids:
        nodes, own = grid.distances_km, wanted & set(grid.depths_km)
        dense = len(nodes) >= 4 and np.diff(nodes).max() <= _WIDEST_STEP_KM
        if own and dense and nodes[0] <= distance_km <= nodes[-1]:
            shares.append((grid, sorted(own)))
            wanted -= own
    return [] if wanted else shares


@dataclass(frozen=True)
class Models:
    """The event's model, and those of chosen stations by pattern."""

    main: GreensSource
    by_station: Mapping[str, GreensSource] = field(default_factory=dict)

    @classmethod
    def of_solution(cls, solution: Solution) -> "Models":
        others = {name: GreensSource.restored(one) for name, one in solution.station_models.items()}
        return cls(GreensSource.restored(solution.model), others)

    def of_station(self, name: str) -> GreensSource:
        return value_for(self.by_station, name) or self.main

    def functions(
        self,
        distances_km: Mapping[str, float],
        depths_km: Sequence[float],
        fine_km: Sequence[float] = (),
    ) -> "list[greens.Greens]":
        """For each station in turn."""
        sources = {name: self.of_station(name) for name in distances_km}
        found: dict[str, greens.Greens] = {}
        for source in dict.fromkeys(sources.values()):
            own = {name: km for name, km in distances_km.items() if sources[name] == source}
            found.update(zip(own, source.functions([*own.values()], depths_km, fine_km)))
        return [found[name] for name in distances_km]


def models_for(event: Event, settings: Settings, model: ModelSource | None = None) -> Models:
    """The model given, else that of the settings, else the region's, else a plain continent."""
    if model := model or settings.manual.model:
        main = GreensSource.of(model)
    elif region := region_of(event, settings):
        main = GreensSource.of(region.model, for_many_events=True)
    else:
        plain = load_model(_OUTSIDE_THE_REGIONS)
        note = (
            f"The epicentre is in none of the regions, so {plain.name}, a plain continental model, "
            "was taken. A regional one (--model) fits better."
        )
        main = GreensSource(replace(plain, notes=(note, *plain.notes)), greens.Grid())
    return Models(
        main, {name: GreensSource.of(one) for name, one in settings.manual.station_models.items()}
    )
