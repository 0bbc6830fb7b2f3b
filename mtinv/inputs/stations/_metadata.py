"""What the epochs in force at one time say, where they agree. Their order never decides."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mtinv.base import Reason, ReasonCode, path_between
from mtinv.inputs.stations._epochs import Epoch, Position, station_of
from mtinv.inputs.stations._response import GRID_HZ, Response

T = TypeVar("T")
Angles = tuple[float | None, float | None]  # azimuth and dip

# What two descriptions of one instrument differ by: a pole-zero file lacks the digitiser's filters.
_SAME_RESPONSE, _COMPARED = 0.1, (GRID_HZ > 0.03) & (GRID_HZ < 0.3)
_SAME_KM, _SAME_DEG = 1.0, 3.0
# An error this large mixes half of one horizontal into the other. Unoriented sensors state 180.
_UNKNOWN_DEG = 30
# A thirtieth of the S wavelength at 0.1 Hz; and a height like the depth of shallow sources.
_FAR_M, _HIGH_M = 1000, 3000
_UNFILLED_M = 9000  # such values as 9999 and 123456 stand for none
_OPEN_FROM = 4e9  # the year 2096: later ends stand for none


class Stated(NamedTuple, Generic[T]):
    """With a remark for the user, if the metadata needed interpreting."""

    value: T | Reason
    remark: str = ""


class Metadata:
    """``positions`` has one for each site, good enough to tell whether it is in range."""

    def __init__(self, epochs: list[Epoch], time: float) -> None:
        self._known = {epoch.id for epoch in epochs}
        self._sites: dict[str, list[Epoch]] = defaultdict(list)
        self.channels: dict[str, list[Epoch]] = {}
        for epoch in epochs:
            if epoch.start <= time < epoch.end:
                if epoch.id.count(".") == 3:
                    self.channels.setdefault(epoch.id, []).append(epoch)
                if epoch.position:
                    self._sites[station_of(epoch.id)].append(epoch)
        self.positions = {
            name: sorted(epoch.position for epoch in own if epoch.position)[len(own) // 2]
            for name, own in self._sites.items()
        }

    def position(self, station: str, channel_ids: Iterable[str] = ()) -> Stated[Position] | None:
        """That of these channels, else of the site, else of its other channels."""
        own = [self._position(self.channels.get(name, [])) for name in sorted(channel_ids)]
        if not any(own):
            site = self._sites.get(station) or self._without_network(station)
            by_id = {e.id: [one for one in site if one.id == e.id] for e in site}
            whole = [epochs for name, epochs in by_id.items() if name.count(".") == 1]
            own = [self._position(epochs) for epochs in whole or by_id.values()]
        stated = [one for one in own if one]
        places = sorted(one.value for one in stated if not isinstance(one.value, Reason))
        for place in places:
            if 2 * (votes := sum(_near(place, other) for other in places)) > len(stated):
                outvoted = "the position of most of the sensor's channels was taken"
                remark = outvoted if votes < len(stated) else max(one.remark for one in stated)
                return Stated(place, remark)
        return Stated(ReasonCode.POSITIONS_DISAGREE()) if stated else None

    def site(self, station: str) -> Position | None:
        found = self.position(station)
        return None if found is None or isinstance(found.value, Reason) else found.value

    def _position(self, epochs: list[Epoch]) -> Stated[Position] | None:
        stated = sorted(((e, e.position) for e in epochs if e.position), key=lambda one: one[1])
        return _settled(stated, _near, "position") if stated else None

    def _without_network(self, station: str) -> list[Epoch]:
        network, _, code = station.rpartition(".")
        return [
            epoch
            for name, epochs in self._sites.items()
            if name.endswith(f".{code}") and (not network or name.startswith("."))
            for epoch in epochs
        ]

    def response(self, channel_id: str) -> Stated[Response]:
        if channel_id not in self.channels:
            return Stated(self._absence(channel_id))
        epochs = [epoch for epoch in self.channels[channel_id] if epoch.load_response]
        usable = [(e, e.response) for e in epochs if isinstance(e.response, Response)]
        newest = max((epoch.start for epoch, _ in usable), default=-math.inf)
        # An older epoch is no stand-in for a newer one that cannot be used.
        faults = [
            e.response
            for e in epochs
            if isinstance(e.response, Reason)
            and (
                not usable
                or (e.start > newest > -math.inf and e.response != ReasonCode.NO_RESPONSE())
            )
        ]
        if faults or not usable:
            return Stated(min(faults, key=str, default=ReasonCode.NO_RESPONSE()))
        usable.sort(key=lambda one: (-len(one[1].stages), one[1].gain))
        return _settled(usable, _same_response, "response")

    def _absence(self, channel_id: str) -> Reason:
        if channel_id in self._known:
            return ReasonCode.NO_EPOCH()
        codes = channel_id.split(".")
        alike = [
            name
            for name in sorted(self.channels)
            if (other := name.split("."))[1] == codes[1] and other[3] == codes[3]
        ]
        if alike:
            return ReasonCode.OTHER_CODE(record=channel_id, known=", ".join(alike))
        return ReasonCode.NOT_IN_METADATA()

    def height_remark(self, channel_id: str) -> str:
        """Say so if the sensor is far enough from a flat earth's surface for that to matter."""
        for epoch in self.channels.get(channel_id, []):
            if _FAR_M < epoch.burial_m < _UNFILLED_M:
                return "it is buried over 1 km deep, and was taken to be on the surface"
            if _FAR_M < -epoch.elevation_m < _UNFILLED_M:
                return (
                    "it is over 1 km below sea level, and was put on its model's solid surface; "
                    "on the sea floor, that model needs a water layer (--station-model)"
                )
            if _HIGH_M < epoch.elevation_m < _UNFILLED_M:
                return "its elevation of over 3 km was ignored; depths are below the model's top"
        return ""

    def orientation(self, channel_id: str) -> Stated[Angles]:
        for epoch in self.channels.get(channel_id, []):
            is_vertical = channel_id.endswith("Z") if epoch.dip is None else abs(epoch.dip) == 90
            if epoch.azimuth_error_deg > _UNKNOWN_DEG and not is_vertical:
                return Stated(ReasonCode.UNKNOWN_AZIMUTH(degrees=epoch.azimuth_error_deg))
        stated = [
            (e, (e.azimuth, e.dip))
            for e in self.channels.get(channel_id, [])
            if e.azimuth is not None or e.dip is not None
        ]
        stated.sort(key=lambda one: (one[1].count(None), str(one[1])))
        return _settled(stated, _same_angles, "orientation") if stated else Stated((None, None))


