"""Solutions that other stations, other noise and another crust could as well have given.

Each member reweights the stations (a Bayesian bootstrap) and the bands, gives each path errors of
amplitude and of Love against Rayleigh timing, adds noise, and solves again among all the local
optima, so other depths and skipped cycles compete. It then takes a position for the centroid and
finds its own shifts. Errors of the crust that all paths share are added last.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from mtinv.base import azimuthal_gap
from mtinv.inversion import (
    SHIFT_STEP_S,
    Fit,
    Location,
    explained_energy,
    station_sums,
    tensors_from,
)
from mtinv.settings import Uncertainty
from mtinv.source import magnitude_of, scalar_moments

_ALIGNMENTS = 3
_LEAST_EXPLAINED = 0.01


@dataclass(frozen=True)
class EnsembleRules:
    """The sizes of the errors. With ``equal_stations``, every station counts in full."""

    uncertainty: Uncertainty
    speed_km_s: float
    one_sided_gap_deg: float
    mw_constant: float
    equal_stations: bool


@dataclass(frozen=True, eq=False)
class Members:
    """Arrays by member. Positions are north and east of the locator's, in km."""

    tensors: np.ndarray
    magnitudes: np.ndarray
    depths_km: np.ndarray
    positions_km: np.ndarray
    shifts_s: np.ndarray  # [member, station]


@dataclass(frozen=True, eq=False)
class _Errors:
    """[member, window]. Offsets are in steps of shift."""

    weights: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray


def draw_members(fit: Fit, location: Location, given: EnsembleRules) -> Members:
    rules, fits = given.uncertainty, fit.optima
    # The same records always give the same ranges. What the classic method lacks is drawn apart.
    random, extra = np.random.default_rng(0), np.random.default_rng(1)
    errors = _errors(fit, given, random)
    depth = fits.depth[: rules.optima]
    noise = _noise(fit, _disturbance(fit, given), rules.samples, random)
    solved, scores = _competing(fit, rules.optima, errors, noise[:, depth])
    members, pick = np.arange(rules.samples), scores.argmax(axis=1)
    coefficients, shifts = solved[members, pick], fits.shifts[pick]
    draws = random.normal(size=coefficients.shape)
    indices = _peak_depths(scores, depth, random)
    turns = _small_rotations(random, rules.samples, rules.common_rotation_deg)
    mw_errors = random.normal(0, rules.common_mw, rules.samples)
    peaks_km = np.interp(indices, np.arange(len(fit.depths_km)), fit.depths_km)
    errors_km = random.normal(0, np.hypot(rules.common_depth * peaks_km, rules.common_depth_km))

    positions_km = np.tile(location.resolved.km, (rules.samples, 1))
    if rules.realign:
        positions_km = extra.multivariate_normal(
            location.estimate.km, location.covariance, rules.samples
        )
        # Near the surface depth trades against Mxz and Myz, so a member is solved at its own.
        own_km = peaks_km + _error_scale(fit, rules.full_errors_misfit) * errors_km
        own = np.abs(own_km[:, None] - fit.depths_km).argmin(axis=1)
        pick = np.where(own == depth[pick], pick, fits.best_by_depth()[own])
        start = (pick, coefficients, noise[members, own])
        moves_km = positions_km - location.resolved.km
        coefficients, shifts = _realigned(fit, errors, moves_km, *start)

    # What radiates too little to be seen could be as large as the rest of the tensor.
    values, vectors = np.linalg.eigh(fits.normal[pick])
    unseen = np.clip(1 - values / (fit.damping * values[:, -1:]), 0, 1)
    size = np.sqrt(np.mean(coefficients**2, axis=1, keepdims=True))
    coefficients = coefficients + (vectors @ (draws * size * np.sqrt(unseen))[..., None])[..., 0]
    if rules.shared_misfit:
        # The residual shows how wrong the model is. What all windows share hides in the fit.
        share = max(1 - fits.variance_reduction[0] / 100, fit.first_misfit, 0)
        gap_deg = azimuthal_gap(fit.windows.azimuth[fit.used].tolist())
        share *= np.interp(gap_deg, (given.one_sided_gap_deg, 360), (rules.shared_misfit, 1))
        coefficients += size * extra.normal(0, np.sqrt(share), draws.shape)
        # Wrong synthetics shrink a least-squares moment, by at most the share that they explain.
        explained_share = max(fits.variance_reduction[0] / 100, _LEAST_EXPLAINED)
        mw_errors -= extra.random(rules.samples) * 2 / 3 * np.log10(explained_share)
    tensors = turns @ tensors_from(coefficients)
    tensors = tensors @ turns.swapaxes(1, 2)
    magnitudes = magnitude_of(scalar_moments(tensors), given.mw_constant) + mw_errors
    depths_km = np.abs(peaks_km + errors_km)
    shifts_s = fit.tables.shifts_s[np.arange(shifts.shape[1]), shifts]
    return Members(tensors, magnitudes, depths_km, positions_km, shifts_s)


