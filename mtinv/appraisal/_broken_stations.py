"""Finds broken stations, by judging each against the tensor that the others agree on.

One broken station decides a least-squares fit, so that tensor is sought by a misfit which no
station can dominate. A station is set aside only for a fault that can be named, never for a poor
fit alone. The method is our own.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mtinv.base import Reason, ReasonCode
from mtinv.inputs import Direction
from mtinv.inversion import (
    LEFT_OUT,
    Optima,
    Tables,
    WindowSet,
    correlations_at,
    search,
    synthetic,
    window_taper,
)
from mtinv.settings import Screening

# A mended window fits if its residual is under this share of its energy, besides its noise.
_MENDED_MISFIT = 0.5


@dataclass(frozen=True)
class Fault:
    """A station's fault. It is ``confirmed`` if, once it is mended, all the windows fit."""

    reason: Reason
    confirmed: bool = False


def find_broken_stations(
    windows: WindowSet,
    tables: Tables,
    channels: Mapping[str, Mapping[str, Direction]],
    limits: Screening,
    damping: float,
) -> dict[str, Fault]:
    """Return the fault of each station that looks broken.

    Parameters
    ----------
    windows, tables
        The window set, and its inner products for the kind of tensor that is fitted.
    channels
        By station and channel code, each channel's direction along Z, R and T.
    limits
    damping
        As `search` takes it.
    """
    count = len(windows.stations)
    if count < limits.quorum:
        return {}
    # Each station counts as one, whatever its amplitude, unless it is weaker than is typical.
    expected = np.bincount(tables.station_index, tables.weights * windows.expected_m2)
    typical = np.median(tables.energy / expected) * expected
    nodal_energies = limits.nodal_share * typical
    weights = 1 / np.maximum(tables.energy, typical)

    def fit_without(
        absent: np.ndarray | list[int], on: Tables
    ) -> tuple[int, np.ndarray, np.ndarray]:
        """Return the depth, coefficients and stations' misfits of the optimum of least loss."""
        own = weights.copy()
        own[absent] *= LEFT_OUT
        optima = search(on, own, damping)
        misfits = station_misfits(on, optima, nodal_energies)
        best = np.argmin(_bounded_loss(misfits))
        return optima.depth[best], optima.coefficients[best], misfits[best]

    depth, coefficients, misfits = fit_without([], tables)
    if misfits.max() > limits.agreeing_misfit / 2:
        # Depths ever more widely spaced: waveforms change fastest near the surface.
        depths = np.geomspace(1, len(tables.gram), limits.consensus_depths).round().astype(int) - 1
        coarse = tables.of_depths(np.union1d(depths, [depth]))
        worst = np.argsort(-misfits)[: limits.consensus_trials].tolist()
        sizes = range(1, min(2, (count - 1) // 2) + 1)
        trials = [fit_without([*out], coarse)[2] for n in sizes for out in combinations(worst, n)]
        misfits = min([misfits, *trials], key=_bounded_loss)
        for _ in range(2):
            if np.sum(misfits < limits.agreeing_misfit) < 2:
                return {}
            depth, coefficients, misfits = fit_without(misfits >= limits.agreeing_misfit, tables)

    agrees = misfits < limits.agreeing_misfit
    # A station that is partly wrong bends the consensus towards itself.
    bends = agrees & (misfits > limits.outlier_misfit_ratio * np.median(misfits))
    faults = {}
    for index, rows in enumerate(windows.stations):
        source, name = (depth, coefficients), str(windows.station_id[rows.start])
        if bends[index] and agrees.sum() > limits.quorum:
            source = fit_without(~agrees | (np.arange(count) == index), tables)[:2]
        station = windows[rows]
        predicted = [synthetic(station, band, *source) for band in station.station_bands]
        if fault := name_fault(station, predicted, channels[name], nodal_energies[index], limits):
            faults[name] = fault
    return faults if len(faults) < count else {}


def station_misfits(tables: Tables, optima: Optima, nodal_energies: np.ndarray) -> np.ndarray:
    """Return |d - s|^2 / (|d|^2 + |s|^2) as [optimum, station], for records d and synthetics s.

    It is 0 for a perfect fit, 1 for no relation and 2 for a reversed record. The denominator is at
    least twice ``nodal_energies`` [station], so that a station on a node has a small misfit.
    """
    m = optima.coefficients
    gram_times_m = (tables.gram[optima.depth] @ m[:, None, :, None])[..., 0]
    synthetic_energy = np.einsum("csi,ci->cs", gram_times_m, m)
    correlation = np.einsum("csi,ci->cs", correlations_at(tables, optima.depth, optima.shifts), m)
    both = tables.energy + synthetic_energy
    return np.asarray((both - 2 * correlation) / np.maximum(both, 2 * nodal_energies))


def _bounded_loss(misfits: np.ndarray) -> np.ndarray:
    """Sum the misfits, with a station that contradicts the tensor counted as merely unrelated."""
    return np.asarray(np.minimum(misfits, 1).sum(axis=-1))


def name_fault(
    station: WindowSet,
    predicted: list[np.ndarray],
    channels: Mapping[str, Direction],
    nodal_energy: float,
    limits: Screening,
) -> Fault | None:
    """Return the fault that would turn a station's predicted motion into what it recorded.

    The result is None for a station that works, or that fits poorly for no reason that can be told.

    Parameters
    ----------
    station
        The rows of one station.
    predicted
        Its unshifted synthetics [component, time] in m, for each band.
    channels
        The direction of each channel.
    nodal_energy
        The weighted energy under which the station counts as lying on a node.
    limits
    """
    observed_energy = station.weight @ [trace @ trace for trace in station.observed]
    predicted_energy = station.weight @ [trace @ trace for band in predicted for trace in band]
    if max(observed_energy, predicted_energy) < nodal_energy:
        return None
    gain = np.sqrt(observed_energy / predicted_energy)
    low_s, high_s = station.shift_limits_s[0]
    max_lag = int(limits.max_clock_error_s + max(-low_s, high_s)) + 1
    lags = np.arange(-max_lag, max_lag + 1)
    names, table, energies = _cross_correlations(station, predicted, max_lag)
    table /= np.sqrt(np.maximum(energies, observed_energy / 2) * predicted_energy)
    allowed = (lags >= np.floor(low_s)) & (lags <= np.ceil(high_s))
    unchanged = np.trace(table)
    as_recorded = unchanged[allowed].max()

    def mend(reason: Reason, mixing: np.ndarray, at_lags: np.ndarray) -> Fault:
        lag = lags[at_lags][np.argmax(np.tensordot(mixing.T, table[..., at_lags]))]
        return Fault(reason, _fits_when_mended(station, predicted, names, mixing, lag, limits))

    if predicted_energy >= nodal_energy:
        faults = [(*one, allowed) for one in _wiring_faults(table[..., allowed], names, limits)]
        lag = int(np.argmax(np.where(allowed, -1, unchanged)))
        clock = ReasonCode.CLOCK_LATE if lags[lag] > 0 else ReasonCode.CLOCK_EARLY
        faults.append((unchanged[lag], clock(seconds=abs(lags[lag])), np.eye(len(names)), ~allowed))
        mended, reason, mixing, at_lags = max(faults, key=lambda one: one[0])
        # The better a station fits as it is, the more nearly perfect the mended fit must be.
        left_over = limits.fault_left_over * (1 - max(as_recorded, 0) ** 4 / 2) * (1 - as_recorded)
        least = max(limits.fault_correlation, as_recorded + limits.fault_least_gain, 1 - left_over)
        if mended >= least:
            return mend(reason, mixing, at_lags)
    # Where a node is predicted, a small error of the mechanism makes any ratio.
    noise_energy = station.weight @ (np.nan_to_num(station.noise_m) ** 2 * station.duration_s)
    above_noise = observed_energy - limits.noise_allowance * noise_energy
    too_large = above_noise > limits.max_gain_ratio**2 * max(predicted_energy, nodal_energy)
    if too_large or gain < 1 / limits.max_gain_ratio:
        has_the_shape = as_recorded > 1 - limits.agreeing_misfit or gain < 1
        reason = (ReasonCode.GAIN if has_the_shape else ReasonCode.GLITCH)(ratio=gain)
        return mend(reason, np.eye(len(names)) / gain, allowed)
    weak = _weak_channel(station, predicted, gain, channels, limits)
    return Fault(weak) if weak else None


def _fits_when_mended(
    station: WindowSet,
    predicted: list[np.ndarray],
    names: list[str],
    mixing: np.ndarray,
    lag: int,
    limits: Screening,
) -> bool:
    """Return whether every window fits, once the record is advanced by ``lag`` s and mixed.

    ``mixing`` [component, component] turns the recorded components into the true ones. A window on
    a node is judged by the mean energy of its station's components.
    """
    for rows, synthetics in zip(station.station_bands, predicted):
        places = [names.index(name) for name in station.component[rows]]
        own = mixing[np.ix_(places, places)]
        taper = window_taper(station.duration_s[rows.start], station.margin_s[rows.start])
        records = [station.cut_record(row, -lag, lag) for row in range(rows.start, rows.stop)]
        residuals = np.sum((own @ records * taper - synthetics) ** 2, axis=1)
        energies = np.sum(synthetics**2, axis=1)
        noise = own**2 @ (np.nan_to_num(station.noise_m[rows]) ** 2 * station.duration_s[rows])
        allowed = _MENDED_MISFIT * np.maximum(energies, energies.mean())
        # A turned horizontal cannot be mended in a band that lacks the other one.
        is_mended = np.isclose(np.sum(own**2, axis=1), np.sum(mixing[places] ** 2, axis=1), 0.05)
        if np.any(is_mended & (residuals > allowed + limits.noise_allowance * noise)):
            return False
    return True


def _cross_correlations(
    station: WindowSet, predicted: list[np.ndarray], max_lag: int
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Correlate each recorded component with each predicted one, weighted and summed over bands.

    Returns the components' names, the table [recorded, predicted, lag], and the weighted energy
    [lag] of the stretch of record that meets the prediction.
    """
    names = list(dict.fromkeys(station.component.tolist()))
    table, energies = np.zeros((len(names), len(names), 2 * max_lag + 1)), np.zeros(2 * max_lag + 1)
    for rows, synthetics in zip(station.station_bands, predicted):
        roots = np.sqrt(station.weight[rows])[:, None]
        records = [
            station.cut_record(row, max_lag, max_lag) for row in range(rows.start, rows.stop)
        ]
        weighted = roots * records
        places = [names.index(name) for name in station.component[rows]]
        for i, record in zip(places, weighted):
            for j, one in zip(places, roots * synthetics):
                table[i, j] += np.correlate(record, one)
        energies += np.correlate(np.sum(weighted**2, axis=0), np.ones(synthetics.shape[1]))
    return names, table, energies


def _wiring_faults(
    table: np.ndarray, names: list[str], limits: Screening
) -> Iterator[tuple[float, Reason, np.ndarray]]:
    """Yield each fault of polarity or orientation that the station's components could show.

    With it come the correlation once it is undone, and the matrix that undoes it.
    """
    signs = {ReasonCode.UPSIDE_DOWN: -np.ones(len(names))}
    if "Z" in names and len(names) > 1:
        signs[ReasonCode.REVERSED_VERTICAL] = np.where(np.array(names) == "Z", -1, 1)
        signs[ReasonCode.REVERSED_HORIZONTALS] = -signs[ReasonCode.REVERSED_VERTICAL]
    for code, own in signs.items():
        yield np.max(np.diagonal(table) @ own), code(), np.diag(own)
    if "R" not in names or "T" not in names:
        return
    r, t = names.index("R"), names.index("T")
    rest = np.trace(table) - table[r, r] - table[t, t]
    for handedness in (-1, 1):
        # Its size is the correlation after the best turn, and its argument is that turn.
        turned = (
            table[r, r] + handedness * table[t, t] + 1j * (table[r, t] - handedness * table[t, r])
        )
        best = np.argmax(rest + np.abs(turned))
        angle, mixing = np.angle(turned[best]), np.eye(len(names))
        cos, sin = np.cos(angle), np.sin(angle)
        mixing[np.ix_([r, t], [r, t])] = [[cos, -handedness * sin], [sin, handedness * cos]]
        correlation = rest[best] + abs(turned[best]) - limits.fault_angle_penalty
        if handedness < 0:
            yield correlation, ReasonCode.MIRRORED(turn_deg=np.degrees(angle)), mixing
        elif (degrees := abs(np.degrees(angle))) > limits.fault_least_turn_deg:
            yield (
                correlation,
                ReasonCode.TURNED(degrees=degrees, turn_deg=np.degrees(angle)),
                mixing,
            )


def _weak_channel(
    station: WindowSet,
    predicted: list[np.ndarray],
    gain: float,
    channels: Mapping[str, Direction],
    limits: Screening,
) -> Reason | None:
    """Name a channel that should hold a good part of the motion and holds next to none."""
    directions = np.reshape(list(channels.values()), (-1, 3))
    energies = np.zeros((len(channels), 3))  # of its record, its synthetic, and the whole motion
    for rows, synthetics in zip(station.station_bands, predicted):
        cosines = directions @ station.direction[rows].T
        is_determined = np.abs((cosines**2).sum(axis=1) - 1) < 1e-3  # by this band's components
        weights = station.weight[rows].min() * is_determined
        records = np.array(list(station.observed[rows])) / gain
        energies[:, 0] += weights * ((cosines @ records) ** 2).sum(axis=1)
        energies[:, 1] += weights * ((cosines @ synthetics) ** 2).sum(axis=1)
        energies[:, 2] += weights * (synthetics**2).sum()
    for code, (observed, expected, whole) in zip(channels, np.sqrt(energies)):
        is_weak = observed * limits.max_amplitude_ratio < expected
        if is_weak and expected > limits.channel_share * whole:
            return ReasonCode.WEAK_CHANNEL(channel=code, ratio=float(observed / expected))
    return None
