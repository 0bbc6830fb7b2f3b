"""A run of evenly spaced samples of one channel."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mtinv.base import plain_text


@dataclass(frozen=True, eq=False)
class Segment:
    """``start`` is a POSIX time. ``header`` has what a SAC file says of position and direction."""

    id: str
    start: float
    rate: float
    samples: np.ndarray
    header: dict[str, float] = field(default_factory=dict)

    @property
    def end(self) -> float:
        return self.start + (len(self.samples) - 1) / self.rate

    def between(self, start: float, end: float) -> Self:
        count = len(self.samples)
        first = math.ceil(min(max((start - self.start) * self.rate - 1e-3, 0), count))
        last = math.floor(min(max((end - self.start) * self.rate + 1e-3, -1), count)) + 1
        return replace(self, start=self.start + first / self.rate, samples=self.samples[first:last])


def segments_of(traces: Any, start: float, end: float, suffix: str = "") -> list[Segment]:
    """The parts of ObsPy traces within a window. ``suffix`` is the ending of their file's name."""
    segments = []
    for trace in traces:
        stats = trace.stats
        if stats.sampling_rate <= 0 or trace.data.dtype.kind not in "iuf":
            continue
        sac = stats.get("sac", {})
        header = {key: float(sac[key]) for key in ("stla", "stlo", "cmpaz", "cmpinc") if key in sac}
        header = {key: value for key, value in header.items() if np.isfinite(value)}
        codes = (stats.network, stats.station, stats.location.strip("-"), stats.channel)
        network, station, location, channel = (
            plain_text(c).replace(".", "_").upper() for c in codes
        )
        if not channel:
            channel = _unnamed_channel(header, suffix.upper())
        name = f"{network}.{station}.{location}.{channel}"
        whole = Segment(name, stats.starttime.timestamp, stats.sampling_rate, trace.data, header)
        part = whole.between(start, end)
        if len(part.samples):
            masked = np.ma.isMaskedArray(part.samples)
            samples = np.ma.filled(part.samples.astype(float), np.nan) if masked else part.samples
            # A copy lets go of the rest of a long trace.
            small = 2 * len(samples) < len(trace.data)
            segments.append(replace(part, samples=samples.copy() if small else samples))
    return segments


def _unnamed_channel(header: dict[str, float], suffix: str) -> str:
    """A letter from the file's name if nothing better is known, else the azimuth in its header."""
    if header.get("cmpinc") in (0, 180):
        return "Z"
    if "cmpaz" in header:
        return f"@{header['cmpaz'] % 360:03.0f}"
    return suffix[-1] if suffix and suffix[-1] in "ZNERT" and len(suffix) in (1, 3) else "?"
