"""Which wavenumbers the integral is summed over, and with what weights.

A sum with the step dk stands for rings of sources, 2 pi / dk apart (Bouchon 1981). No wave from the
nearest ring may arrive before the series ends, so P sets the step. Larger wavenumbers hold only
slower waves, and beyond the last surface wave none at all. There the rings may be nearer, and the
step is doubled as often as that allows. The doubling is our own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from greens._kernel import aligned_zeros

# A taper of the width w in wavenumber spreads a field over this many radians, or 40 / w km, beyond
# which exp(-11) of it is left.
_TAPER_RADIANS = 40
# Where waves travel, this share of the way from the nearest ring is left for that spread.
_SPREAD_SHARE = 0.2


@dataclass(frozen=True)
class Wavenumbers:
    """The sampling for receivers between two distances, and a series of this duration."""

    nearest_km: float
    farthest_km: float
    fastest_km_s: float
    duration_s: float

    @property
    def step(self) -> float:
        """The finest step, in 1/km."""
        return 2 * np.pi / (self.farthest_km + self.fastest_km_s * self.duration_s)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        """The multiples 2, 4, ... of the step whose rings keep clear of every receiver."""
        most = 2 * np.pi / self.step / (self.farthest_km + self.nearest_km)
        return tuple(2**power for power in range(1, int(np.ceil(np.log2(most)))))

    def count(self, last_wave: float) -> int:
        """Return how many of the finest steps reach to the end of the integral."""
        return int(np.ceil((last_wave + _TAPER_RADIANS / self.nearest_km) / self.step))

    def sample(self, omega: float, last_wave: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the wavenumbers, as multiples of the step, and their weights k dk / 2 pi.

        ``last_wave`` is a wavenumber beyond the slowest surface wave's, where the taper that ends
        the integral begins.
        """
        count = self.count(last_wave)
        indices, steps = np.arange(count), np.ones(count)
        for stride in self.strides:
            way_km = 2 * np.pi / (stride * self.step) - self.farthest_km
            # Either no wave travels, or none that can cover the way from the ring in time.
            slow_km_s = (1 - _SPREAD_SHARE) * way_km / self.duration_s
            tapers = (
                (last_wave, _TAPER_RADIANS / way_km),
                (omega / slow_km_s, _TAPER_RADIANS / (_SPREAD_SHARE * way_km)),
            )
            # Along the taper, every second wavenumber hands its share to its neighbours.
            handed = _rising_taper(self.step * indices[:: stride // 2], *min(tapers, key=sum))
            handed[1::2] *= -1
            steps[:: stride // 2] += stride // 2 * handed
        indices = np.flatnonzero(steps)
        k = self.step * indices
        ending = 1 - _rising_taper(k, last_wave, count * self.step - last_wave)
        weights = k * self.step * steps[indices] * ending / (2 * np.pi)
        weights[0] = self.step**2 / 12 / (2 * np.pi)  # the trapezoid rule's end correction
        return indices, weights


def _rising_taper(k: np.ndarray, start: float, width: float) -> np.ndarray:
    """Return an error function that rises from exactly 0 at ``start`` to exactly 1."""
    first, stop = np.searchsorted(k, (start, start + width))
    taper = np.zeros(len(k))
    rising = special.erf(6 * ((k[first:stop] - start) / width - 0.5)) / special.erf(3)
    taper[first:stop], taper[stop:] = (1 + rising) / 2, 1
    return taper


def bessel_table(wavenumbers: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return J0 to J3 of k r, as [order, wavenumber, distance]."""
    x = wavenumbers[:, None] * distances
    j0, j1, safe = special.j0(x), special.j1(x), np.maximum(x, 0.1)
    j2 = 2 * j1 / safe - j0
    j3 = 4 * j2 / safe - j1
    # The recurrence loses its digits at small arguments, where the series is exact enough.
    small = x[is_small := x < 0.1]
    j2[is_small] = small**2 / 8 * (1 - small**2 / 12)
    j3[is_small] = small**3 / 48 * (1 - small**2 / 16)
    return np.stack([j0, j1, j2, j3], out=aligned_zeros((4, *x.shape)))
