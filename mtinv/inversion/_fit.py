"""The tensor that fits a window set: damped least squares, after trimming the worst windows."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from mtinv.inversion._search import LEFT_OUT, Optima, search
from mtinv.inversion._synthetics import synthetic, tensors_from
from mtinv.inversion._tables import Tables
from mtinv.inversion._windows import WindowSet
from mtinv.records import Band
from mtinv.settings import Inversion

# The number of basis tensors of each kind of source.
BASIS_SIZES = {"deviatoric": 5, "dc": 5, "full": 6}
_ROBUST_PASSES = 2
# Records that fit better than half their variance do not tighten the robust fit any further.
_LEAST_TYPICAL_SCORE = 0.5


@dataclass(frozen=True, eq=False)
class Fit:
    """A window set and the tensors that fit it. Its properties are those of the best one.

    Attributes
    ----------
    windows
    used : [window]
        False for a window that is trimmed.
    tables
        With the weights of the fit, in which a trimmed window has next to none.
    full_tables
        Of all six basis tensors.
    depths_km : [depth]
    damping, double_couple
        As `search` takes them.
    optima
        Of the fit to the windows that are used.
    untrimmed_variance_reduction
        Of the best fit to all windows, in percent.
    """

    windows: WindowSet
    used: np.ndarray
    tables: Tables
    full_tables: Tables
    depths_km: np.ndarray
    damping: float
    double_couple: bool
    optima: Optima
    untrimmed_variance_reduction: float

    @property
    def depth(self) -> int:
        """An index of ``depths_km``."""
        return int(self.optima.depth[0])

    @property
    def depth_km(self) -> float:
        return float(self.depths_km[self.depth])

    @property
    def coefficients(self) -> np.ndarray:
        return np.asarray(self.optima.coefficients[0])

    @property
    def tensor_nm(self) -> np.ndarray:
        """[3, 3], north-east-down."""
        return tensors_from(self.coefficients)

    @property
    def variance_reduction(self) -> float:
        return float(self.optima.variance_reduction[0])

    @property
    def shifts_s(self) -> np.ndarray:
        """[station]."""
        return self.tables.shifts_s[np.arange(len(self.tables.limits)), self.optima.shifts[0]]

    @property
    def station_weights(self) -> np.ndarray:
        return self.windows.by_station(self.windows.station_weight)

    @property
    def used_stations(self) -> np.ndarray:
        """The indices of the stations that have a window in use."""
        return np.unique(self.windows.station_index[self.used])

    @property
    def band_hz(self) -> Band:
        """From the lowest to the highest corner in use."""
        corners = self.windows.band_hz[self.used]
        return float(corners.min()), float(corners.max())

    def residuals(self) -> np.ndarray:
        """Return each window's squared residual in m2, unweighted."""
        return self.tables.residuals(self.depth, self.coefficients, self.optima.shifts[0])

    @property
    def energy(self) -> float:
        """The weighted energy of the records."""
        return float(self.station_weights @ self.tables.energy)

    @cached_property
    def synthetics(self) -> list[np.ndarray]:
        """The shifted synthetic [time] of each window, in m."""
        windows, shifts_s = self.windows, self.shifts_s[self.windows.station_index]
        return [
            trace
            for rows in windows.station_bands
            for trace in synthetic(
                windows, rows, self.depth, self.coefficients, shifts_s[rows.start]
            )
        ]

    def search_again(self, tables: Tables, without: int | None = None) -> Optima:
        """Search other tables by the rules of this fit, perhaps without one station."""
        weights = self.station_weights.copy()
        if without is not None:
            weights[without] *= LEFT_OUT
        return search(tables, weights, self.damping, self.double_couple)

    def of_windows(self, used: np.ndarray) -> "Fit":
        """Return the fit to the windows in a mask. They keep their weights."""
        if np.array_equal(used, self.used):
            return self
        weights = self.windows.weight * self.windows.component_weight
        tables = self.tables.with_weights(weights * np.where(used, 1, LEFT_OUT))
        return replace(self, used=used, tables=tables, optima=self.search_again(tables))


