"""The inner products that least squares needs of the waveforms, formed once.

With G a window's basis synthetics [time, basis tensor] and d(tau) its record advanced by a shift,
they are the Gram matrix G'G, the correlations G'd(tau), and the energy d'd. The squared residual of
the coefficients m is then

    |d(tau) - G m|^2 = d'd - 2 m'G'd(tau) + m'G'G m,

so any set of stations, weights and shifts costs only small sums and a 5x5 solve.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mtinv.base import cached
from mtinv.inversion._kernels import gram_and_correlation
from mtinv.inversion._synthetics import SHIFT_STEP_S, BasisSynthetics, delay_traces
from mtinv.inversion._windows import WindowSet

# Shifts tabulated beyond those allowed, for the posterior to sum over.
_SPARE_STEPS = 4


@dataclass(frozen=True, eq=False)
class Tables:
    """The inner products of each window, in m2, and their weighted sums for each station.

    Attributes
    ----------
    window_gram : [window, depth, basis tensor, basis tensor]
    window_correlation : [window, depth, basis tensor, shift]
    window_energy : [window]
    weights : [window]
        Within a station. The weights of whole stations are given to the search apart.
    station_index : [window]
    shifts_s : [station, shift]
        The shifts that are tabulated.
    limits : [station, 2]
        The first and the last index of ``shifts_s`` that the search may take.
    """

    window_gram: np.ndarray
    window_correlation: np.ndarray
    window_energy: np.ndarray
    weights: np.ndarray
    station_index: np.ndarray
    shifts_s: np.ndarray
    limits: np.ndarray

    @cached_property
    def gram(self) -> np.ndarray:
        """G'WG as [depth, station, basis tensor, basis tensor]."""
        return self._sum_by_station(self.window_gram)

    @cached_property
    def correlation(self) -> np.ndarray:
        """G'Wd as [depth, station, basis tensor, shift]."""
        return self._sum_by_station(self.window_correlation)

    @cached_property
    def energy(self) -> np.ndarray:
        """d'Wd as [station]."""
        return np.bincount(self.station_index, self.weights * self.window_energy)

    @property
    def is_allowed(self) -> np.ndarray:
        """Whether the search may take each shift, as [station, shift]."""
        index = np.arange(self.shifts_s.shape[1])
        return np.asarray((index >= self.limits[:, :1]) & (index <= self.limits[:, 1:]))

    def _sum_by_station(self, values: np.ndarray) -> np.ndarray:
        depths, weights = values.shape[1], self.weights.astype(values.dtype)
        sums = np.empty((depths, len(self.limits), *values.shape[2:]), values.dtype)
        # A station's windows are adjacent.
        edges = np.searchsorted(self.station_index, np.arange(len(self.limits) + 1)).tolist()
        for station, (first, stop) in enumerate(pairwise(edges)):
            total = weights[first:stop] @ values[first:stop].reshape(stop - first, -1)
            sums[:, station] = total.reshape(values.shape[1:])
        return sums

    def with_weights(self, weights: np.ndarray) -> "Tables":
        """Return the tables with other weights [window]."""
        return self if np.array_equal(weights, self.weights) else replace(self, weights=weights)

    def of_windows(self, kept: np.ndarray) -> "Tables":
        """Return the tables of the windows in a mask, and of the stations that have any."""
        if kept.all():
            return self
        stations, station_index = np.unique(self.station_index[kept], return_inverse=True)
        return Tables(
            self.window_gram[kept],
            self.window_correlation[kept],
            self.window_energy[kept],
            self.weights[kept],
            station_index,
            self.shifts_s[stations],
            self.limits[stations],
        )

    def of_depths(self, depths: np.ndarray) -> "Tables":
        """Return the tables at these indices of depth, with each station summed into one window."""
        count = len(self.limits)
        gram, correlation = self.gram[depths], self.correlation[depths]
        sums = (gram.swapaxes(0, 1), correlation.swapaxes(0, 1), self.energy)
        found = Tables(*sums, np.ones(count), np.arange(count), self.shifts_s, self.limits)
        vars(found).update(gram=gram, correlation=correlation)  # they need no summing again
        return found

    def of_basis(self, count: int) -> "Tables":
        """Return the tables of the five deviatoric basis tensors, or of all six."""
        return self if count == self.window_gram.shape[-1] else self._deviatoric

    @cached_property
    def _deviatoric(self) -> "Tables":
        gram, correlation = self.window_gram[..., :5, :5], self.window_correlation[:, :, :5]
        return replace(self, window_gram=gram, window_correlation=correlation)

    def residuals(self, depth: int, coefficients: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return |d - G m|^2 of each window in m2, unweighted.

        ``depth`` is an index, and ``shifts`` holds an index for each station.
        """
        windows = np.arange(len(self.station_index))
        correlation = self.window_correlation[windows, depth, :, shifts[self.station_index]]
        synthetic_energy = self.window_gram[:, depth] @ coefficients @ coefficients
        residuals = self.window_energy - 2 * correlation @ coefficients + synthetic_energy
        return np.maximum(residuals, 0)  # rounding may take a perfect fit below zero


def tabulate(windows: WindowSet) -> Tables:
    """Form the tables of a window set that has its synthetics, at each allowed shift."""
    limits_s = windows.by_station(windows.shift_limits_s)
    steps = np.floor(np.diff(limits_s)[:, 0] / 2 / SHIFT_STEP_S + 1e-9).astype(int)
    middle = steps.max() + _SPARE_STEPS
    shifts_s = limits_s.mean(axis=1)[:, None] + SHIFT_STEP_S * np.arange(-middle, middle + 1)
    by_station = [tuple(own) for own in shifts_s.tolist()]
    products = [
        cached(
            _inner_products,
            windows.observed[row],
            windows.basis[row],
            by_station[station] if np.isnan(fixed_s) else (fixed_s,) * shifts_s.shape[1],
        )
        for row, (station, fixed_s) in enumerate(zip(windows.station_index, windows.fixed_shift_s))
    ]
    gram, correlation, energy = map(np.array, zip(*products))
    limits = middle + np.c_[-steps, steps]
    return Tables(
        gram, correlation, energy, windows.weight, windows.station_index, shifts_s, limits
    )


def _inner_products(
    observed: np.ndarray, basis: BasisSynthetics, shifts_s: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, float]:
    advanced = delay_traces(observed[None].astype(np.float32), -np.array(shifts_s))[0]
    gram, correlation = gram_and_correlation(basis.factors, basis.functions, advanced)
    return gram, correlation, observed @ observed
