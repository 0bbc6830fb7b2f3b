"""The probability of a source, given the records. The ranges and the verdict follow from it.

The unknowns are the tensor's coefficients m, the depth h, each station's shift tau, and the errors
x of the locator's epicentre and origin time and of the model's mean speed:

    p(m, h, x | d)  ~  p(m) p(h) p(x) p(first motions | m) prod_s sum_tau p(tau | x) L_s(m, h, tau)

    L_s = exp(-precision |d_s(tau) - G_s(h) m|^2 / 2),    precision = N / (misfit E)

The norm is that of the fit, whose weights are the inverse variances of noise and path errors, and
E is the records' energy in it. Cross-validation measures the size of those errors, as the misfit.
They are correlated, which leaves N independent data. The sum over tau takes every cycle into
account. The model is our own; docs/theory-appraisal.md states it in full.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greens.compiling import compiled
from mtinv.appraisal._cross_validation import CrossValidation
from mtinv.base import Polarity
from mtinv.inversion import Fit, ShiftModel, WindowSet, tensors_from
from mtinv.source import polarity_agreement

# Twice the bandwidth times the duration. An octave is 0.7 of its middle frequency, and the waves
# and their coda last about four periods.
_DATA_PER_WINDOW = 2 * 0.7 * 4
# The correlation of one trace's errors in bands that do not overlap: its gain and path are the
# same.
_BAND_CORRELATION = 0.3
# A kind of wave is there to check the other if it has this share of the weight: half of what one
# component in three would. The misfit that it would have shown is the worst that is ever published.
_CHECKING_SHARE = 1 / 6
_UNMEASURED_MISFIT = 0.5
_LEAST_MISFIT = 1e-4  # that of single precision and of interpolation
# A locator's depth is this far off as often as not. Cauchy's tails allow for one that is a default.
_DEPTH_ERROR_KM = 10
# One first motion in ten is misread. Within this share of the peak amplitude, it lies on a node.
_MISREAD = 0.1
_NODAL_AMPLITUDE = 0.3


def independent_data(windows: WindowSet, energies: np.ndarray) -> float:
    """Return the number of independent data, 5.6 (sum e)^2 / (e' C e), after Kish (1965).

    ``energies`` [window] holds e, each window's part in the fit, and C is the correlation of their
    errors. Two windows of one trace are correlated the more, the more their bands overlap.
    """
    low, high = np.log(windows.band_hz).T
    shared_band = np.maximum(np.minimum.outer(high, high) - np.maximum.outer(low, low), 0)
    overlap = shared_band / np.sqrt(np.outer(high - low, high - low))
    same_station = windows.station_index[:, None] == windows.station_index
    same_trace = same_station & (windows.component[:, None] == windows.component)
    correlation = same_trace * (_BAND_CORRELATION + (1 - _BAND_CORRELATION) * overlap)
    return float(_DATA_PER_WINDOW * energies.sum() ** 2 / (energies @ correlation @ energies))


def measure_errors(fit: Fit, validation: CrossValidation) -> tuple[float, float]:
    """Return the misfit, and the number N of independent data.

    The misfit is the share of the energy that cross-validation leaves unexplained. Love waves or
    Rayleigh waves alone can fit well in a wrong model. So as far as either kind is missing, the
    misfit is raised to one half, and to lose it narrows no range.
    """
    windows = fit.windows
    weighted = windows.station_weight * fit.tables.weights * fit.tables.window_energy
    # The errors of a nodal trace are as large as those of its station's other components.
    energies = windows.mean_by_band(weighted)
    misfit = np.average(1 - validation.predicted[windows.station_index] / 100, weights=weighted)
    love_share = energies @ windows.direction[:, 2] ** 2 / energies.sum()
    missing = max(1 - min(love_share, 1 - love_share) / _CHECKING_SHARE, 0)
    misfit += missing * max(_UNMEASURED_MISFIT - misfit, 0)
    return max(float(misfit), _LEAST_MISFIT), independent_data(windows, energies)


def log_first_motions(tensors: np.ndarray, polarities: list[Polarity]) -> np.ndarray:
    """Return log p(first motions | M) for the tensors M [tensor, 3, 3].

    A reading has the probability 1/2 + (1/2 - misread) tanh(A / nodal), where A is the P amplitude
    of the unit tensor along its ray, times the sign that was read.
    """
    if not polarities:
        return np.zeros(len(tensors))
    unit = np.sqrt(2) * tensors / np.linalg.norm(tensors, axis=(1, 2), keepdims=True)
    agreement = np.tanh(polarity_agreement(unit, polarities) / _NODAL_AMPLITUDE)
    return np.asarray(np.log(0.5 + (0.5 - _MISREAD) * agreement).sum(axis=-1))


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior density of one fit. A point of it is m, then h in km, then the four of x.

    Attributes
    ----------
    fit
    misfit, independent_data
        From `measure_errors`.
    shift_model
        The priors of x, and p(tau | x). Each of x is in units of its prior's standard deviation.
    polarities
        The locator's first motions, with their rays.
    locator_depth_km
        Or None.
    """

    fit: Fit
    misfit: float
    independent_data: float
    shift_model: ShiftModel
    polarities: list[Polarity]
    locator_depth_km: float | None

    @property
    def precision(self) -> float:
        """The factor that turns the fit's weights into inverse variances."""
        return self.independent_data / (self.misfit * self.fit.energy)

    @cached_property
    def normal(self) -> np.ndarray:
        """The precision times G'WG, as [depth, basis tensor, basis tensor]."""
        weights = self.precision * self.fit.station_weights
        return np.asarray(np.einsum("s,dsij->dij", weights, self.fit.tables.gram))

    @cached_property
    def depth_edges_km(self) -> np.ndarray:
        """The ends of the stretch of depth that each depth searched stands for."""
        km = self.fit.depths_km
        return np.r_[max(km[0] - 0.5, 0), (km[1:] + km[:-1]) / 2, km[-1] + 0.5]

    def split(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return m [point, basis tensor], the index of the depth [point], and x [point, 4]."""
        depth = np.searchsorted(self.depth_edges_km[1:-1], points[:, -5])
        return points[:, :-5], depth, points[:, -4:]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return log p [point], but for a constant.

        The priors favour no orientation, kind or magnitude of tensor, so p(m) is |m|^-n for n
        coefficients. p(h) is Cauchy's about the locator's depth, and p(x) is Gaussian.
        """
        m, depth, x = self.split(points)
        synthetic_energy = np.einsum("pi,pij,pj->p", m, self.normal[depth], m)
        log_likelihood = self.sum_over_shifts(points)[0] - synthetic_energy / 2
        log_prior = -m.shape[1] * np.log(np.linalg.norm(m, axis=1)) - np.sum(x**2, axis=1) / 2
        if self.locator_depth_km is not None:
            log_prior -= np.log1p(((points[:, -5] - self.locator_depth_km) / _DEPTH_ERROR_KM) ** 2)
        log_polarities = log_first_motions(tensors_from(m), self.polarities)
        is_searched = (points[:, -5] >= self.depth_edges_km[0]) & (
            points[:, -5] <= self.depth_edges_km[-1]
        )
        return np.where(is_searched, log_likelihood + log_prior + log_polarities, -np.inf)

    def sum_over_shifts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return log prod_s sum_tau p(tau | x) exp(precision m'G'Wd(tau)), as [point].

        Also returns the index of the likeliest shift, as [point, station].
        """
        (m, depth, x), tables, model = self.split(points), self.fit.tables, self.shift_model
        # A free shift may go beyond the limits of the search. A fixed one has no prior.
        limits = np.where(model.is_free[:, None], [0, tables.shifts_s.shape[1] - 1], tables.limits)
        inverse_scatter = model.is_free / model.scatter_s
        return _sum_over_shifts(
            tables.correlation,
            self.precision * self.fit.station_weights,
            depth,
            m,
            tables.shifts_s * inverse_scatter[:, None],
            model.predict(x) * inverse_scatter,
            limits,
        )


def _sum_over_shifts(
    correlation: np.ndarray,
    weights: np.ndarray,
    depth: np.ndarray,
    m: np.ndarray,
    shifts: np.ndarray,
    expected: np.ndarray,
    limits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """``shifts`` [station, shift] and ``expected`` [point, station] are in units of the scatter."""
    sums = np.zeros(len(m)), np.zeros((len(m), len(weights)), np.int64)
    exponents = np.empty(correlation.shape[-1], np.float32)
    six = np.zeros((len(m), 6), np.float32)  # a deviatoric tensor's last coefficient is zero
    six[:, : m.shape[1]] = m
    _add_sums(correlation, weights, depth, six, shifts, expected, limits, exponents, *sums)
    return sums


@compiled
def _add_sums(
    correlation: np.ndarray,
    weights: np.ndarray,
    depth: np.ndarray,
    m: np.ndarray,
    shifts: np.ndarray,
    expected: np.ndarray,
    limits: np.ndarray,
    exponents: np.ndarray,
    log_sums: np.ndarray,
    likeliest: np.ndarray,
) -> None:
    _, stations, size, count = correlation.shape
    for point in range(len(m)):
        own = m[point]
        m0, m1, m2, m3, m4, m5 = own[0], own[1], own[2], own[3], own[4], own[5]
        for s in range(stations):
            rows, weight = correlation[depth[point], s], np.float32(weights[s])
            for k in range(count):  # written out, the sum is twice as quick as a loop
                total = m0 * rows[0, k] + m1 * rows[1, k] + m2 * rows[2, k] + m3 * rows[3, k]
                exponents[k] = weight * (total + m4 * rows[4, k] + m5 * rows[size - 1, k])
            first = limits[s, 0]
            allowed = exponents[first : limits[s, 1] + 1]
            peak = allowed[0]
            for k in range(len(allowed)):
                peak = max(peak, allowed[k])
            terms, largest = 0.0, 0.0
            for k in range(len(allowed)):
                if allowed[k] > peak - np.float32(14):  # no prior makes up for more
                    # Student's t with four degrees of freedom is in proportion to q^-2.5.
                    off = shifts[s, first + k] - expected[point, s]
                    q = 1 + off * off / 4
                    term = np.exp(allowed[k] - peak) / (q * q * np.sqrt(q))
                    terms += term
                    if term > largest:
                        largest, likeliest[point, s] = term, first + k
            log_sums[point] += peak + np.log(terms)
