"""Where and when the source was, from the pattern of the stations' shifts."""

from dataclasses import dataclass

import numpy as np

from mtinv.base import destination_point
from mtinv.inversion._fit import Fit
from mtinv.inversion._synthetics import SHIFT_STEP_S
from mtinv.settings import Centroid

# Of Student's t. Its heavy tails keep one skipped cycle or one basin from moving the source.
_DEGREES_OF_FREEDOM = 4
_ITERATIONS = 10


@dataclass(frozen=True)
class Offset:
    """From the locator's epicentre and origin time."""

    north_km: float = 0
    east_km: float = 0
    delay_s: float = 0

    @property
    def km(self) -> np.ndarray:
        return np.array([self.north_km, self.east_km], float)

    def place(self, epicentre: tuple[float, float]) -> tuple[float, float]:
        """The latitude and longitude."""
        if not self.km.any():
            return epicentre
        azimuth = np.degrees(np.arctan2(self.east_km, self.north_km))
        latitude, longitude = destination_point(epicentre, azimuth, np.hypot(*self.km))
        return round(latitude, 5), round(longitude, 5)


@dataclass(frozen=True, eq=False)
class Location:
    """The estimate, the covariance of its position, and what of it stands out from chance."""

    estimate: Offset
    covariance: np.ndarray
    resolved: Offset


def locate_centroid(
    fit: Fit, current: Offset, speed_km_s: float, rules: Centroid, fixed: bool, held: bool
) -> Location:
    """Estimate the centroid's position and time from the stations' shifts.

    A source that lies towards a station makes its waves early. A station at the azimuth a, whose
    waves travel for t seconds at the speed v, has the shift

        tau = -(north cos a + east sin a) / v + delay + slowness t + error,

    where the slowness is the fraction by which the model is too fast. The four unknowns have
    Gaussian priors about the locator's origin, and the errors follow Student's t. The regression
    is by iteratively reweighted least squares. The method is our own.

    Parameters
    ----------
    fit
    current
        The source from which the windows and their synthetics were made.
    speed_km_s
        Of the waves that dominate the fit.
    rules
        The priors, and how large a step must be to count.
    fixed
        Whether the position must stay at ``current``.
    held
        Whether it stays only so that a result can be repeated, and is no surer for that.
    """
    if not rules.passes:
        return Location(current, np.zeros((2, 2)), current)
    windows = fit.windows
    azimuths = np.radians(windows.by_station(windows.azimuth))
    travel_s = windows.by_station(windows.distance_km) / speed_km_s
    towards = np.c_[np.cos(azimuths), np.sin(azimuths)] / speed_km_s
    design = np.c_[-towards, np.ones(len(travel_s)), travel_s]
    observed = fit.shifts_s - towards @ current.km
    variance = rules.site_s**2 + (rules.path * travel_s) ** 2 + _shift_variance(fit)
    is_used = np.isin(np.arange(len(travel_s)), fit.used_stations)
    is_free = is_used & (np.diff(fit.tables.limits)[:, 0] > 0)

    deviations = np.array([rules.position_km, rules.position_km, rules.delay_s, rules.slowness])
    free_precision = np.diag(deviations**-2.0)
    precision = free_precision * ([1e12, 1e12, 1, 1] if fixed else 1)
    mean = np.r_[current.km if fixed else (0, 0), 0, 0]
    weights = is_free / variance
    for _ in range(_ITERATIONS):
        covariance = np.linalg.inv((design.T * weights) @ design + precision)
        found = mean + covariance @ design.T @ (weights * (observed - design @ mean))
        squares = (observed - design @ found) ** 2
        weights = is_free * (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM * variance + squares)

    step, spread = found[:2] - current.km, covariance[:2, :2]
    is_significant = step @ np.linalg.solve(spread, step) > rules.min_position_chi2
    moves = is_significant and np.hypot(*step) >= rules.min_move_km
    north_km, east_km = found[:2].round(1) if moves else current.km
    is_late = found[2] ** 2 > rules.min_delay_chi2 * covariance[2, 2]
    resolved = Offset(float(north_km), float(east_km), round(float(found[2]), 1) if is_late else 0)
    if fixed and held:
        spread = np.linalg.inv((design.T * weights) @ design + free_precision)[:2, :2]
    return Location(Offset(*found[:3]), spread, resolved)


def _shift_variance(fit: Fit) -> np.ndarray:
    """Return the variance of each station's shift in s2, as far as its residual blurs it.

    It is |d - s|^2 / (n |ds/dt|^2) for n windows, with ds/dt taken at each band's middle frequency,
    plus the variance of rounding to the step of the shifts.
    """
    tables = fit.tables
    synthetic_energy = tables.window_gram[:, fit.depth] @ fit.coefficients @ fit.coefficients
    slope_energy = synthetic_energy * (2 * np.pi) ** 2 * fit.windows.band_hz.prod(axis=1)
    misfit = np.bincount(tables.station_index, tables.weights * fit.residuals())
    steepness = np.bincount(tables.station_index, tables.weights * slope_energy)
    steepness = np.maximum(steepness, 1e-12 * misfit + 1e-300)
    return SHIFT_STEP_S**2 / 12 + misfit / steepness / np.bincount(tables.station_index)