def _errors(fit: Fit, given: EnsembleRules, random: np.random.Generator) -> _Errors:
    windows, rules = fit.windows, given.uncertainty
    owner, stations = windows.station_index, len(windows.stations)
    count = rules.samples
    weights = (fit.station_weights * stations * random.dirichlet(np.ones(stations), count))[
        :, owner
    ]
    # Leaving a window out was a choice, so every other member takes them all back.
    weights *= np.where(np.arange(count)[:, None] % 2, _with_outliers(fit), fit.tables.weights)

    scale = _error_scale(fit, rules.full_errors_misfit)

    def errors(size: float, paths: int) -> tuple[np.ndarray, np.ndarray]:
        """Half of the variance is each path's own, and half is shared by all."""
        own, shared = (random.normal(0, scale * size / np.sqrt(2), (count, n)) for n in (paths, 1))
        return own, shared

    sides = np.where(abs(windows.direction[:, 2]) > 0.7, 0.5, -0.5)
    traces = list(zip(owner, windows.component))
    numbers = {trace: number for number, trace in enumerate(dict.fromkeys(traces))}
    own, shared = errors(rules.amplitude, len(numbers))
    gains = np.exp(own[:, [numbers[trace] for trace in traces]] + shared * sides)
    travel_s = windows.by_station(windows.distance_km) / given.speed_km_s
    apart = np.add(*errors(rules.differential_time, stations)) * travel_s / SHIFT_STEP_S
    offsets = np.round(apart[:, owner] * sides).astype(int)
    return _Errors(*map(np.ascontiguousarray, (weights, gains, offsets)))


def _with_outliers(fit: Fit) -> np.ndarray:
    """Weights under which a window that was left out misfits as much as the worst one kept."""
    weights = fit.windows.weight * fit.windows.component_weight
    scores = weights * fit.residuals()
    worst = scores[fit.used].max()
    return weights * np.divide(worst, scores, out=np.ones(len(scores)), where=scores > worst)


def _error_scale(fit: Fit, full: float) -> float:
    """Records that the model fits almost perfectly show that the crust does little to them."""
    misfit = 1 - fit.variance_reduction / 100
    return float(np.sqrt(max(misfit, 0) / full)) if misfit < full and full else 1


