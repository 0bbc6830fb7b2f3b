"""Everything that least squares needs of the waveforms, formed once.

After this, any set of stations, weights and shifts costs only small sums and a 5x5 solve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtinv.base import cached
from mtinv.inversion._basis import SHIFT_STEP_S, Waveforms, delayed
from mtinv.inversion._kernels import gram_and_correlation

# Shifts tabulated beyond those allowed, for the uncertainty's own errors of timing.
_SPARE_STEPS = 4


@dataclass(frozen=True, eq=False)
class Tables:
    """Arrays by window. ``owner`` is each window's station; shifts are those of ``shifts_s``."""

    window_gram: np.ndarray  # [window, depth, element, element]
    window_correlation: np.ndarray  # [window, depth, element, shift]
    window_energy: np.ndarray
    weights: np.ndarray  # within a station's own
    owner: np.ndarray
    shifts_s: np.ndarray  # [station, shift]
    bounds: np.ndarray  # [station, 2], the first and last allowed index

    def _by_station(self, values: np.ndarray) -> np.ndarray:
        """Weighted sums, with depth first."""
        shares = (self.owner == np.arange(len(self.bounds))[:, None]) * self.weights
        return np.ascontiguousarray(
            np.tensordot(shares.astype(values.dtype), values, 1).swapaxes(0, 1)
        )

    @cached_property
    def gram(self) -> np.ndarray:
        """[depth, station, element, element]."""
        return self._by_station(self.window_gram)

    @cached_property
    def correlation(self) -> np.ndarray:
        """[depth, station, element, shift]."""
        return self._by_station(self.window_correlation)

    @cached_property
    def energy(self) -> np.ndarray:
        return np.bincount(self.owner, self.weights * self.window_energy)

    def of_stations(self, stations: Sequence[int]) -> "Tables":
        """Stations must be in increasing order."""
        kept = np.isin(self.owner, stations)
        return Tables(
            self.window_gram[kept],
            self.window_correlation[kept],
            self.window_energy[kept],
            self.weights[kept],
            np.searchsorted(stations, self.owner[kept]),
            self.shifts_s[stations],
            self.bounds[stations],
        )

    def of_depths(self, depths: np.ndarray, by_window: bool = True) -> "Tables":
        """Unless ``by_window``, each station is one window, which is all that a search needs."""
        if not by_window:
            count = len(self.bounds)
            gram, correlation = self.gram[depths], self.correlation[depths]
            sums = (gram.swapaxes(0, 1), correlation.swapaxes(0, 1), self.energy)
            found = Tables(*sums, np.ones(count), np.arange(count), self.shifts_s, self.bounds)
            vars(found).update(gram=gram, correlation=correlation)
            return found
        gram, correlation = self.window_gram[:, depths], self.window_correlation[:, depths]
        return replace(self, window_gram=gram, window_correlation=correlation)

    def of_elements(self, count: int) -> "Tables":
        gram = np.ascontiguousarray(self.window_gram[..., :count, :count])
        correlation = np.ascontiguousarray(self.window_correlation[:, :, :count])
        return replace(self, window_gram=gram, window_correlation=correlation)

    def residuals(self, depth: int, coefficients: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Each window's energy of record less synthetic, unweighted."""
        windows = np.arange(len(self.owner))
        cross = self.window_correlation[windows, depth, :, shifts[self.owner]] @ coefficients
        synthetic = self.window_gram[:, depth] @ coefficients @ coefficients
        return np.maximum(self.window_energy - 2 * cross + synthetic, 0)


def tabulate(
    parts: Sequence[Waveforms], stations: Sequence[int] = (), weights: np.ndarray | None = None
) -> Tables:
    """``stations`` numbers each part's station, in rising order; by default each is its own."""
    stations = stations or range(len(parts))
    ranges = np.array([*dict(zip(stations, (part.shift_range_s for part in parts))).values()])
    steps = np.floor(np.diff(ranges)[:, 0] / 2 / SHIFT_STEP_S + 1e-9).astype(int)
    middle = steps.max() + _SPARE_STEPS
    shifts_s = ranges.mean(axis=1)[:, None] + SHIFT_STEP_S * np.arange(-middle, middle + 1)
    owner = np.repeat(stations, [len(part.observed) for part in parts])
    rows = [cached(_rows, part, tuple(shifts_s[i].tolist())) for part, i in zip(parts, stations)]
    gram, correlation = (np.array([one[k] for own in rows for one in own]) for k in (0, 1))
    energy = np.concatenate([np.sum(part.observed**2, axis=1) for part in parts])
    weights = np.ones(len(owner)) if weights is None else weights
    bounds = middle + np.c_[-steps, steps]
    return Tables(gram, correlation, energy, weights, owner, shifts_s, bounds)


def _rows(part: Waveforms, shifts_s: tuple[float, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    advanced = delayed(part.observed, -np.array(shifts_s)).astype(np.float32, order="C")
    for component, own_s in part.fixed_s.items():
        advanced[component] = delayed(part.observed[[component]], np.array([-own_s], float))
    return [gram_and_correlation(basis, record) for basis, record in zip(part.basis, advanced)]
