"""Gaps that a program has filled, with one value or a straight line, are made gaps again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mtinv.base import ReasonCode
from mtinv.inputs import RawChannel
from mtinv.settings import Screening

_BESIDE = 20  # samples on each side, which show how the true record moves


def without_fills(channel: RawChannel, limits: Screening) -> RawChannel:
    fills = list(_fills(channel.samples, max(limits.stuck_samples, channel.rate), limits))
    if not fills:
        return channel
    samples, flaws = channel.samples.copy(), list(channel.flaws)
    for first, last, kind in fills:
        samples[first : last + 1] = np.nan
        first_s, last_s = (channel.start_s + at / channel.rate for at in (first, last))
        flaws.append((first_s, last_s, kind))
    return replace(channel, samples=samples, flaws=tuple(flaws))


def _runs(flags: np.ndarray, least: float) -> list[list[int]]:
    """The start and stop of each run of true values that is this long."""
    if b"\1" * int(least) not in flags.tobytes():  # most records have none
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= least].tolist()


def _fills(
    samples: np.ndarray, least: float, limits: Screening
) -> Iterator[tuple[int, int, ReasonCode]]:
    steps = np.diff(samples)
    sizes = np.abs(steps)
    count = np.where(sizes > 0, sizes, np.inf).min(initial=np.inf)
    if not np.isfinite(count):
        return
    jump = limits.stuck_jump_counts * count
    for first, last in _runs(steps == 0, least - 1):
        # Smooth or weak motion also rests on one value, but creeps up to it count by count.
        beside = sizes[max(first - 6, 0) : first] if first else sizes[last : last + 1]
        # Padding ends abruptly, and the silence before a synthetic's first wave does not.
        abrupt = first or sizes[last] > sizes[last : last + 50 * _BESIDE].max() / 20
        # A clipped record rests at its extreme, which it reaches at its own pace.
        extreme = samples[first] and samples[first] in (np.nanmin(samples), np.nanmax(samples))
        pace = sizes[max(first - _BESIDE, 0) : max(first - 1, 0)].max(initial=0)
        clipped = extreme and first and beside.max() <= limits.spike_ratio * pace
        if beside.max() > jump and abrupt and not clipped:
            yield first, last, ReasonCode.FILLED_GAP
    # A few zeros show where the record is offset from zero by far more than it moves.
    for first, stop in _runs(samples == 0, 2):
        if first > 0 and stop < len(steps) and stop - first < least:
            around = np.r_[sizes[max(first - _BESIDE, 0) : first - 1], sizes[stop:][:_BESIDE]]
            if min(sizes[first - 1], sizes[stop - 1]) > limits.spike_ratio * max(*around, count):
                yield first, stop - 1, ReasonCode.FILLED_GAP
    bends = np.abs(np.diff(steps))
    rounding = max(count, 1e-6 * np.nanmax(np.abs(samples)))
    for first, stop in _runs(bends <= rounding, least):
        sides = (bends[max(first - _BESIDE, 0) : first], bends[stop : stop + _BESIDE])
        rough = all(len(s) and np.median(s) > limits.stuck_jump_counts * rounding for s in sides)
        if rough and samples[first] != samples[stop + 1]:
            yield first + 1, stop, ReasonCode.BRIDGED_GAP