def _competing(
    fit: Fit, optima: int, errors: _Errors, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and the energy explained, as [member, optimum]."""
    tables, fits = fit.tables, fit.optima
    depth, shifts = fits.depth[:optima], fits.shifts[:optima]
    right, windows = noise.copy(), np.arange(len(tables.station_index))[:, None]
    for step in np.unique(errors.offsets):
        index = np.clip(shifts.T[tables.station_index] + step, 0, tables.shifts_s.shape[1] - 1)
        factors = errors.weights * errors.gains * (errors.offsets == step)
        right += np.tensordot(factors, tables.window_correlation[windows, depth, :, index], 1)
    normal = np.tensordot(errors.weights, tables.window_gram[:, depth], 1)
    solved = np.linalg.solve(normal + fits.damping[:optima], right[..., None])[..., 0]
    return solved, explained_energy(normal, right, solved)


def _realigned(
    fit: Fit,
    errors: _Errors,
    moves_km: np.ndarray,
    pick: np.ndarray,
    coefficients: np.ndarray,
    noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each member's coefficients and shifts, from its own position.

    A move changes the azimuth of each station, which then sees the tensor turned.
    """
    tables, fits = fit.tables, fit.optima
    by_window = (tables.window_gram, tables.window_correlation, tables.station_index)
    grams, sums = station_sums(*by_window, fits.depth[pick], *vars(errors).values())
    places = fit.windows.by_station(
        fit.windows.distance_km * np.exp(1j * np.radians(fit.windows.azimuth))
    )
    turns = _turned(np.angle(1 - (moves_km @ [1, 1j])[:, None] / places), coefficients.shape[1])
    back = turns.swapaxes(-1, -2)
    normal, sums = (back @ grams @ turns).sum(axis=1) + fits.damping[pick], back @ sums
    index = np.arange(sums.shape[-1])
    allowed = (index >= tables.limits[:, :1]) & (index <= tables.limits[:, 1:])
    for _ in range(_ALIGNMENTS):
        scores = (coefficients[:, None, None] @ sums)[:, :, 0]
        shifts = np.where(allowed, scores, -np.inf).argmax(axis=-1)
        right = np.take_along_axis(sums, shifts[..., None, None], -1).sum(axis=1)
        coefficients = np.linalg.solve(normal, right + noise[..., None])[..., 0]
    return coefficients, shifts


def _turned(radians: np.ndarray, elements: int) -> np.ndarray:
    """Matrices that give the coefficients which a station sees if its azimuth is this much more."""
    turns = np.tile(np.eye(elements), (*radians.shape, 1, 1))
    # The first pair of elements goes round twice for each turn, the second once, and the rest not.
    for i, angle in ((0, -2 * radians), (2, radians)):
        turns[..., i, i] = turns[..., i + 1, i + 1] = np.cos(angle)
        turns[..., i, i + 1] = np.sin(angle)
        turns[..., i + 1, i] = -turns[..., i, i + 1]
    return turns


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


def _disturbance(fit: Fit, given: EnsembleRules) -> np.ndarray:
    """Each window's mean square of the errors that reweighting the stations cannot show.

    One is noise, much of which the fit absorbs. The other is the crust: reweighting n stations
    moves the tensor in only n - 1 directions, and for the rest the residual stands in as noise.
    """
    noise = np.nan_to_num(fit.windows.noise_m) ** 2
    count = len(fit.windows.stations) if given.equal_stations else _effective_stations(fit)
    unseen = 1 - (count - 1) / len(fit.coefficients)
    if unseen <= 0:
        return noise
    residuals = []
    for rows in fit.windows.station_bands:
        synthetic, observed = fit.synthetic(rows), np.stack(list(fit.windows.observed[rows]))
        # Only the residual under the waves can move the tensor.
        spectrum = fft.rfft(synthetic)
        envelope = np.sum(np.abs(fft.ifft(spectrum, synthetic.shape[1])) ** 2, axis=0)
        residuals.append((observed - synthetic) ** 2 @ envelope / envelope.sum())
    return np.maximum(noise, unseen * np.concatenate(residuals))


def _effective_stations(fit: Fit) -> float:
    """The number of equal stations that would do as well, where weights are far from equal."""
    shares = fit.station_weights * np.trace(fit.tables.gram[fit.depth], axis1=1, axis2=2)
    return float(shares.sum() ** 2 / (shares @ shares))


def _noise(
    fit: Fit, mean_squares: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """What new noise of this size adds to the correlations, as [member, depth, element]."""
    tables, (low, high) = fit.tables, fit.windows.band_hz.T
    # Bands that overlap hold the same noise, so it counts as often as they cover it.
    bands = np.unique(fit.windows.band_hz, axis=0)
    common = np.minimum(high[:, None], bands[:, 1]) - np.maximum(low[:, None], bands[:, 0])
    density = mean_squares / (2 * (high - low)) * np.maximum(common, 0).sum(axis=1) / (high - low)
    weights = fit.station_weights[tables.station_index] * tables.weights
    values, vectors = np.linalg.eigh(np.tensordot(weights**2 * density, tables.window_gram, 1))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    draws = random.normal(size=(count, values.shape[1]))
    return np.einsum("cij,bj->bci", roots, draws)


def _small_rotations(random: np.random.Generator, count: int, degrees: float) -> np.ndarray:
    """By Cayley's formula, with this standard deviation about each axis."""
    skew = np.cross(np.eye(3), random.normal(0, np.radians(degrees) / 2, (count, 1, 3)))
    return np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
