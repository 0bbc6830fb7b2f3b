"""Faults that show in one channel alone. Each check returns the cause, or None."""

import numpy as np
from numpy import fft

from mtinv.base import Reason, ReasonCode
from mtinv.inputs import RawChannel
from mtinv.records._records import ChannelRecord
from mtinv.records._windows import Band
from mtinv.settings import Screening

_MICROSEISM_HZ = 0.17
# The levels tried as a rail, as shares of the peak; and the range at a rail, with the one below it.
_RAILS, _RAIL_EDGES = np.linspace(0.65, 1, 36), np.array([0.88, 0.96, 1.04])
_FINER = 8
_SMOOTH_RATIO = 1 / (np.sqrt(2) - 1)


def metadata_fault(channel: RawChannel, band: Band, limits: Screening) -> Reason | None:
    response = channel.response
    if isinstance(response, Reason):
        return response
    if not response.known_hz[0] <= band[0] < band[1] <= response.known_hz[1]:
        return ReasonCode.LISTED_BAND(low_hz=response.known_hz[0], high_hz=response.known_hz[1])
    if not (np.isfinite(response.on_grid).all() and response.on_grid.all()):
        return ReasonCode.ZERO_GAIN()
    if (
        not 1 / limits.max_sensitivity_mismatch
        <= response.mismatch
        <= limits.max_sensitivity_mismatch
    ):
        return ReasonCode.SENSITIVITY(ratio=response.mismatch)
    return channel.direction if isinstance(channel.direction, Reason) else None


def coverage_fault(
    channel: RawChannel, start_s: float, needed_s: float, end_s: float
) -> Reason | None:
    """It must run from ``start_s`` to ``needed_s``, and have no gap before ``end_s``."""
    present = np.isfinite(channel.samples)
    for first_s, last_s, kind in channel.flaws:
        # What spoils only the end leaves a record that ends early, which may do.
        at_end = last_s >= channel.end_s - 1 / channel.rate
        if first_s < (needed_s if at_end else end_s) and last_s >= start_s:
            return kind(at_s=first_s)
    if not present.any():
        return ReasonCode.ALL_NAN()
    first, last = int(present.argmax()), len(present) - int(present[::-1].argmax())
    begins, ends = (channel.start_s + at / channel.rate for at in (first, last))
    if begins > start_s:
        return ReasonCode.STARTS_LATE(at_s=begins)
    if ends < needed_s:
        return ReasonCode.ENDS_EARLY(at_s=ends, needed_s=needed_s)
    inside = present[channel.index(start_s) : min(channel.index(end_s), last)]
    if not inside.all():
        at_s = start_s + inside.argmin() / channel.rate
        return ReasonCode.GAP(at_s=at_s)
    return None


def dead_fault(channel: RawChannel, start_s: float, end_s: float) -> Reason | None:
    samples = channel.between(start_s, end_s)
    return ReasonCode.DEAD() if len(samples) < 2 or samples.min() == samples.max() else None


def clipping_fault(samples: np.ndarray, limits: Screening) -> Reason | None:
    """At the digitiser's range, or at any level with a flat or rounded top."""
    high, low = samples.max(), samples.min()
    share = max(high, -low) / limits.full_scale_counts
    if limits.clip_fraction <= share <= limits.wider_digitiser_ratio and np.array_equal(
        samples, np.round(samples)
    ):
        return ReasonCode.FULL_SCALE(share=share)
    middle = samples.mean()
    for peak in (high, low):
        # A smooth peak spends less time in its top share than in the nine below it.
        height, share = abs(peak - middle), limits.flat_top_share
        near = samples[(samples - middle) * np.sign(peak - middle) > (1 - 10 * share) * height]
        top = np.count_nonzero(np.abs(near - peak) <= share * height)
        flat = top >= limits.flat_top_samples and top > len(near) - top
        if flat and height > limits.flat_top_counts * _one_count(samples):
            return ReasonCode.FLAT_PEAKS()
    if _has_rails(samples - middle, limits) and min(high - middle, middle - low) > (
        limits.flat_top_counts * _one_count(samples)
    ):
        # A steady tone may be sampled at the same few levels in every cycle. Between its samples
        # it is smooth.
        between = _FINER * fft.irfft(fft.rfft(samples - middle), _FINER * len(samples))
        return ReasonCode.ROUNDED_RAIL() if _has_rails(between, limits, _FINER) else None
    return None


