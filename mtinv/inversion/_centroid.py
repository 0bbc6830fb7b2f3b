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
class ShiftModel:
    """What the stations' shifts should be, for given errors of the locator and of the model.

    A source that lies towards a station makes its waves early. A station at the azimuth a, whose
    waves travel for t seconds with the horizontal slowness p, has the shift

        tau = -p (north cos a + east sin a) + delay + slowness t + scatter,

    where the slowness is the fraction by which the model is too fast. The four unknowns x have
    Gaussian priors, and are counted in units of their standard deviations. The scatter follows
    Student's t. The model is our own.

    Attributes
    ----------
    design : [station, 4]
        The shift in s for one unit of each unknown.
    base_s : [station]
        The shift where all are zero.
    deviations, prior_km : [4], [2]
        The priors' standard deviations in km, km, s and 1; and the position where x is zero.
    scatter_s, blur_s : [station]
        The scale of the scatter, and the standard deviation with which a shift is measured.
    is_free : [station]
        False for a station whose shift is fixed, or that has no window in use.
    """

    design: np.ndarray
    base_s: np.ndarray
    deviations: np.ndarray
    prior_km: np.ndarray
    scatter_s: np.ndarray
    blur_s: np.ndarray
    is_free: np.ndarray

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the shifts [..., station] in s, for the unknowns [..., 4]."""
        return np.asarray(self.base_s + x @ self.design.T)

    def positions_km(self, x: np.ndarray) -> np.ndarray:
        """Return the kilometres north and east [..., 2] of the locator's epicentre."""
        return np.asarray(self.prior_km + x[..., :2] * self.deviations[:2])

    def regress(self, shifts_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the likeliest unknowns [case, 4] for the shifts [case, station].

        The regression is by iteratively reweighted least squares. The covariance [4, 4] of the
        first case is returned too.
        """
        weights = self._weights(np.zeros(shifts_s.shape))
        for _ in range(_ITERATIONS):
            weighted = weights[:, None] * self.design.T
            covariance = np.linalg.inv(weighted @ self.design + np.eye(4))
            x = (covariance @ weighted @ (shifts_s - self.base_s)[..., None])[..., 0]
            weights = self._weights(shifts_s - self.predict(x))
        return x, covariance[0]

    def common_delay_s(self, shifts_s: np.ndarray) -> tuple[float, float]:
        """Return the delay that all the free shifts [station] share, and its standard deviation.

        Under the priors the shifts have the covariance C = design design' + scatter. Their common
        delay is 1'C^-1 (shifts - base) / 1'C^-1 1, with the variance 1 / 1'C^-1 1. A slow crust
        delays far stations more than near ones, so it does not pass for such a delay.
        """
        if not self.is_free.any():
            return 0, float(self.deviations[2])
        (x,), _ = self.regress(shifts_s[None])
        design, weights = self.design[self.is_free], self._weights(shifts_s - self.predict(x))
        covariance = design @ design.T + np.diag(1 / weights[self.is_free])
        shares = np.linalg.solve(covariance, np.ones(len(design)))
        delay_s = shares @ (shifts_s - self.base_s)[self.is_free] / shares.sum()
        return float(delay_s), float(shares.sum() ** -0.5)

    def _weights(self, residuals_s: np.ndarray) -> np.ndarray:
        """Return the weights that Student's t gives to shifts with these residuals."""
        variance, nu = self.scatter_s**2 + self.blur_s**2, _DEGREES_OF_FREEDOM
        return np.asarray(self.is_free * (nu + 1) / (nu * variance + residuals_s**2))


def shift_model(
    fit: Fit, current: Offset, speed_km_s: float, rules: Centroid, fixed: bool
) -> ShiftModel:
    """Return the model of a fit's shifts.

    Parameters
    ----------
    fit
    current
        The source from which the windows and their synthetics were made.
    speed_km_s
        Of the waves that dominate the fit.
    rules
        The standard deviations of the priors and of the scatter.
    fixed
        Whether the position is known to be ``current``.
    """
    windows = fit.windows
    azimuths = np.radians(windows.by_station(windows.azimuth))
    distances_km = windows.by_station(windows.distance_km)
    hypocentral_km = np.maximum(np.hypot(distances_km, fit.depth_km), 1)
    travel_s = hypocentral_km / speed_km_s
    # The waves to a station overhead do not come sooner if the source moves sideways.
    slowness = distances_km / hypocentral_km / speed_km_s
    towards = slowness[:, None] * np.c_[np.cos(azimuths), np.sin(azimuths)]
    position_km, prior_km = (0, current.km) if fixed else (rules.position_km, np.zeros(2))
    deviations = np.array([position_km, position_km, rules.delay_s, rules.slowness])
    is_used = np.isin(np.arange(len(travel_s)), fit.used_stations)
    return ShiftModel(
        design=np.c_[-towards, np.ones(len(travel_s)), travel_s] * deviations,
        base_s=towards @ (current.km - prior_km),
        deviations=deviations,
        prior_km=prior_km,
        scatter_s=np.hypot(rules.site_s, rules.path * travel_s),
        blur_s=np.sqrt(_shift_variance(fit)),
        is_free=is_used & (np.diff(fit.tables.limits)[:, 0] > 0),
    )


def locate_centroid(fit: Fit, model: ShiftModel, current: Offset, rules: Centroid) -> Offset:
    """Return the centroid's position and delay, as far as they stand out from chance.

    The source moves from ``current`` only by a step whose chi squared is over the limit in
    ``rules``. So it is with the delay.
    """
    if not rules.passes:
        return current
    (x,), covariance = model.regress(fit.shifts_s[None])
    position_km = model.positions_km(x)
    step_km = position_km - current.km
    moves = np.hypot(*step_km) >= max(rules.min_move_km, 1e-9)
    if moves:
        step = step_km / model.deviations[:2]
        moves = step @ np.linalg.solve(covariance[:2, :2], step) > rules.min_position_chi2
    north_km, east_km = position_km.round(1) if moves else current.km
    is_late = x[2] ** 2 > rules.min_delay_chi2 * covariance[2, 2]
    delay_s = round(float(x[2] * model.deviations[2]), 1) if is_late else 0
    return Offset(float(north_km), float(east_km), delay_s)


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
