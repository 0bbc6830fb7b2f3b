"""A raw record's outline: its least and greatest count in each half second.

The filtered record at 1 Hz hides clipping and spikes. The outline shows them, at a fiftieth of the
raw record's size. It is only ever drawn.
"""

from dataclasses import dataclass

import numpy as np

from mtinv.inputs import RawChannel

STEP_S = 0.5
_GAP, _HIGHEST = -32768, 32767


@dataclass(frozen=True, eq=False)
class Outline:
    """``levels`` [step, 2] are counts less ``middle``, in ``unit``, from ``start_s`` on."""

    code: str
    start_s: float
    middle: float
    unit: float
    levels: np.ndarray

    @property
    def times_s(self) -> np.ndarray:
        return self.start_s + STEP_S * np.arange(len(self.levels))

    @property
    def counts(self) -> np.ndarray:
        """[step, 2], with NaN in a gap."""
        return np.where(self.levels == _GAP, np.nan, self.middle + self.unit * self.levels)

    @property
    def extremes(self) -> tuple[float, float]:
        return float(np.nanmin(self.counts)), float(np.nanmax(self.counts))


def outline_of(channel: RawChannel, start_s: float, end_s: float) -> Outline | None:
    """Return None if the channel has no sample between those times."""
    first, samples = channel.index(start_s), channel.between(start_s, end_s)
    if not len(samples):
        return None
    starts = np.arange(0, len(samples) - 0.5, STEP_S * channel.rate).astype(int)
    with np.errstate(invalid="ignore"):
        ends = np.c_[np.fmin.reduceat(samples, starts), np.fmax.reduceat(samples, starts)]
    if not (finite := np.isfinite(ends)).any():
        return None
    low, high = float(ends[finite].min()), float(ends[finite].max())
    middle, unit = low / 2 + high / 2, (high / 2 - low / 2) / _HIGHEST or 1.0
    levels = np.where(finite, np.rint((ends.astype(float) - middle) / unit), _GAP).astype(np.int16)
    return Outline(channel.code, channel.start_s + first / channel.rate, middle, unit, levels)
