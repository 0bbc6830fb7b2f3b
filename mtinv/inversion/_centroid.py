"""Where and when the source was, from the pattern of the stations' shifts.

A source that lies towards a station makes its waves early. The shifts are regressed on position,
time and the model's mean speed, each with a Gaussian prior about the locator's. Heavy tails keep
one skipped cycle or one basin from moving the source.
"""

from dataclasses import dataclass

import numpy as np

from mtinv.base import destination_point
from mtinv.inversion._basis import SHIFT_STEP_S
from mtinv.inversion._problem import Problem
from mtinv.inversion._search import Fits

_FREEDOM = 4  # of Student's t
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


def locate(problem: Problem, fits: Fits, current: Offset) -> Location:
    """``current`` is the source from which the problem was set up."""
    settings, tables = problem.settings, problem.tables
    rules, speed = settings.centroid, settings.selection.main_waves_km_s
    if not rules.passes:
        return Location(current, np.zeros((2, 2)), current)
    azimuths, travel_s = np.radians(problem.azimuths), problem.distances_km / speed
    design = np.c_[
        -np.cos(azimuths) / speed, -np.sin(azimuths) / speed, np.ones(len(travel_s)), travel_s
    ]
    observed = problem.shifts_s(fits) + design[:, :2] @ current.km
    variance = rules.site_s**2 + (rules.path * travel_s) ** 2 + _picking_variance(problem, fits)
    is_free = np.isin(np.arange(len(travel_s)), problem.used) & (np.diff(tables.bounds)[:, 0] > 0)
    fixed = settings.manual.centroid_km is not None
    prior = np.array([rules.position_km, rules.position_km, rules.delay_s, rules.slowness]) ** 2
    mean = np.r_[current.km if fixed else (0, 0), 0, 0]
    free = np.diag(1 / prior)
    prior[:2] *= 1e-12 if fixed else 1
    weights = is_free / variance
    for _ in range(_ITERATIONS):
        covariance = np.linalg.inv((design.T * weights) @ design + np.diag(1 / prior))
        found = mean + covariance @ design.T @ (weights * (observed - design @ mean))
        squares = (observed - design @ found) ** 2
        weights = is_free * (_FREEDOM + 1) / (_FREEDOM * variance + squares)

    step, spread = found[:2] - current.km, covariance[:2, :2]
    moves = step @ np.linalg.solve(spread, step) > rules.min_position_chi2
    north_km, east_km = (
        found[:2].round(1) if moves and np.hypot(*step) >= rules.min_move_km else current.km
    )
    is_late = found[2] ** 2 > rules.min_delay_chi2 * covariance[2, 2]
    resolved = Offset(float(north_km), float(east_km), round(float(found[2]), 1) if is_late else 0)
    if fixed and settings.manual.windows:  # a centroid that is only held is no surer for it
        spread = np.linalg.inv((design.T * weights) @ design + free)[:2, :2]
    return Location(Offset(*found[:3]), spread, resolved)


def _picking_variance(problem: Problem, fits: Fits) -> np.ndarray:
    """Of each shift, in s2: the phase error that its residual allows, at its mean frequency."""
    tables, m = problem.tables, fits.coefficients[0]
    weights = tables.weights
    residuals = tables.residuals(fits.depth[0], m, fits.shifts[0])
    synthetic = tables.window_gram[:, fits.depth[0]] @ m @ m
    slopes = synthetic * (2 * np.pi) ** 2 * problem.bands.prod(axis=1)
    count = np.bincount(tables.owner)
    misfit, steepness = (np.bincount(tables.owner, weights * x) for x in (residuals, slopes))
    return SHIFT_STEP_S**2 / 12 + misfit / np.maximum(steepness, 1e-12 * misfit + 1e-300) / count
