"""Everything that least squares needs of the waveforms, formed once.

After this, any set of stations, weights and shifts costs only small sums and a 5x5 solve.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mtinv.inversion._basis import SHIFT_STEP_S, Waveforms, delayed
from mtinv.inversion._kernels import gram_and_correlation

# Shifts tabulated beyond those allowed, for the uncertainty's own errors of timing.
_SPARE_STEPS = 4


@dataclass(frozen=True, eq=False)
class Tables:
    """Arrays by trace. ``owner`` is each trace's station; shifts are those of ``shifts_s``."""

    trace_gram: np.ndarray  # [trace, depth, element, element]
    trace_correlation: np.ndarray  # [trace, depth, element, shift]
    trace_energy: np.ndarray
    owner: np.ndarray
    shifts_s: np.ndarray  # [station, shift]
    bounds: np.ndarray  # [station, 2], the first and last allowed index

    def _by_station(self, values: np.ndarray) -> np.ndarray:
        return np.array([values[self.owner == s].sum(axis=0) for s in range(len(self.bounds))])

    @cached_property
    def gram(self) -> np.ndarray:
        """[depth, station, element, element]."""
        return np.ascontiguousarray(self._by_station(self.trace_gram).swapaxes(0, 1))

    @cached_property
    def correlation(self) -> np.ndarray:
        """[depth, station, element, shift]."""
        return np.ascontiguousarray(self._by_station(self.trace_correlation).swapaxes(0, 1))

    @cached_property
    def energy(self) -> np.ndarray:
        return np.bincount(self.owner, self.trace_energy)

    def of_stations(self, stations: Sequence[int]) -> "Tables":
        """Stations must be in increasing order."""
        kept = np.isin(self.owner, stations)
        return Tables(
            self.trace_gram[kept],
            self.trace_correlation[kept],
            self.trace_energy[kept],
            np.searchsorted(stations, self.owner[kept]),
            self.shifts_s[stations],
            self.bounds[stations],
        )

    def of_depths(self, depths: np.ndarray) -> "Tables":
        by_depth = (self.trace_gram[:, depths], self.trace_correlation[:, depths])
        return Tables(*by_depth, self.trace_energy, self.owner, self.shifts_s, self.bounds)


def tabulate(stations: Sequence[Waveforms]) -> Tables:
    ranges = np.array([station.shift_range_s for station in stations])
    steps = np.floor(np.diff(ranges)[:, 0] / 2 / SHIFT_STEP_S + 1e-9).astype(int)
    middle = steps.max() + _SPARE_STEPS
    shifts_s = ranges.mean(axis=1)[:, None] + SHIFT_STEP_S * np.arange(-middle, middle + 1)
    owner = np.repeat(np.arange(len(stations)), [len(station.observed) for station in stations])
    _, depths, elements, _ = stations[0].basis.shape
    gram = np.empty((len(owner), depths, elements, elements))
    correlation = np.empty((len(owner), depths, elements, shifts_s.shape[1]), np.float32)
    trace = 0
    for station, shifts in zip(stations, shifts_s):
        advanced = delayed(station.observed, -shifts).astype(np.float32, order="C")
        for basis, record in zip(station.basis, advanced):
            gram[trace], correlation[trace] = gram_and_correlation(basis, record)
            trace += 1
    energy = np.concatenate([np.sum(station.observed**2, axis=1) for station in stations])
    return Tables(gram, correlation, energy, owner, shifts_s, middle + np.c_[-steps, steps])
