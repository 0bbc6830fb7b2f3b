"""Waveforms and metadata together: the sites that recorded an event."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from mtinv.base import Cause, Event, InputError, Kind, path_between
from mtinv.inputs._raw import RawStation, raw_stations
from mtinv.inputs.stations import StationSources, response_of_units, station_of
from mtinv.inputs.waveforms import Request, WaveformSources
from mtinv.settings import Settings

if TYPE_CHECKING:
    import obspy

_Address: TypeAlias = str | os.PathLike[str]
WaveformSource: TypeAlias = "_Address | obspy.Stream | Sequence[_Address | obspy.Stream]"
StationSource: TypeAlias = (
    "_Address | obspy.Inventory | Sequence[_Address | obspy.Inventory] | None"
)


@dataclass(frozen=True)
class Reach:
    """How far services are asked, and the window: ``end_s`` is a function of distance."""

    radius_km: float
    lead_s: float
    end_s: Callable[[float], float]


@dataclass(frozen=True)
class Fetched:
    """``expected`` are the sites that the metadata put in range."""

    stations: list[RawStation]
    expected: set[str]
    problems: list[str]
    all_answered: bool


class Sources:
    """Where waveforms and metadata come from. Keep one for many events: it caches."""

    def __init__(
        self,
        waveforms: WaveformSource,
        stations: StationSource,
        settings: Settings,
        growing: bool = False,
    ) -> None:
        self.waveforms = WaveformSources(waveforms, settings.fdsn, growing)
        self.stations = StationSources(stations, settings.fdsn)
        if self.waveforms.remote and not stations:
            raise InputError("waveforms from an FDSN service need a source of stations too")

    def fingerprint(self, event: Event, settings: Settings, reach: Reach) -> tuple[str, str]:
        """Changes when the event's local files do."""
        origin = event.time.timestamp()
        request = Request(
            origin - reach.lead_s, origin + reach.end_s(np.inf), settings.records.sensor_order
        )
        return self.waveforms.fingerprint(request), self.stations.fingerprint()

    def fetch(self, event: Event, settings: Settings, reach: Reach) -> Fetched:
        units = response_of_units(settings.manual.units) if settings.manual.units else None
        order, origin = settings.records.sensor_order, event.time.timestamp()
        metadata, problems = self.stations.at(event, reach.radius_km, order)
        distances = {
            station: path_between(event.epicentre, position).distance_km
            for station, position in metadata.positions.items()
        }
        ends = {
            channel: origin + reach.end_s(distances[station_of(channel)])
            for channel in metadata.channels
            if distances.get(station_of(channel), np.inf) <= reach.radius_km
            and channel.split(".")[3][:2] in order
        }
        farthest_km = max(reach.radius_km, *distances.values(), 0) if distances else np.inf
        request = Request(origin - reach.lead_s, origin + reach.end_s(farthest_km), order, ends)
        delivery = self.waveforms.fetch(request)
        stations = raw_stations(delivery.segments, metadata, event, order, units)
        if stations and not units and not any(s.id in metadata.channels for s in delivery.segments):
            for cause in (metadata.response(one.id).value for one in delivery.segments):
                if isinstance(cause, Cause) and cause.kind is Kind.OTHER_CODE:
                    raise InputError(
                        "no record has a response, since the network or location codes differ: "
                        "the records have {record}, the metadata {known}".format(**cause.figures)
                    )
            raise InputError(
                "no record has a response for the time of the event: give --stations with their "
                "metadata, or --units if the records are already ground motion"
            )
        if stations and all(not s.path and s.unplaced.kind is Kind.NO_POSITION for s in stations):
            raise InputError("no station has coordinates, in the metadata or in SAC headers")
        problems += delivery.problems + delivery.unavailable
        return Fetched(
            stations, set(map(station_of, request.channels)), problems, not delivery.unavailable
        )
