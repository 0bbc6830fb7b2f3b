"""Names the fault that would turn a station's predicted motion into what it recorded."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.base import Reason, ReasonCode
from mtinv.inversion import Part
from mtinv.settings import Screening


def diagnose(
    parts: list[Part], predicted: list[np.ndarray], nodal_energy: float, limits: Screening
) -> Reason | None:
    """Of one station, in all its bands.

    None for a station that is sound, or that fits poorly for no reason that can be told.
    """
    candidates = [part.candidate for part in parts]
    roots = [np.sqrt(candidate.weights)[:, None] for candidate in candidates]
    unweighted, predicted = predicted, [root * one for root, one in zip(roots, predicted)]
    observed = [root * part.waveforms.observed for root, part in zip(roots, parts)]
    seen, expected = (sum(np.sum(one**2) for one in motion) for motion in (observed, predicted))
    if max(seen, expected) < nodal_energy:
        return None
    gain = np.sqrt(seen / expected)
    low, high = parts[0].waveforms.shift_range_s
    reach = int(limits.max_clock_error_s + max(-low, high)) + 1
    lags = np.arange(-reach, reach + 1)
    names = tuple(dict.fromkeys(name for part in parts for name in part.candidate.motion.names))
    # [recorded component, predicted component, lag]
    table, energies = np.zeros((len(names), len(names), len(lags))), np.zeros(len(lags))
    for part, root, own in zip(parts, roots, predicted):
        motion, length = part.candidate.motion, own.shape[1]
        record = root * motion.padded(part.start_s - reach, part.start_s + length + reach)
        views = sliding_window_view(record, length, 1)
        places = [names.index(name) for name in motion.names]
        table[np.ix_(places, places)] += np.einsum("ilt,jt->ijl", views, own)
        energies += np.einsum("ilt,ilt->l", views, views)
    table /= np.sqrt(np.maximum(energies, seen / 2) * expected)
    allowed = (lags >= np.floor(low)) & (lags <= np.ceil(high))
    plain = np.trace(table)
    as_is = plain[allowed].max()

    if expected >= nodal_energy:
        faults = list(_wiring_faults(table[..., allowed], names, limits))
        lag = int(np.argmax(np.where(allowed, -1, plain)))
        clock = ReasonCode.CLOCK_LATE if lags[lag] > 0 else ReasonCode.CLOCK_EARLY
        faults.append((plain[lag], clock(seconds=abs(lags[lag]))))
        mended, reason = max(faults, key=lambda fault: fault[0])
        # The better a station fits as it is, the more nearly perfect the mended fit must be.
        left_over = limits.fault_left_over * (1 - max(as_is, 0) ** 4 / 2) * (1 - as_is)
        if mended >= max(limits.fault_correlation, as_is + limits.fault_least_gain, 1 - left_over):
            return reason
    # Where a node is predicted, a small error of the mechanism makes any ratio.
    noise = sum(c.weights @ np.nan_to_num(c.noise) ** 2 * c.seconds for c in candidates)
    above_noise = seen - limits.noise_allowance * noise
    too_large = above_noise > limits.max_gain_ratio**2 * max(expected, nodal_energy)
    if too_large or gain < 1 / limits.max_gain_ratio:
        kind = (
            ReasonCode.GAIN if as_is > 1 - limits.agreeing_misfit or gain < 1 else ReasonCode.GLITCH
        )
        return kind(ratio=gain)
    return _weak_channel(parts, [p.waveforms.observed / gain for p in parts], unweighted, limits)


def _wiring_faults(
    table: np.ndarray, names: tuple[str, ...], limits: Screening
) -> Iterator[tuple[float, Reason]]:
    """The correlation with each fault undone."""
    yield -np.trace(table).min(), ReasonCode.UPSIDE_DOWN()
    if "Z" in names and len(names) > 1:
        vertical = table[names.index("Z"), names.index("Z")]
        horizontal = np.trace(table) - vertical
        yield (horizontal - vertical).max(), ReasonCode.REVERSED_VERTICAL()
        yield (vertical - horizontal).max(), ReasonCode.REVERSED_HORIZONTALS()
    if "R" in names and "T" in names:
        r, t = names.index("R"), names.index("T")
        rest = np.trace(table) - table[r, r] - table[t, t]
        mirrored = rest + np.hypot(table[r, r] - table[t, t], table[r, t] + table[t, r])
        yield (mirrored.max() - limits.fault_angle_penalty, ReasonCode.MIRRORED())
        turned = table[r, r] + table[t, t] + 1j * (table[r, t] - table[t, r])
        best = np.argmax(rest + np.abs(turned))
        if abs(angle := np.degrees(np.angle(turned[best]))) > limits.fault_least_turn_deg:
            yield (
                rest[best] + abs(turned[best]) - limits.fault_angle_penalty,
                ReasonCode.TURNED(degrees=abs(angle)),
            )


def _weak_channel(
    parts: list[Part], observed: list[np.ndarray], predicted: list[np.ndarray], limits: Screening
) -> Reason | None:
    """A channel that should hold a good part of the motion and holds next to none."""
    for channel in parts[0].candidate.record.channels:
        squares = np.zeros(3)
        for part, record, synthetic in zip(parts, observed, predicted):
            along = part.candidate.motion.directions @ channel.direction
            if abs(along @ along - 1) < 1e-3:
                motions = (along @ record, along @ synthetic, synthetic)
                squares += [part.candidate.weights.min() * np.sum(one**2) for one in motions]
        seen, expected, whole = np.sqrt(squares)
        if expected > limits.channel_share * whole and seen * limits.max_amplitude_ratio < expected:
            return ReasonCode.WEAK_CHANNEL(channel=channel.code, ratio=float(seen / expected))
    return None
