"""What the metadata say of a channel during one epoch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from mtinv.base import (
    Cause,
    InputError,
    Kind,
    UnusableError,
)
from mtinv.inputs.stations._response import Response


@dataclass(frozen=True, eq=False)
class Epoch:
    """Any part may be unknown. ``id`` is NET.STA.LOC.CHA, or NET.STA for a site alone."""

    id: str
    start: float = -math.inf
    end: float = math.inf
    position: tuple[float, float] | None = None
    azimuth: float | None = None
    dip: float | None = None
    load_response: Callable[[], Response] | None = None

    @cached_property
    def response(self) -> Response | Cause:
        """The response, worked out on first use and kept, or the reason why there is none."""
        try:
            return self.load_response() if self.load_response else Kind.NO_RESPONSE()
        except UnusableError as error:
            return error.cause
        except InputError as error:
            return Kind.OTHER(text=str(error))


def station_of(channel_id: str) -> str:
    """NET.STA."""
    return ".".join(channel_id.split(".")[:2])


class Metadata:
    """The epochs in force at one time. Where several are, the latest to start comes first."""

    def __init__(self, epochs: list[Epoch], time: float) -> None:
        self.known = {epoch.id for epoch in epochs}
        self.channels: dict[str, list[Epoch]] = {}
        self.positions: dict[str, tuple[float, float]] = {}
        current = [epoch for epoch in epochs if epoch.start <= time < epoch.end]
        for epoch in sorted(current, key=lambda epoch: -epoch.start):
            if epoch.id.count(".") == 3:
                self.channels.setdefault(epoch.id, []).append(epoch)
            if epoch.position:
                self.positions.setdefault(station_of(epoch.id), epoch.position)

    def position(self, station: str) -> tuple[float, float] | None:
        """Of NET.STA, or of a code without its network if only one site has it."""
        if station in self.positions:
            return self.positions[station]
        network, _, code = station.rpartition(".")
        places = {
            position
            for name, position in self.positions.items()
            if name.endswith(f".{code}") and (not network or name.startswith("."))
        }
        return places.pop() if len(places) == 1 else None

    def response(self, channel_id: str) -> Response | Cause:
        if channel_id not in self.channels:
            if channel_id in self.known:
                return Kind.NO_EPOCH()
            return Kind.NOT_IN_METADATA()
        found = [epoch for epoch in self.channels[channel_id] if epoch.load_response]
        answers = [epoch.response for epoch in found or self.channels[channel_id]]
        return next((one for one in answers if isinstance(one, Response)), answers[0])

    def orientation(self, channel_id: str) -> tuple[float | None, float | None]:
        """Azimuth and dip."""
        epochs = self.channels.get(channel_id, [])
        stated = (e for e in epochs if e.azimuth is not None or e.dip is not None)
        return next(((e.azimuth, e.dip) for e in stated), (None, None))
