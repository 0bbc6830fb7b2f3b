"""Joins segments into channels, and channels into the sensors of each site, with their metadata."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from mtinv.base import (
    Cause,
    Event,
    GreatCircle,
    Kind,
    path_between,
)
from mtinv.inputs.stations import Metadata, Response, station_of
from mtinv.inputs.waveforms import Segment

Direction = tuple[float, float, float]  # up, radial, transverse

# Data loggers state rates such as 40.000016 Hz; a part in 1e5 is 10 ms over a whole window.
_SAME_RATE = 1e-5
_CODE_AZIMUTHS = {"N": 0.0, "E": 90.0}


@dataclass(frozen=True, eq=False)
class RawChannel:
    """Samples as recorded, with NaN where there are none. Times are seconds after the origin.

    ``response`` and ``direction`` hold the cause where they are unknown.
    """

    code: str  # LOC.CHA, or CHA with no location
    start_s: float
    rate: float
    samples: np.ndarray
    response: Response | Cause
    direction: Direction | Cause

    @property
    def end_s(self) -> float:
        return self.start_s + (len(self.samples) - 1) / self.rate

    def index(self, time_s: float) -> int:
        return min(max(round((time_s - self.start_s) * self.rate), 0), len(self.samples))

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        return self.samples[self.index(start_s) : self.index(end_s)]

    def unbroken_around(self, time_s: float) -> "RawChannel":
        """The run of samples that holds a time, or the first run after it."""
        missing = ~np.isfinite(self.samples)
        if not missing.any():
            return self
        at = min(self.index(time_s), len(missing) - 1)
        at += int(np.argmin(missing[at:]))
        holes = np.r_[-1, np.flatnonzero(missing), len(missing)]
        after = int(np.searchsorted(holes, at))
        first, last = holes[after - 1] + 1, holes[after]
        return replace(
            self, start_s=self.start_s + first / self.rate, samples=self.samples[first:last]
        )


@dataclass(frozen=True, eq=False)
class RawStation:
    """A station's samples, by sensor in order of preference. With no position, no ``path``."""

    id: str
    position: tuple[float, float] | None
    path: GreatCircle | None
    sensors: list[dict[str, list[Segment]]]
    _metadata: Metadata
    _origin: float
    _units: Response | None

    def channels(self, sensor: dict[str, list[Segment]], end_s: float) -> list[RawChannel]:
        """A sensor's channels up to a time."""
        channels = []
        for name, segments in sorted(sensor.items()):
            whole = _merged(segments, self._origin + end_s)
            channels.append(
                RawChannel(
                    code=name.split(".", 2)[2].lstrip("."),
                    start_s=round(whole.start - self._origin, 5),
                    rate=whole.rate,
                    samples=whole.samples,
                    response=self._units or self._metadata.response(name),
                    direction=self._direction(name, whole.header),
                )
            )
        return channels

    def _direction(self, name: str, header: dict[str, float]) -> Direction | Cause:
        assert self.path is not None
        letter, radial = name[-1], self.path.back_azimuth + 180
        if letter in "RT":  # rotation often leaves the old angles in a header
            return (0.0, 1.0, 0.0) if letter == "R" else (0.0, 0.0, 1.0)
        in_header = (header.get("cmpaz"), header["cmpinc"] - 90 if "cmpinc" in header else None)
        stated = [self._metadata.orientation(name), in_header]
        if self._units:
            stated.reverse()
        azimuth, dip = next((pair for pair in stated if pair != (None, None)), (None, None))
        # Dip 0 on a vertical is an unfilled field more often than a fact.
        if dip is None or (letter == "Z" and dip == 0):
            dip = -90.0 if letter == "Z" else 0.0
        if azimuth is None:
            azimuth = 0.0 if abs(dip) == 90 else _CODE_AZIMUTHS.get(letter)
        if azimuth is None:
            return Kind.NO_ORIENTATION()
        turn, down = np.radians([azimuth - radial, dip])
        vector = np.array([-np.sin(down), np.cos(down) * np.cos(turn), np.cos(down) * np.sin(turn)])
        up, along, across = (np.round(vector, 12) + 0.0).tolist()
        return up, along, across


def raw_stations(
    segments: list[Segment],
    metadata: Metadata,
    event: Event,
    sensor_order: tuple[str, ...],
    units: Response | None,
) -> list[RawStation]:
    """Every site with a seismic channel, nearest first."""
    found: dict[str, dict[tuple[str, str], dict[str, list[Segment]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for segment in segments:
        location, code = segment.id.split(".")[2:]
        kind = code[:2] if len(code) == 3 else ""
        if not kind or kind in sensor_order or kind[1] in "HNLX":
            found[station_of(segment.id)][location, kind][segment.id].append(segment)

    def rank(key: tuple[str, str]) -> tuple[int, str, str]:
        return ([*sensor_order, key[1]].index(key[1]), *key)

    stations = []
    for name, sensors in found.items():
        for location, kind in sorted(sensors, key=rank):
            if kind and (location, "") in sensors:  # channels without a code join their named kin
                sensors[location, kind].update(sensors.pop((location, "")))
        headers = (s.header for one in sensors.values() for parts in one.values() for s in parts)
        places = [
            (h["stla"], h["stlo"]) for h in headers if abs(h.get("stla", 99)) <= 90 and "stlo" in h
        ]
        position = metadata.position(name) or next(iter(places), None)
        path = path_between(event.epicentre, position) if position else None
        ordered = [sensors[key] for key in sorted(sensors, key=rank)]
        stations.append(
            RawStation(name, position, path, ordered, metadata, event.time.timestamp(), units)
        )
    return sorted(
        stations,
        key=lambda station: (station.path.distance_km if station.path else np.inf, station.id),
    )


def _merged(segments: list[Segment], end: float) -> Segment:
    """One run at the main rate. Gaps, and overlaps that disagree, become NaN."""
    main = max(segments, key=lambda segment: segment.end - segment.start)
    nominal = float(f"{main.rate:.4g}")
    rate = nominal if abs(nominal / main.rate - 1) < _SAME_RATE else main.rate
    parts = [s.between(s.start, end) for s in segments if abs(s.rate / rate - 1) < 1e-4]
    parts = [part for part in parts if len(part.samples)] or [
        replace(main, samples=main.samples[:1])
    ]
    offsets = [round((part.start - main.start) * rate) for part in parts]
    first = min(offsets)
    if len(parts) == 1:
        return replace(parts[0], rate=rate, samples=np.asarray(parts[0].samples, float))
    samples = np.full(max(o + len(p.samples) for o, p in zip(offsets, parts)) - first, np.nan)
    disputed = np.zeros(len(samples), bool)
    for offset, part in zip(offsets, parts):
        place = slice(offset - first, offset - first + len(part.samples))
        disputed[place] |= np.abs(samples[place] - part.samples) > 1e-6 * np.abs(samples[place])
        np.copyto(samples[place], part.samples, where=np.isfinite(part.samples))
    samples[disputed] = np.nan
    return replace(main, start=main.start + first / rate, rate=rate, samples=samples)
