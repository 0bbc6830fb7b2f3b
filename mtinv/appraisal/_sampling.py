"""Draws sources from the posterior, and adds the errors that no record can show."""

from dataclasses import dataclass

import numpy as np

from mtinv.appraisal._posterior import Posterior
from mtinv.inversion import best_double_couples, tensors_from
from mtinv.settings import Uncertainty
from mtinv.source import magnitude_of, scalar_moments, tensor_angles

# In so many steps each chain moves about five times, which is enough for a narrow posterior.
_STEPS = 16
# One that is wider than this is far from Gaussian, and may lie near the limit of the verdict. Its
# chains run five times as long, and give four samples each.
_WIDE_DEG = 15
_FURTHER_RUNS = 4
# A step is this share of the difference of two chains: about the best for ten unknowns, 0.5.
_STEP_SHARES = (0.15, 0.7)
# Optima at one depth whose tensors have a larger cosine than this are one peak.
_SAME_PEAK = 0.9
# The share of the misfit that goes into the tensor unseen. It and the data in a window are set so
# that the ranges cover nine in ten of the errors, of recorded and of synthetic earthquakes.
_SHARED_MISFIT = 0.2
_LEAST_EXPLAINED = 0.01


@dataclass(frozen=True, eq=False)
class Samples:
    """Sources drawn from the posterior.

    Attributes
    ----------
    tensors : [sample, 3, 3]
        In N m.
    magnitudes, depths_km : [sample]
    positions_km : [sample, 2]
        North and east of the locator's epicentre.
    shifts_s : [sample, station]
        The likeliest for each source.
    """

    tensors: np.ndarray
    magnitudes: np.ndarray
    depths_km: np.ndarray
    positions_km: np.ndarray
    shifts_s: np.ndarray


def draw_samples(posterior: Posterior, rules: Uncertainty, mw_constant: float) -> Samples:
    """Draw sources by differential-evolution Markov chains (ter Braak 2006).

    What the crust does to every path alike leaves no misfit, so its errors are added afterwards. It
    scales the moment and the depth, and changes each coefficient by sqrt(shared misfit) of their
    rms. Synthetics of the wrong shape also shrink a least-squares moment, by a factor between 1 and
    the share of the energy that they explain.
    """
    fit, random = posterior.fit, np.random.default_rng(0)  # the same records give the same ranges
    runs = [_advance(posterior, _starting_points(posterior, rules.samples, random), random)]
    angles = tensor_angles(fit.tensor_nm, tensors_from(posterior.split(runs[0])[0]))
    if np.quantile(angles, 0.9) > _WIDE_DEG:
        for _ in range(_FURTHER_RUNS):
            runs.append(_advance(posterior, runs[-1], random))
        del runs[0]
    points = np.concatenate(runs[::-1])
    count = len(points)

    m, depth, x = posterior.split(points)
    depths_km, is_fixed = points[:, -5], len(fit.depths_km) == 1
    depth_deviations_km = np.hypot(rules.common_depth * depths_km, rules.common_depth_km)
    depth_errors_km = random.normal(0, depth_deviations_km)
    explained = max(fit.variance_reduction / 100, _LEAST_EXPLAINED)
    rms = np.sqrt(np.mean(m**2, axis=1, keepdims=True))
    m = m + rms * random.normal(0, np.sqrt(_SHARED_MISFIT * posterior.misfit), m.shape)
    if fit.double_couple:  # each becomes the double couple whose synthetics are most like its own
        normal = posterior.normal[depth] + _prior_precision(m)
        m = best_double_couples(normal, (normal @ m[..., None])[..., 0])
    mw_errors = random.normal(0, rules.common_mw, count)
    mw_errors -= 2 / 3 * np.log10(explained) * random.random(count)
    tensors = tensors_from(m) * 10 ** (1.5 * mw_errors)[:, None, None]
    shifts = posterior.sum_over_shifts(points)[1]
    return Samples(
        tensors,
        magnitude_of(scalar_moments(tensors), mw_constant),
        np.full(count, fit.depth_km) if is_fixed else np.abs(depths_km + depth_errors_km),
        posterior.shift_model.positions_km(x),
        fit.tables.shifts_s[np.arange(shifts.shape[1]), shifts],
    )


def _advance(posterior: Posterior, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the chains [chain, unknown] some steps later.

    Each proposes to move by a part of the difference of two others, and does so by Metropolis's
    rule.
    """
    points, log_density, count = points.copy(), posterior.log_density(points), len(points)
    for _ in range(_STEPS):
        differences = points[random.permutation(count)] - points[random.permutation(count)]
        proposed = points + random.uniform(*_STEP_SHARES, (count, 1)) * differences
        log_proposed = posterior.log_density(proposed)
        accepted = np.log(random.random(count)) < log_proposed - log_density
        points[accepted], log_density[accepted] = proposed[accepted], log_proposed[accepted]
    return points


def _starting_points(posterior: Posterior, count: int, random: np.random.Generator) -> np.ndarray:
    """Draw from Laplace's approximation: a Gaussian about each local optimum of the search.

    The optima are those of all depths and cycles. Each gets chains in proportion to its density
    times its volume.
    """
    fit, edges_km = posterior.fit, posterior.depth_edges_km
    optima = fit.optima
    unit = optima.coefficients / np.linalg.norm(optima.coefficients, axis=1, keepdims=True)
    same_peak = (optima.depth[:, None] == optima.depth) & (unit @ unit.T > _SAME_PEAK)
    peaks = np.flatnonzero(~np.tril(same_peak, -1).any(axis=1))
    m, depth, shifts = optima.coefficients[peaks], optima.depth[peaks], optima.shifts[peaks]
    x, x_covariance = posterior.shift_model.regress(
        fit.tables.shifts_s[np.arange(shifts.shape[1]), shifts]
    )
    points = np.c_[m, fit.depths_km[depth], x]
    m_precision = posterior.normal[depth] + _prior_precision(m)
    log_volumes = np.log(np.diff(edges_km))[depth] - np.linalg.slogdet(m_precision)[1] / 2
    log_masses = posterior.log_density(points) + log_volumes
    cumulative = np.cumsum(np.exp(log_masses - log_masses.max()))
    peak = np.searchsorted(cumulative / cumulative[-1], (np.arange(count) + 0.5) / count)

    roots = np.linalg.cholesky(np.linalg.inv(m_precision[peak]))
    return np.c_[
        m[peak] + (roots @ random.normal(size=(count, m.shape[1], 1)))[..., 0],
        random.uniform(edges_km[depth[peak]], edges_km[depth[peak] + 1]),
        x[peak] + random.normal(size=(count, 4)) @ np.linalg.cholesky(x_covariance).T,
    ]


def _prior_precision(m: np.ndarray) -> np.ndarray:
    """Return the precision [point, n, n] of a Gaussian as wide as the coefficients' rms."""
    return np.asarray(np.eye(m.shape[1]) / np.mean(m**2, axis=1)[:, None, None])
