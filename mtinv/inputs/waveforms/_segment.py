"""What a source is asked for, and what it delivers: runs of evenly spaced samples."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from mtinv.base import plain_text

Span = tuple[float, float]

_SAC_KEYS = ("stla", "stlo", "cmpaz", "cmpinc", "idep")
# SAC's component may be any word. These have one meaning.
_WORDS = {
    "Z": r"UP|U-?D|VERT(ICAL)?",
    "N": r"N-?S|NORTH?|NORTE",
    "E": r"E-?W|EAST|ESTE",
    "R": r"RAD(IAL)?",
    "T": r"TRANS(V\w*)?|TAN(G\w*)?",
}
_QUALITIES = {"R": 1, "D": 2, "Q": 3, "M": 4}


@dataclass(frozen=True, eq=False)
class Segment:
    """``start`` is a POSIX time. ``header`` has SAC's position, direction and units.

    ``quality`` is miniSEED's publication version, which rises with each revision of the data.
    """

    id: str
    start: float
    rate: float
    samples: np.ndarray
    header: dict[str, float] = field(default_factory=dict)
    quality: int = _QUALITIES["D"]

    @property
    def end(self) -> float:
        return self.start + (len(self.samples) - 1) / self.rate

    def between(self, start: float, end: float) -> Self:
        count = len(self.samples)
        first = math.ceil(min(max((start - self.start) * self.rate - 1e-3, 0), count))
        last = math.floor(min(max((end - self.start) * self.rate + 1e-3, -1), count)) + 1
        return replace(self, start=self.start + first / self.rate, samples=self.samples[first:last])


@dataclass(frozen=True)
class Request:
    """POSIX times. ``channels`` has the end for each channel that the metadata put in range.

    A server is waited for ``patience_s`` and then left to go on in the background; with None, until
    it is done. ``progress`` is told the share of the servers that have answered.
    """

    start: float
    end: float
    sensors: tuple[str, ...]
    channels: dict[str, float] = field(default_factory=dict)
    patience_s: float | None = None
    progress: Callable[[float], None] | None = None


@dataclass
class Delivery:
    """``unavailable`` tells, by name, of sources that failed, and ``problems`` of single files.

    It is ``pending`` while a server is still answering.
    """

    segments: list[Segment] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unavailable: dict[str, str] = field(default_factory=dict)
    pending: bool = False

    def add(self, other: Self) -> None:
        self.segments += other.segments
        self.problems += other.problems
        self.unavailable |= other.unavailable
        self.pending |= other.pending


@runtime_checkable
class Source(Protocol):
    """Any source of waveforms. ``name`` is fit to be shown."""

    name: str

    def fetch(self, request: Request) -> Delivery: ...

    def fingerprint(self, request: Request) -> object:
        """Changes when the data in the window do; None if only ``fetch`` can tell."""

    def check(self) -> str:
        """Why it is dead; empty if it is not."""


def channel_id(network: str, station: str, location: str, channel: str) -> str:
    codes = (network, station, location.strip("-"), channel)
    return ".".join(plain_text(code).replace(".", "_").upper() for code in codes)


def segments_of(traces: Any, start: float, end: float, suffix: str = "") -> list[Segment]:
    """The parts of ObsPy traces within a window. ``suffix`` is the ending of their file's name."""
    segments = []
    for trace in traces:
        stats = trace.stats
        if stats.sampling_rate <= 0 or trace.data.dtype.kind not in "iuf":
            continue
        sac = stats.get("sac", {})
        header = {key: float(sac[key]) for key in _SAC_KEYS if key in sac}
        header = {key: value for key, value in header.items() if np.isfinite(value)}
        channel = _coded(plain_text(stats.channel)) or _unnamed_channel(header, suffix.upper())
        whole = Segment(
            channel_id(stats.network, stats.station, stats.location, channel),
            stats.starttime.timestamp,
            stats.sampling_rate,
            trace.data,
            header,
            _QUALITIES.get(stats.get("mseed", {}).get("dataquality"), _QUALITIES["D"]),
        )
        part = whole.between(start, end)
        if len(part.samples):
            masked = np.ma.isMaskedArray(part.samples)
            samples = np.ma.filled(part.samples.astype(float), np.nan) if masked else part.samples
            # A copy lets go of the rest of a long trace.
            small = 2 * len(samples) < len(trace.data)
            segments.append(replace(part, samples=samples.copy() if small else samples))
    return segments


def _coded(name: str) -> str:
    """Return a channel's name so that its last letter, if it is a component's, tells the truth."""
    for letter, words in _WORDS.items():
        if re.fullmatch(words, name.upper()):
            return letter
    # Any other word that ends as rotated components do, such as WEST, needs angles of its own.
    return f"{name}?" if re.fullmatch(r"[A-Z]{3,}[RT]", name.upper()) else name


def _unnamed_channel(header: dict[str, float], suffix: str) -> str:
    """A letter from the file's name if nothing better is known, else the azimuth in its header."""
    if header.get("cmpinc") in (0, 180, -90):
        return "Z"
    if "cmpaz" in header:
        return f"@{header['cmpaz'] % 360:03.0f}"
    return suffix[-1] if suffix and suffix[-1] in "ZNERT" and len(suffix) in (1, 3) else "?"