def _settled(stated: list[tuple[Epoch, T]], same: Callable[[T, T], bool], what: str) -> Stated[T]:
    """The first that agrees with all; or the newest, if the others were only never closed."""
    newest, value = max(stated, key=lambda one: one[0].start)
    others = [epoch for epoch, own in stated if own is not value and not same(own, value)]
    if not others:
        return Stated(stated[0][1])
    if all(-math.inf < e.start < newest.start and e.end > _OPEN_FROM for e in others):
        return Stated(value, f"an older epoch with another {what} was never closed; it was ignored")
    return Stated(ReasonCode.EPOCHS_DISAGREE(what=what))


def _near(a: Position, b: Position) -> bool:
    return a == b or path_between(a, b).distance_km <= _SAME_KM


def _same_response(a: Response, b: Response) -> bool:
    ours, theirs = a.on_grid[_COMPARED], b.on_grid[_COMPARED]
    return bool(np.all(np.abs(ours - theirs) <= _SAME_RESPONSE * np.abs(ours)))


def _same_angles(a: Angles, b: Angles) -> bool:
    upright = any(dip is not None and abs(dip) == 90 for _, dip in (a, b))
    return all(
        x is None or y is None or abs((x - y + 180) % 360 - 180) <= _SAME_DEG
        for x, y in list(zip(a, b))[upright:]
    )
