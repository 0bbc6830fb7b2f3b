"""Signal and noise of a station's components, as rms displacement."""

import numpy as np

from mtinv.records._displacement import Motion
from mtinv.records._windows import Band


def _rms(part: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(part**2, axis=1))


def signal_rms(motion: Motion, window: tuple[int, int]) -> np.ndarray:
    return _rms(motion.between(*window))


def noise_rms(motion: Motion, window: tuple[int, int], band: Band) -> np.ndarray:
    """From the last four periods before P, else from the record's end, else NaN.

    The filter takes most of a period to respond, so the start of a record says nothing.
    """
    period_s = 1 / band[0]
    before = (max(motion.start_s + 0.7 * period_s, window[0] - 4 * period_s), window[0])
    after = (max(window[1] + period_s, motion.end_s - 4 * period_s), motion.end_s)
    for start_s, end_s in (before, after):
        if end_s - start_s >= period_s / 2:
            return _rms(motion.between(start_s, end_s))
    return np.full(len(motion.names), np.nan)
