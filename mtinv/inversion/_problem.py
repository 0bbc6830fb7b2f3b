"""The chosen stations beside their synthetics, ready to be searched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from greens import Greens
from mtinv.base import value_for
from mtinv.inversion._basis import Waveforms, elementary_synthetics, window_taper
from mtinv.inversion._search import LEFT_OUT, Fits, search
from mtinv.inversion._tables import Tables, tabulate
from mtinv.records import Band
from mtinv.selection import Candidate
from mtinv.settings import Settings


@dataclass(frozen=True, eq=False)
class Problem:
    """Lists are by station. ``starts_s`` is the time of each one's first sample."""

    stations: list[Candidate]
    waveforms: list[Waveforms]
    starts_s: list[int]
    tables: Tables
    depths_km: np.ndarray
    band: Band
    half_duration_s: float
    settings: Settings

    @property
    def distances_km(self) -> np.ndarray:
        return np.array([station.record.distance_km for station in self.stations])

    @property
    def weights(self) -> np.ndarray:
        """Dreger's: distance over the least distance, unless the analyst gives one."""
        given = (value_for(self.settings.manual.weights, s.record.id) for s in self.stations)
        by_distance = self.distances_km / self.distances_km.min()
        return np.array([own or default for own, default in zip(given, by_distance)])

    def solve(self, without: int | None = None) -> Fits:
        weights = self.weights
        if without is not None:
            weights[without] *= LEFT_OUT
        floor = self.settings.inversion.damping_floor
        return search(self.tables, weights, floor, self.settings.manual.source == "dc")

    def synthetic(self, fits: Fits, station: int) -> np.ndarray:
        """Of the best fit, shifted, as [component, time]."""
        shift_s = self.tables.shifts_s[station, fits.shifts[0, station]]
        return self.waveforms[station].synthetic(fits.depth[0], fits.coefficients[0], shift_s)

    def without(self, names: set[str]) -> "Problem":
        kept = [i for i, station in enumerate(self.stations) if station.record.id not in names]
        if len(kept) == len(self.stations):
            return self
        return replace(
            self,
            stations=[self.stations[i] for i in kept],
            waveforms=[self.waveforms[i] for i in kept],
            starts_s=[self.starts_s[i] for i in kept],
            tables=self.tables.of_stations(kept),
        )


def set_up(
    stations: list[Candidate],
    greens: Sequence[Greens],
    band: Band,
    half_duration_s: float,
    settings: Settings,
) -> Problem:
    """``greens`` holds one distance for each station."""
    elements = 6 if settings.manual.source == "full" else 5
    waveforms, starts_s = [], []
    for station, functions in zip(stations, greens):
        shifts = _shift_range_s(station, half_duration_s, settings)
        margin = int(np.abs(shifts).max()) + 3
        start_s, end_s = (
            station.window[0] - margin,
            min(station.window[1], station.motion.end_s) + margin,
        )
        taper = window_taper(end_s - start_s, margin)
        basis = elementary_synthetics(
            functions.data[0],
            start_s - round(functions.start_s),
            taper,
            station.motion.directions,
            station.record.azimuth,
            elements,
            band,
            half_duration_s,
        )
        waveforms.append(Waveforms(station.motion.padded(start_s, end_s) * taper, basis, shifts))
        starts_s.append(start_s)
    tables = tabulate(waveforms)
    return Problem(
        stations, waveforms, starts_s, tables, greens[0].depths_km, band, half_duration_s, settings
    )


def _shift_range_s(
    station: Candidate, half_duration_s: float, settings: Settings
) -> tuple[float, float]:
    if (fixed := value_for(settings.manual.shifts_s, station.record.id)) is not None:
        return fixed, fixed
    rules = settings.inversion
    path_s = rules.shift_base_s + rules.shift_s_per_100_km * station.record.distance_km / 100
    # The centroid time of a large event is known no better than its half duration.
    most = min(path_s, rules.max_shift_s) + (
        half_duration_s if half_duration_s >= 1 and path_s else 0
    )
    return -most, most