def _has_rails(motion: np.ndarray, limits: Screening, values_per_sample: int = 1) -> bool:
    """Two peaks of one height may crowd one side by chance, but a sensor has a rail on both."""
    peaks = (motion.max(), motion.min())
    if not peaks[0] > 0 > peaks[1]:
        return False
    less, more = sorted(_crowding(motion / peak, values_per_sample) for peak in peaks)
    return less > limits.rail_deviations or more > 3 * limits.rail_deviations


def _crowding(shares: np.ndarray, values_per_sample: int) -> float:
    """Return by how many standard deviations samples crowd at some level near their peak of 1.

    A sensor that clips before the digitiser's filter leaves no flat top: the filter rounds it, and
    overshoots by up to a third. But the samples still crowd at the rail. Under smooth peaks, a
    narrow range of level holds at most 1 / (sqrt(2) - 1) times as many as the equal range below.
    The excess over that is compared with its Poisson deviation. This test is our own.
    """
    high = np.sort(shares[shares > _RAILS[0] * _RAIL_EDGES[0]])
    under = high.searchsorted(_RAIL_EDGES[:, None] * _RAILS) / values_per_sample
    below, at_rail = under[1] - under[0], under[2] - under[1]
    excess = at_rail - _SMOOTH_RATIO * below
    return float((excess / np.sqrt(at_rail + _SMOOTH_RATIO**2 * below + 1)).max())


def spike_fault(
    channel: RawChannel, start_s: float, end_s: float, limits: Screening
) -> Reason | None:
    """Ground motion that has passed an anti-alias filter never jumps once and then keeps still."""
    steps = np.abs(np.diff(channel.between(start_s, end_s)))
    at, max_lag = int(steps.argmax()), max(30, round(limits.spike_reach_s * channel.rate))
    own = 5 if channel.rate >= 10 else 1  # at a low rate, a few samples hold a whole S pulse
    around = np.r_[
        steps[max(0, at - max_lag) : max(0, at - own)], steps[at + own + 1 : at + max_lag]
    ]
    if around.size and steps[at] > limits.spike_ratio * max(around.max(), steps[steps > 0].min()):
        at_s = max(start_s, channel.start_s) + at / channel.rate
        return ReasonCode.SPIKE(at_s=at_s)
    return None


def gain_outliers(
    channels: list[ChannelRecord], first_s: float, limits: Screening
) -> dict[str, Reason]:
    """A node silences the signal on one channel, but only a wrong gain silences its noise too."""
    if len(channels) < 3 or any(
        first_s - channel.start_s < limits.gain_noise_s for channel in channels
    ):
        return {}
    sizes = []
    for channel in channels:
        # Differences of one-second samples are mostly microseism, which all components share.
        gain = np.interp(_MICROSEISM_HZ, channel.response_hz, np.abs(channel.response))
        parts = np.split(np.diff(channel.counts), [int(first_s - channel.start_s) - 10])
        sizes.append([part.std() / gain for part in parts])
    with np.errstate(all="ignore"):
        ratios = np.array(sizes) / np.median(sizes, axis=0)
    most = limits.max_amplitude_ratio
    return {
        channel.code: ReasonCode.ODD_GAIN(ratio=ratio[1])
        for channel, ratio in zip(channels, ratios)
        if np.all(ratio > most) or np.all((ratio < 1 / most) & (ratio > 0))
    }


def _one_count(samples: np.ndarray) -> float:
    """The least difference between two values."""
    return float(np.diff(np.unique(samples)).min(initial=np.inf))
