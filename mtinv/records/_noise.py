"""Signal and noise of a station's components, as rms displacement."""

import numpy as np

from mtinv.records._displacement import Motion
from mtinv.records._windows import Band


def _rms(part: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(part**2, axis=1))


def signal_rms(motion: Motion, window: tuple[int, int]) -> np.ndarray:
    return _rms(motion.between(*window))


def noise_rms(motion: Motion, window: tuple[int, int], band: Band) -> np.ndarray | None:
    """From the last four periods before P. None if the record holds no noise to measure.

    The first period of a record is the filter's start, not noise. Where that leaves less than two
    periods, the end of the record is measured too: each overstates the noise, so the less is taken.
    """
    period_s = 1 / band[0]
    before = motion.between(max(motion.start_s + period_s, window[0] - 4 * period_s), window[0])
    if before.shape[1] >= 2 * period_s:
        return _rms(before)
    after = motion.between(max(window[1] + period_s / 2, motion.end_s - 2 * period_s), motion.end_s)
    measured = [_rms(part) for part in (before, after) if part.shape[1] >= period_s]
    return np.min(measured, axis=0) if measured else None
