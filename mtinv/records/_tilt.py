"""Finds the pulse that a sudden tilt of the sensor leaves: a step in acceleration."""

from functools import cache

import numpy as np
from scipy import fft

from mtinv._settings_schema import Screening
from mtinv.records._displacement import Deconvolved, filter_of
from mtinv.records._windows import Arrivals, Band

_LENGTH = 4096
_EARLIEST_S = 30  # before P; an older pulse counts as noise


def tilt_fault(channel: Deconvolved, arrivals: Arrivals, band: Band, limits: Screening) -> str | None:
    """Below the band, a step in acceleration outgrows an earthquake as 1/f^2 and stands alone."""
    below = (band[0] / 3, band[0] * 1.5)
    start_s = channel.channel.start_s
    first = max(0, round(arrivals.first_s) - _EARLIEST_S - start_s)
    last = arrivals.window(band)[1] - start_s
    record = channel.in_band(below)[first : last + round(1 / below[0])]
    if len(record) < 1 / below[0]:
        return None
    pulse = _pulse(below)[: len(record)]
    overlaps = np.correlate(record, pulse, "full")[len(record) - 1 :]
    energies = np.cumsum(pulse**2)[::-1]
    onsets = min(last - first, len(record) - round(0.5 / below[0]))
    onset = int(np.argmax(overlaps[:onsets] ** 2 / energies[:onsets]))
    step = overlaps[onset] / energies[onset]
    if step * overlaps[onset] <= limits.tilt_explained * (record @ record):
        return None
    in_band = channel.in_band(band)[first:last]
    share = abs(step) * np.linalg.norm(_pulse(band)[: len(in_band) - onset]) / np.linalg.norm(in_band)
    if share < limits.tilt_in_band:
        return None
    return f"a tilt pulse, as from a step in acceleration, {start_s + first + onset} s after the origin"


@cache
def _pulse(band: Band) -> np.ndarray:
    s = 2j * np.pi * np.maximum(fft.rfftfreq(_LENGTH), 1e-9)
    return fft.irfft(filter_of(_LENGTH, band) / s**3, _LENGTH)