def fit_tensor(
    windows: WindowSet, tables: Tables, depths_km: np.ndarray, source: str, rules: Inversion
) -> Fit:
    """Fit a tensor to all the windows, by damped least squares at each depth.

    A shallow source barely excites Mxz and Myz, so small errors in the records can make them large.
    The damping therefore raises each eigenvalue of G'WG to at least a share e of the largest. We
    take e = misfit_damping (1 - VR / 100) from a first fit, held between damping_floor and
    max_damping. This rule is our own.

    Parameters
    ----------
    windows, tables
        The window set, and its inner products.
    depths_km : [depth]
        The depths of its synthetics.
    source : {"deviatoric", "full", "dc"}
    rules
        For the three settings named above.
    """
    full_tables, tables = tables, tables.of_basis(BASIS_SIZES[source])
    tables = tables.with_weights(windows.weight * windows.component_weight)
    station_weights, double_couple = windows.by_station(windows.station_weight), source == "dc"
    optima = search(tables, station_weights, rules.damping_floor, double_couple)
    misfit = 1 - optima.variance_reduction[0] / 100
    damping = max(rules.damping_floor, min(rules.misfit_damping * misfit, rules.max_damping))
    if damping > rules.damping_floor:
        optima = search(tables, station_weights, damping, double_couple)
    used, reduction = np.ones(len(windows), bool), optima.variance_reduction[0]
    return Fit(
        windows, used, tables, full_tables, depths_km, damping, double_couple, optima, reduction
    )


def trim_outliers(fit: Fit, max_share: float, ratio: float) -> Fit:
    """Fit again without the few windows that fit far worse than the rest.

    A window's score q is its squared residual over its variance. An outlier bends a least-squares
    fit, so the scores come from a robust one, with the weights divided by 1 + q / (ratio median q)
    (Cauchy's weights). A window is trimmed if q is over ``ratio`` times both the median and 1, the
    worst first, and at most ``max_share`` of all. The rule is our own.
    """
    most = int(max_share * len(fit.windows) + 1e-9)
    if not most:
        return fit
    scores = fit.residuals() * fit.windows.weight
    for _ in range(_ROBUST_PASSES):
        scale = ratio * max(np.median(scores), _LEAST_TYPICAL_SCORE)
        robust = fit.search_again(
            fit.tables.with_weights(fit.tables.weights / (1 + scores / scale))
        )
        residuals = fit.tables.residuals(robust.depth[0], robust.coefficients[0], robust.shifts[0])
        scores = residuals * fit.windows.weight
    worst = np.argsort(-scores, kind="stable")[:most]
    outliers = worst[scores[worst] > ratio * max(np.median(scores), 1)]
    return fit.of_windows(~np.isin(np.arange(len(scores)), outliers))


def hold_fit(fit: Fit, depth_km: float, shifts_s: np.ndarray) -> Fit:
    """Return the fit with the tensor at this depth and these shifts [station] as its best.

    The search is free where a shift is NaN. The other optima stay, for the appraisal.
    """
    nearest = np.abs(fit.tables.shifts_s - shifts_s[:, None]).argmin(axis=1)
    held = np.clip(nearest, *fit.tables.limits.T)
    is_free, depth = np.isnan(shifts_s), int(np.abs(fit.depths_km - depth_km).argmin())
    if depth == fit.depth and np.all(is_free | (held == fit.optima.shifts[0])):
        return fit
    limits = np.where(is_free[:, None], fit.tables.limits, held[:, None])
    found = fit.search_again(replace(fit.tables.of_depths(np.array([depth])), limits=limits))
    found = replace(found, depth=found.depth + depth)
    joined = (np.concatenate([a[:1], b]) for a, b in zip(astuple(found), astuple(fit.optima)))
    return replace(fit, optima=Optima(*joined))
