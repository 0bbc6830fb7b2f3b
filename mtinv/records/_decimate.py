"""Brings a record at any rate to whole seconds after the origin, with no delay."""

import math
from functools import lru_cache

import numpy as np

from greens.compiling import compiled
from mtinv.inputs import RawChannel

# A Kaiser-windowed sinc this long passes up to 0.3 Hz and stops what would alias there by 100 dB.
_HALF_LENGTH_S = 8
_KAISER = 10.0
_TIMING_STEPS_PER_S = 1000


def decimate(channel: RawChannel) -> tuple[int, np.ndarray]:
    """The first whole second, and one sample for each second from it on."""
    first_s = math.ceil(channel.start_s - 1e-4)
    count = math.floor(channel.end_s + 1e-4) - first_s + 1
    bank = _filters(channel.rate)
    margin = bank.shape[1] // 2 + 1
    # Offsets of millions of counts would swamp single precision.
    level = channel.samples.mean()
    padded = np.pad((channel.samples - level).astype(np.float32), margin, "reflect")
    positions = (first_s + np.arange(count) - channel.start_s) * channel.rate + 1
    starts, phases = np.divmod(np.rint(positions * len(bank)).astype(np.int64), len(bank))
    _apply(padded, bank, starts, phases, decimated := np.empty(len(positions)))
    return first_s, decimated + level


@lru_cache(maxsize=32)
def _filters(rate: float) -> np.ndarray:
    """One filter for each fraction of a sample by which an output time may lie off the input."""
    phases = math.ceil(_TIMING_STEPS_PER_S / rate)
    half = math.ceil(_HALF_LENGTH_S * rate)
    seconds = (np.arange(-half, half + 1) - np.arange(phases)[:, None] / phases) / rate
    window = np.i0(_KAISER * np.sqrt(np.clip(1 - (seconds / _HALF_LENGTH_S) ** 2, 0, 1))) - 1
    bank = np.sinc(seconds) * window
    return (bank / bank.sum(axis=1, keepdims=True)).astype(np.float32)


@compiled
def _apply(
    samples: np.ndarray, bank: np.ndarray, starts: np.ndarray, phases: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(out)):
        taps, part, total = bank[phases[i]], samples[starts[i] :], np.float32(0)
        for j in range(len(taps)):
            total += taps[j] * part[j]
        out[i] = total
