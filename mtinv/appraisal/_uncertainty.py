"""How far the solution could move with other stations, other noise and another crust.

Each sample reweights the stations (a Bayesian bootstrap), gives each path errors of amplitude
and of Love against Rayleigh timing, adds noise, and solves again among all the local optima, so
other depths and skipped cycles compete. Errors of the crust that all paths share are added last.
"""

import numpy as np
from scipy import fft

from mtinv.base import azimuthal_gap
from mtinv.inversion import SHIFT_STEP_S, Fits, Problem, explained, matrices
from mtinv.solution import Uncertainty
from mtinv.source import kagan_angles, magnitude_of, scalar_moments


def assess(problem: Problem, fits: Fits) -> Uncertainty:
    rules, constant = problem.settings.uncertainty, problem.settings.inversion.mw_constant
    random = np.random.default_rng(0)  # the same records always give the same ranges
    best = matrices(fits.coefficients[0])
    best_mw = float(magnitude_of(scalar_moments(best), constant))
    best_km = float(problem.depths_km[fits.depth[0]])

    coefficients, depth = _resampled(problem, fits, random)
    tensors = matrices(coefficients)
    turns = _small_rotations(random, len(tensors), rules.common_rotation_deg)
    tensors = turns @ tensors @ turns.swapaxes(1, 2)
    magnitudes = magnitude_of(scalar_moments(tensors), constant)
    magnitudes += random.normal(0, rules.common_mw, len(tensors))
    depths_km = np.interp(depth, np.arange(len(problem.depths_km)), problem.depths_km)
    depths_km = np.abs(
        random.normal(depths_km, np.hypot(rules.common_depth * depths_km, rules.common_depth_km))
    )

    count = len(problem.stations)
    others = matrices(np.array([problem.solve(i).coefficients[0] for i in range(count)]))
    values = np.linalg.eigvalsh(fits.normal[0])
    # Standard errors from the central 68%, which a few wild samples do not inflate.
    errors = np.diff(np.quantile(tensors, [0.16, 0.84], axis=0), axis=0) / 2
    return Uncertainty(
        mw=_range(magnitudes, best_mw),
        depth_km=_range(depths_km, best_km),
        kagan_deg=float(np.quantile(kagan_angles(best, tensors), 0.9)),
        leave_one_out_deg=float(kagan_angles(best, others).max()) if count > 1 else 120.0,
        leave_one_out_mw=float(
            np.abs(magnitude_of(scalar_moments(others), constant) - best_mw).max()
        ),
        condition_number=float(np.sqrt(values[-1] / max(values[0], 1e-12 * values[-1]))),
        azimuthal_gap_deg=azimuthal_gap([station.record.azimuth for station in problem.stations]),
        relative_error=float(np.linalg.norm(errors) / np.linalg.norm(best)),
        depth_at_edge=bool(fits.depth[0] in (0, len(problem.depths_km) - 1)),
    )


def _range(samples: np.ndarray, best: float) -> tuple[float, float]:
    low, high = np.quantile(samples, [0.05, 0.95])
    return float(min(low, best)), float(max(high, best))


