"""Waveforms and metadata together: the sites that recorded an event."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from mtinv.base import (
    Event,
    InputError,
    Reason,
    ReasonCode,
    SourceUnavailableError,
    digest,
    path_between,
)
from mtinv.inputs._raw import RawStation, raw_stations
from mtinv.inputs.stations import Position, StationSources, response_of_units, station_of
from mtinv.inputs.waveforms import Delivery, Request, WaveformSources
from mtinv.settings import Settings

if TYPE_CHECKING:
    import obspy
    from obspy.clients.fdsn import Client

_Progress: TypeAlias = Callable[[float], None]
_Address: TypeAlias = "str | os.PathLike[str] | Client"
WaveformSource: TypeAlias = "_Address | obspy.Stream | Sequence[_Address | obspy.Stream]"
StationSource: TypeAlias = (
    "_Address | obspy.Inventory | Sequence[_Address | obspy.Inventory] | None"
)


@dataclass(frozen=True)
class RequestLimits:
    """How far services are asked, and the window: ``end_s`` is a function of distance."""

    radius_km: float
    lead_s: float
    end_s: Callable[[float], float]
    patience_s: float | None = None


@dataclass(frozen=True)
class Fetched:
    """``expected`` are the sites that the metadata put in range. ``report`` has no samples."""

    stations: list[RawStation]
    expected: dict[str, Position]
    report: Delivery


class Sources:
    """Where waveforms and metadata come from. Keep one for many events: it caches."""

    def __init__(
        self,
        waveforms: WaveformSource,
        stations: StationSource,
        settings: Settings,
        growing: bool = False,
        reporter: Callable[[str], AbstractContextManager[_Progress | None]] | None = None,
    ) -> None:
        self._reporter = reporter
        self.waveforms = WaveformSources(waveforms, settings.fdsn, growing)
        stations = stations or [url.partition("?")[0] for url in self.waveforms.fdsn_urls]
        self.stations = StationSources(stations, settings.fdsn)
        if self.waveforms.remote and not stations:
            raise InputError("waveforms from SeedLink need a source of stations too")

    def checks(self) -> dict[str, Callable[[], str]]:
        """By each source's name, a function that says why it is dead."""
        return {one.name: one.check for one in self.waveforms.sources} | self.stations.checks()

    def fingerprint(
        self, event: Event, settings: Settings, limits: RequestLimits
    ) -> tuple[str, bool]:
        """Changes when the event's data do, with whether it is sure to."""
        origin = event.time.timestamp()
        request = Request(
            origin - limits.lead_s, origin + limits.end_s(np.inf), settings.records.sensor_order
        )
        mark, sure = self.waveforms.fingerprint(request)
        return digest(mark, self.stations.fingerprint()), sure

    @contextmanager
    def _shown(self, task: str, is_remote: bool) -> Iterator[_Progress | None]:
        """Show the progress of a task that waits for servers."""
        with self._reporter(task) if self._reporter and is_remote else nullcontext() as progress:
            if progress:
                progress(0)
            yield progress
            if progress:
                progress(1)

    def fetch(self, event: Event, settings: Settings, limits: RequestLimits) -> Fetched:
        units = response_of_units(settings.manual.units) if settings.manual.units else None
        order, origin = settings.records.sensor_order, event.time.timestamp()
        with self._shown("Fetching the stations", self.stations.remote):
            metadata, report = self.stations.at(event, limits.radius_km, order, limits.patience_s)
        if (report.pending or report.unavailable) and not (metadata.channels or units):
            return Fetched([], {}, report)
        distances = {
            station: path_between(event.epicentre, position).distance_km
            for station, position in metadata.positions.items()
        }
        ends = {
            channel: origin + limits.end_s(distances[station_of(channel)])
            for channel in metadata.channels
            if distances.get(station_of(channel), np.inf) <= limits.radius_km
            and channel.split(".")[3][:2] in order
        }
        farthest_km = max(limits.radius_km, *distances.values(), 0) if distances else np.inf
        span = (origin - limits.lead_s, origin + limits.end_s(farthest_km))
        with self._shown(f"Fetching {len(ends)} channels", self.waveforms.remote) as progress:
            request = Request(*span, order, ends, limits.patience_s, progress)
            delivery = self.waveforms.fetch(request)
        if delivery.unavailable and not delivery.segments and limits.patience_s is None:
            raise SourceUnavailableError("; ".join(delivery.unavailable.values()))
        stations = raw_stations(delivery.segments, metadata, event, order, units)
        if stations and not units and not any(s.id in metadata.channels for s in delivery.segments):
            for reason in (metadata.response(one.id).value for one in delivery.segments):
                if isinstance(reason, Reason) and reason.kind is ReasonCode.OTHER_CODE:
                    raise InputError(
                        "no record has a response, since the network or location codes differ: "
                        "the records have {record}, the metadata {known}".format(**reason.figures)
                    )
            raise InputError(
                "no record has a response for the time of the event: give --stations with their "
                "metadata, or --units if the records are already ground motion"
            )
        if stations and all(
            not s.path and s.unplaced.kind is ReasonCode.NO_POSITION for s in stations
        ):
            raise InputError("no station has coordinates, in the metadata or in SAC headers")
        report.add(replace(delivery, segments=[]))
        expected = {name: metadata.positions[name] for name in map(station_of, ends)}
        return Fetched(stations, expected, report)
