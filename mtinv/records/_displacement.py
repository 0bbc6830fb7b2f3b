"""Cut records as band-passed displacement, turned to Z, R and T; its signal and noise."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import fft

from mtinv.inputs import Direction
from mtinv.inputs.stations import resampled_response
from mtinv.records._filter import band_pass, padded_length, rising_taper
from mtinv.records._records import ChannelRecord
from mtinv.records._windows import Arrivals, Band
from mtinv.settings import Screening

AXES: dict[str, Direction] = {"Z": (1.0, 0.0, 0.0), "R": (0.0, 1.0, 0.0), "T": (0.0, 0.0, 1.0)}
_LEVEL_S = 60
_RISE_S = 30


@dataclass(frozen=True, eq=False)
class Motion:
    """A station's displacement in m as [component, second], from ``start_s`` after the origin."""

    names: tuple[str, ...]
    directions: np.ndarray
    start_s: int
    metres: np.ndarray

    @property
    def end_s(self) -> int:
        return self.start_s + self.metres.shape[1]

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        first, last = (max(0, round(time) - self.start_s) for time in (start_s, end_s))
        return self.metres[:, first:last]


class Deconvolved:
    """One channel's displacement spectrum, from which any band is one transform away."""

    def __init__(self, channel: ChannelRecord, arrivals: Arrivals, lowest_hz: float) -> None:
        self.channel = channel
        # Starting from the level at the start, and gently, sets off the least ringing.
        quiet = max(1, int(arrivals.first_s - channel.start_s))
        level = channel.counts[: min(quiet, _LEVEL_S)]
        counts = channel.counts - np.average(level, weights=np.hanning(len(level) + 2)[1:-1])
        counts *= rising_taper(len(counts), min(_RISE_S, quiet // 2))
        # The level at the end is let down gently too, or its step would ring back into the record.
        self.length = padded_length(len(counts), (lowest_hz, 0))
        tail = counts[-1] * rising_taper(_RISE_S, _RISE_S)[::-1]
        hertz = fft.rfftfreq(self.length)
        response = resampled_response(channel.response_hz, channel.response, hertz)
        self._spectrum = fft.rfft(np.r_[counts, tail], self.length) / response

    def in_band(self, band: Band) -> np.ndarray:
        filtered = fft.irfft(self._spectrum * filter_of(self.length, band), self.length)
        return filtered[: len(self.channel.counts)]


@lru_cache(maxsize=256)
def filter_of(length: int, band: Band) -> np.ndarray:
    return band_pass(fft.rfftfreq(length), band)


def motion_of(channels: list[Deconvolved], band: Band) -> Motion:
    """As many of Z, R and T as the channels determine. A lone horizontal is kept as it points."""
    records = [one.channel for one in channels]
    start_s, end_s = max(r.start_s for r in records), min(r.end_s for r in records) + 1
    metres = np.array(
        [
            c.in_band(band)[start_s - r.start_s : end_s - r.start_s]
            for c, r in zip(channels, records)
        ]
    )
    names, rows, directions = _rotation(tuple((r.code, r.direction) for r in records))
    return Motion(names, directions, start_s, rows @ metres)


@lru_cache(maxsize=256)
def _rotation(
    channels: tuple[tuple[str, Direction], ...],
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The components' names, the matrix that gives them, and their directions."""
    directions = np.array([direction for _, direction in channels])
    mixing = np.linalg.pinv(directions)
    # An axis is determined if it lies within about a degree of what the channels span.
    found = [i for i, share in enumerate(np.diag(mixing @ directions)) if share > 0.9997]
    spare = sorted(range(len(channels)), key=lambda i: np.abs(directions[i, found]).sum())
    spare = spare[: len(channels) - len(found)]
    names = [list(AXES)[i] for i in found] + [own_name(channels[i][0]) for i in spare]
    rows = np.vstack([mixing[found], np.eye(len(channels))[spare]])
    return tuple(names), rows, np.round(rows @ directions, 12)


def own_name(code: str) -> str:
    return code[-1] if code[-1] not in AXES and "@" not in code else "H"


def _rms(part: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(part**2, axis=1))


def signal_rms(motion: Motion, window: tuple[int, int]) -> np.ndarray:
    return _rms(motion.between(*window))


def noise_rms(motion: Motion, window: tuple[int, int], band: Band, limits: Screening) -> np.ndarray:
    """Return each component's rms noise in m: before P, else at the record's end, else NaN.

    If fewer than ``noise_sure_periods`` precede P, the quieter of the two stretches counts.
    """
    period_s = 1 / band[0]
    least_s, most_s = (periods * period_s for periods in limits.noise_periods)
    settled_s = motion.start_s + limits.noise_settle_periods * period_s
    before = (max(settled_s, window[0] - most_s), window[0])
    after = (max(window[1] + period_s, motion.end_s - most_s), motion.end_s)
    noise = np.full(len(motion.names), np.nan)
    for start_s, end_s in (before, after):
        if end_s - start_s >= least_s:
            noise = np.fmin(noise, _rms(motion.between(start_s, end_s)))
            if end_s - start_s >= limits.noise_sure_periods * period_s:
                break
    return noise
