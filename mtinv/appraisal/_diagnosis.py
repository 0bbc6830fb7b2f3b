"""Names the fault that would turn a station's predicted motion into what it recorded."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtinv.base import Cause, Kind
from mtinv.inversion import Waveforms
from mtinv.selection import Candidate
from mtinv.settings import Screening


def diagnose(
    station: Candidate,
    waveforms: Waveforms,
    start_s: int,
    predicted: np.ndarray,
    nodal_energy: float,
    limits: Screening,
) -> Cause | None:
    """None for a station that is sound, or that fits poorly for no reason that can be told."""
    seen, expected = np.sum(waveforms.observed**2), np.sum(predicted**2)
    if max(seen, expected) < nodal_energy:
        return None
    gain = np.sqrt(seen / expected)
    low, high = waveforms.shift_range_s
    reach = int(limits.max_clock_error_s + max(-low, high)) + 1
    lags = np.arange(-reach, reach + 1)
    length = predicted.shape[1]
    views = sliding_window_view(
        station.motion.padded(start_s - reach, start_s + length + reach), length, 1
    )
    energies = np.maximum(np.einsum("ilt,ilt->l", views, views), seen / 2)
    # [recorded component, predicted component, lag]
    table = np.einsum("ilt,jt->ijl", views, predicted) / np.sqrt(energies * expected)
    allowed = (lags >= np.floor(low)) & (lags <= np.ceil(high))
    plain = np.trace(table)
    as_is = plain[allowed].max()

    if expected >= nodal_energy:
        faults = list(_wiring_faults(table[..., allowed], station.motion.names, limits))
        lag = int(np.argmax(np.where(allowed, -1, plain)))
        clock = Kind.CLOCK_LATE if lags[lag] > 0 else Kind.CLOCK_EARLY
        faults.append((plain[lag], clock(seconds=abs(lags[lag]))))
        mended, cause = max(faults, key=lambda fault: fault[0])
        # The better a station fits as it is, the more nearly perfect the mended fit must be.
        left_over = limits.fault_left_over * (1 - max(as_is, 0) ** 4 / 2) * (1 - as_is)
        if mended >= max(limits.fault_correlation, as_is + limits.fault_least_gain, 1 - left_over):
            return cause
    # Where a node is predicted, a small error of the mechanism makes any ratio.
    too_large = gain > limits.max_gain_ratio and seen > limits.max_gain_ratio**2 * nodal_energy
    if too_large or gain < 1 / limits.max_gain_ratio:
        kind = Kind.GAIN if as_is > 1 - limits.agreeing_misfit or gain < 1 else Kind.GLITCH
        return kind(ratio=gain)
    return _weak_channel(station, waveforms.observed / gain, predicted, limits)


def _wiring_faults(
    table: np.ndarray, names: tuple[str, ...], limits: Screening
) -> Iterator[tuple[float, Cause]]:
    """The correlation with each fault undone."""
    yield -np.trace(table).min(), Kind.UPSIDE_DOWN()
    if "Z" in names and len(names) > 1:
        vertical = table[names.index("Z"), names.index("Z")]
        horizontal = np.trace(table) - vertical
        yield (horizontal - vertical).max(), Kind.REVERSED_VERTICAL()
        yield (vertical - horizontal).max(), Kind.REVERSED_HORIZONTALS()
    if "R" in names and "T" in names:
        r, t = names.index("R"), names.index("T")
        rest = np.trace(table) - table[r, r] - table[t, t]
        mirrored = rest + np.hypot(table[r, r] - table[t, t], table[r, t] + table[t, r])
        yield (mirrored.max() - limits.fault_angle_penalty, Kind.MIRRORED())
        turned = table[r, r] + table[t, t] + 1j * (table[r, t] - table[t, r])
        best = np.argmax(rest + np.abs(turned))
        if abs(angle := np.degrees(np.angle(turned[best]))) > limits.fault_least_turn_deg:
            yield (
                rest[best] + abs(turned[best]) - limits.fault_angle_penalty,
                Kind.TURNED(degrees=abs(angle)),
            )


def _weak_channel(
    station: Candidate, observed: np.ndarray, predicted: np.ndarray, limits: Screening
) -> Cause | None:
    """A channel that should hold a good part of the motion and holds next to none."""
    for channel in station.record.channels:
        along = station.motion.directions @ channel.direction
        seen, expected = (np.linalg.norm(along @ motion) for motion in (observed, predicted))
        matters = abs(
            along @ along - 1
        ) < 1e-3 and expected > limits.channel_share * np.linalg.norm(predicted)
        if matters and seen * limits.max_amplitude_ratio < expected:
            return Kind.WEAK_CHANNEL(channel=channel.code, ratio=float(seen / expected))
    return None
