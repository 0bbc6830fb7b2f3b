"""Joins segments into channels, and channels into the sensors of each site, with their metadata."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtinv.base import (
    Event,
    GreatCircle,
    Reason,
    ReasonCode,
    path_between,
)
from mtinv.inputs._directions import Direction, directions
from mtinv.inputs._joining import join_segments
from mtinv.inputs.stations import (
    Angles,
    Metadata,
    Position,
    Response,
    Stated,
    position_or_none,
    station_of,
)
from mtinv.inputs.waveforms import Segment

Sensor = dict[str, list[Segment]]  # by channel

_IDEP = {6: "displacement", 7: "velocity", 8: "acceleration"}
# A digitiser gives at least this many counts for an SI unit. A bare sensor gives fewer volts.
_DIGITISED_GAIN = 1e5


@dataclass(frozen=True, eq=False)
class RawChannel:
    """Samples as recorded, with NaN where there are none. Times are seconds after the origin.

    ``response`` and ``direction`` hold the cause where they are unknown. ``flaws`` has the cause
    of NaN samples, by their first and last time, and ``remarks`` what had to be assumed.
    """

    code: str  # LOC.CHA, or CHA with no location
    start_s: float
    rate: float
    samples: np.ndarray
    response: Response | Reason
    direction: Direction | Reason
    flaws: tuple[tuple[float, float, ReasonCode], ...] = ()
    remarks: tuple[str, ...] = ()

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
    """A station's samples, by sensor in order of preference. It stands where the first one does."""

    id: str
    sensors: list[Sensor]
    _metadata: Metadata
    _event: Event
    _units: Response | None

    def of_sensor(self, sensor: Sensor) -> "RawStation":
        return self if sensor is self.sensors[0] else replace(self, sensors=[sensor])

    @cached_property
    def _place(self) -> Stated[Position]:
        headers = (s.header for one in self.sensors for parts in one.values() for s in parts)
        in_sac = (position_or_none(h.get("stla"), h.get("stlo")) for h in headers)
        return self._metadata.position(self.id, self.sensors[0]) or Stated(
            next(filter(None, in_sac), ReasonCode.NO_POSITION())
        )

    @property
    def position(self) -> Position | None:
        return None if isinstance(self._place.value, Reason) else self._place.value

    @property
    def unplaced(self) -> Reason:
        """Why it has no position."""
        assert isinstance(self._place.value, Reason)
        return self._place.value

    @cached_property
    def path(self) -> GreatCircle | None:
        return path_between(self._event.epicentre, self.position) if self.position else None

    def channels(self, sensor: Sensor, end_s: float) -> list[RawChannel]:
        """A sensor's channels up to a time."""
        assert self.path is not None
        origin = self._event.time.timestamp()
        runs = {
            name: join_segments(parts, origin + end_s) for name, parts in sorted(sensor.items())
        }
        stated = {name: self._angles(name, run.header) for name, (run, _) in runs.items()}
        angles = {
            n: one.value for n, (one, _) in stated.items() if not isinstance(one.value, Reason)
        }
        from_sac = any(own for _, own in stated.values())
        pointing, remark = directions(angles, self.path.back_azimuth + 180, from_sac)
        channels = []
        for name, (run, disputed) in runs.items():
            response, orientation = self._response(name, run), stated[name][0]
            direction = (
                orientation.value if isinstance(orientation.value, Reason) else pointing[name]
            )
            if isinstance(value := response.value, Response):
                own = value.remark
                points_down = not isinstance(direction, Reason) and direction[0] < -0.9
                value = (
                    ReasonCode.REVERSED_TWICE() if points_down and value.reversed_gain else value
                )
            else:
                own = ""
            start_s = round(run.start - origin, 5)
            breaks = np.split(disputed, np.flatnonzero(np.diff(disputed) > 1) + 1)
            times = (start_s + one[[0, -1]] / run.rate for one in breaks if len(one))
            height = self._metadata.height_remark(name)
            remarks = (self._place.remark, height, response.remark, own, orientation.remark, remark)
            channels.append(
                RawChannel(
                    name.split(".", 2)[2].lstrip("."),
                    start_s,
                    run.rate,
                    run.samples,
                    value,
                    direction,
                    tuple((first, last, ReasonCode.OVERLAP) for first, last in times),
                    tuple(filter(None, remarks)),
                )
            )
        return channels

    def _angles(self, name: str, header: dict[str, float]) -> tuple[Stated[Angles], bool]:
        """With whether they are a SAC header's, which comes first for corrected records."""
        in_sac = (header.get("cmpaz"), header["cmpinc"] - 90 if "cmpinc" in header else None)
        stated = self._metadata.orientation(name)
        if in_sac != (None, None) and (self._units or stated.value == (None, None)):
            return Stated(in_sac), True
        return stated, False

    def _response(self, name: str, run: Segment) -> Stated[Response]:
        stated = Stated(self._units) if self._units else self._metadata.response(name)
        if isinstance(stated.value, Response) and (
            fault := _units_fault(run, stated.value, given=bool(self._units))
        ):
            return Stated(fault)
        if isinstance(stated.value, Response) and not self._units and name[-2:-1] == "N":
            # Counts per metre rise as the square of frequency if they follow acceleration.
            low, high = np.abs(stated.value(np.array([0.1, 0.2])))
            if high < 3 * low:
                return Stated(ReasonCode.UNIT_AGAINST_CODE())
        return stated


def _units_fault(run: Segment, response: Response, given: bool) -> Reason | None:
    """Whether the samples or their header contradict the units that they are taken to have."""
    some = run.samples[:: max(len(run.samples) // 2000, 1)]
    if not len(some := some[np.isfinite(some)]) or not np.ptp(some):
        return None
    whole = np.array_equal(some, np.round(some))
    # Writers also set idep on raw counts, to say what kind of sensor it is.
    motion = None if whole else _IDEP.get(int(run.header.get("idep", 0)))
    if given:
        if whole and response.gain <= 1e3:
            return ReasonCode.NOT_IN_UNITS(sign="its samples are whole numbers, as counts are")
        if motion and motion != _IDEP[6 + response.derivative]:
            return ReasonCode.NOT_IN_UNITS(sign=f"SAC's idep says {motion}")
    elif abs(response(np.ones(1))[0]) / (2 * np.pi) ** response.derivative > _DIGITISED_GAIN:
        if motion and not np.allclose(steps := np.diff(some), np.round(steps), rtol=0, atol=0.01):
            return ReasonCode.NOT_COUNTS(sign=f"SAC's idep says {motion}")
        if np.ptp(some) < 1:
            return ReasonCode.NOT_COUNTS(sign="it spans less than one count")
    return None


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
        ordered = [sensors[key] for key in sorted(sensors, key=rank)]
        stations.append(RawStation(name, ordered, metadata, event, units))
    return sorted(
        stations,
        key=lambda station: (station.path.distance_km if station.path else np.inf, station.id),
    )