def _resampled(
    problem: Problem, fits: Fits, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of each sample, and its depth as a fractional index."""
    tables, settings = problem.tables, problem.settings
    rules, owner, stations = settings.uncertainty, tables.owner, len(problem.stations)
    count, traces = rules.samples, len(owner)
    depth, shifts, damping = (
        fits.depth[: rules.optima],
        fits.shifts[: rules.optima],
        fits.damping[: rules.optima],
    )

    weights = (problem.weights * stations * random.dirichlet(np.ones(stations), count))[:, owner]
    is_love = np.concatenate([np.abs(s.motion.directions[:, 2]) > 0.7 for s in problem.stations])

    def errors(size: float, paths: int) -> tuple[np.ndarray, np.ndarray]:
        """Half of the variance is each path's own, and half is shared by all."""
        own, shared = (random.normal(0, size / np.sqrt(2), (count, n)) for n in (paths, 1))
        return own, shared

    own, shared = errors(rules.amplitude, traces)
    gains = np.exp(own + shared * np.where(is_love, 0.5, -0.5))
    travel_s = problem.distances_km / settings.selection.main_waves_km_s
    apart = np.add(*errors(rules.differential_time, stations)) * travel_s / SHIFT_STEP_S
    offsets = np.round(apart[:, owner] * np.where(is_love, 0.5, -0.5)).astype(int)

    right = np.zeros((count, len(depth), fits.coefficients.shape[1]))
    for t in range(traces):
        steps, which = np.unique(offsets[:, t], return_inverse=True)
        index = np.clip(shifts[:, owner[t]] + steps[:, None], 0, tables.shifts_s.shape[1] - 1)
        choices = tables.trace_correlation[t, depth, :, index]
        right += (weights[:, t] * gains[:, t])[:, None, None] * choices[which]
    right += _noise(problem, _disturbance(problem, fits), depth, random)
    normal = np.tensordot(weights, tables.trace_gram[:, depth], 1)
    solved = np.linalg.solve(normal + damping, right[..., None])[..., 0]
    scores = explained(normal, right, solved)
    pick = scores.argmax(axis=1)
    coefficients = solved[np.arange(count), pick]

    # What radiates too little to be seen could be as large as the rest of the tensor.
    values, vectors = np.linalg.eigh(fits.normal[: rules.optima])
    unseen = np.clip(1 - values / (settings.inversion.damping_floor * values[:, -1:]), 0, 1)
    size = np.sqrt(np.mean(coefficients**2, axis=1, keepdims=True))
    draws = random.normal(size=coefficients.shape) * size * np.sqrt(unseen[pick])
    return coefficients + (vectors[pick] @ draws[..., None])[..., 0], _peak_depths(
        scores, depth, random
    )


def _peak_depths(scores: np.ndarray, depth: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Between the grid's depths, by a parabola; anywhere in the cell if a neighbour lacks."""
    by_depth = np.full((len(scores), depth.max() + 3), np.nan)
    for index in np.unique(depth):
        by_depth[:, index + 1] = scores[:, depth == index].max(axis=1)
    best = np.nanargmax(by_depth, axis=1)
    above, peak, below = (by_depth[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    with np.errstate(invalid="ignore"):
        offset = (below - above) / (2 * (2 * peak - above - below))
    return best - 1 + np.where(np.isnan(offset), random.uniform(-0.5, 0.5, len(best)), offset)


def _disturbance(problem: Problem, fits: Fits) -> np.ndarray:
    """Each trace's mean square of the errors that reweighting the stations cannot show.

    One is noise, much of which the fit absorbs. The other is the crust: reweighting n stations
    moves the tensor in only n - 1 directions, and for the rest the residual stands in as noise.
    """
    noise = np.nan_to_num(np.concatenate([station.noise for station in problem.stations])) ** 2
    unseen = 1 - (len(problem.stations) - 1) / fits.coefficients.shape[1]
    if unseen <= 0:
        return noise
    residuals = []
    for i, waveforms in enumerate(problem.waveforms):
        synthetic = problem.synthetic(fits, i)
        # Only the residual under the waves can move the tensor.
        spectrum = fft.rfft(synthetic)
        envelope = np.sum(np.abs(fft.ifft(spectrum, synthetic.shape[1])) ** 2, axis=0)
        residuals.append((waveforms.observed - synthetic) ** 2 @ envelope / envelope.sum())
    return np.maximum(noise, unseen * np.concatenate(residuals))


def _noise(
    problem: Problem, mean_squares: np.ndarray, depth: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """What new noise of this size adds to the correlations, as [sample, optimum, element]."""
    density = mean_squares / (2 * (problem.band[1] - problem.band[0]))
    weights = problem.weights[problem.tables.owner]
    values, vectors = np.linalg.eigh(
        np.tensordot(weights**2 * density, problem.tables.trace_gram[:, depth], 1)
    )
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    draws = random.normal(size=(problem.settings.uncertainty.samples, values.shape[1]))
    return np.einsum("cij,bj->bci", roots, draws)


def _small_rotations(random: np.random.Generator, count: int, degrees: float) -> np.ndarray:
    """By Cayley's formula, with this standard deviation about each axis."""
    skew = np.cross(np.eye(3), random.normal(0, np.radians(degrees) / 2, (count, 1, 3)))
    return np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
