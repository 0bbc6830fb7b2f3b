"""Finds the pulse that a sudden tilt of the sensor leaves: a step in acceleration."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import fft

from mtinv.base import Reason, ReasonCode
from mtinv.records._displacement import Deconvolved, filter_of
from mtinv.records._windows import Arrivals, Band
from mtinv.settings import Screening

_LENGTH = 8192


@dataclass(frozen=True)
class Tilt:
    onset_s: int
    step_m_s2: float

    def fault(
        self, channel: Deconvolved, window: tuple[int, int], band: Band, limits: Screening
    ) -> Reason | None:
        """The cause to set the channel aside, if the pulse matters in this band."""
        start_s = channel.channel.start_s
        record = channel.in_band(band)[max(0, window[0] - start_s) : window[1] - start_s]
        pulse = _pulse(band)[max(0, window[0] - self.onset_s) : max(0, window[1] - self.onset_s)]
        if abs(self.step_m_s2) * np.linalg.norm(pulse) < limits.tilt_in_band * np.linalg.norm(
            record
        ):
            return None
        return ReasonCode.TILT(at_s=self.onset_s)


def tilt_band(band: Band) -> Band:
    """Where a step in acceleration, which outgrows an earthquake as 1/f^2, stands alone."""
    return band[0] / 3, band[0] * 1.5


def find_tilt(
    channel: Deconvolved, arrivals: Arrivals, band: Band, limits: Screening
) -> Tilt | None:
    period_s, start_s = round(1 / tilt_band(band)[0]), channel.channel.start_s
    first = max(0, round(arrivals.first_s) - limits.tilt_lead_s - start_s)
    last = arrivals.window(band)[1] - start_s
    whole = channel.in_band(tilt_band(band))
    record, noise = whole[first : last + period_s], whole[max(0, first - period_s) : first]
    if len(record) < period_s or (
        first and np.mean(record**2) < limits.tilt_snr**2 * np.mean(noise**2)
    ):
        return None
    pulse = _pulse(tilt_band(band))[: len(record)]
    overlaps = np.correlate(record, pulse, "full")[len(record) - 1 :]
    energies = np.cumsum(pulse**2)[::-1]
    onsets = min(last - first, len(record) - period_s // 2)
    onset = int(np.argmax(overlaps[:onsets] ** 2 / energies[:onsets]))
    step = overlaps[onset] / energies[onset]
    if step * overlaps[onset] <= limits.tilt_explained * (record @ record):
        return None
    return Tilt(start_s + first + onset, float(step))


@cache
def _pulse(band: Band) -> np.ndarray:
    s = 2j * np.pi * np.maximum(fft.rfftfreq(_LENGTH), 1e-9)
    return fft.irfft(filter_of(_LENGTH, band) / s**3, _LENGTH)
