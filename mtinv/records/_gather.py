"""From the sources to an event's cut records: one screened, decimated sensor for each site."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mtinv._errors import InputError
from mtinv._geodesy import path_between
from mtinv._settings_schema import Settings
from mtinv.records._channel import Metadata, site_of
from mtinv.records._decimate import decimate
from mtinv.records._event import Event
from mtinv.records._faults import clipping_fault, coverage_fault, dead_fault, metadata_fault, odd_gains, spike_fault
from mtinv.records._records import ChannelRecord, Records, StationRecord, summed_up
from mtinv.records._response import Response, response_of_units
from mtinv.records._sites import RawChannel, Site, sites_of
from mtinv.records._stations import StationSources
from mtinv.records._waveforms import Request, WaveformSources
from mtinv.records._windows import Arrivals, arrivals_at

# Directions within 30 degrees of lying in one line or plane amplify noise when rotated.
_LEAST_INDEPENDENCE = 0.35


@dataclass(frozen=True)
class Fetched:
    """``expected`` are the sites that the metadata put in range."""

    sites: list[Site]
    expected: set[str]
    problems: list[str]
    all_answered: bool


class Sources:
    """Where waveforms and metadata come from. Keep one for many events: it caches."""

    def __init__(self, waveforms: Any, stations: Any, settings: Settings, growing: bool = False) -> None:
        self.waveforms = WaveformSources(waveforms, settings.fdsn, growing)
        self.stations = StationSources(stations, settings.fdsn)
        if self.waveforms.remote and not stations:
            raise InputError("waveforms from an FDSN service need a source of stations too")

    def fingerprint(self, event: Event, settings: Settings) -> tuple[str, str]:
        """Changes when the event's local files do."""
        request = _request(event, settings, settings.records.lead_s, _last_cut_s(event, settings))
        return self.waveforms.fingerprint(request), self.stations.fingerprint()

    def fetch(self, event: Event, settings: Settings, radius_km: float, lead_s: float, end_s: float) -> Fetched:
        units = response_of_units(settings.manual.units) if settings.manual.units else None
        order = settings.records.sensor_order
        metadata, problems = self.stations.at(event, radius_km, order)
        request = _request(event, settings, lead_s, end_s)
        request.channels.update(dict.fromkeys(_in_range(metadata, event, radius_km, order), request.end))
        delivery = self.waveforms.fetch(request)
        sites = sites_of(delivery.segments, metadata, event, order, units)
        if sites and not units and not any(s.id in metadata.channels for s in delivery.segments):
            raise InputError(
                "no record has a response for the time of the event: give --stations with their "
                "metadata, or --units if the records are already ground motion"
            )
        if sites and not any(site.position for site in sites):
            raise InputError("no station has coordinates, in the metadata or in SAC headers")
        problems += delivery.problems + delivery.unavailable
        return Fetched(sites, set(map(site_of, request.channels)), problems, not delivery.unavailable)


def _request(event: Event, settings: Settings, lead_s: float, end_s: float) -> Request:
    origin = event.time.timestamp()
    return Request(origin - lead_s, origin + end_s, settings.records.sensor_order)


def _in_range(metadata: Metadata, event: Event, radius_km: float, sensors: tuple[str, ...]) -> list[str]:
    near = {
        site
        for site, position in metadata.positions.items()
        if path_between(event.epicentre, position).distance_km <= radius_km
    }
    return [c for c in metadata.channels if site_of(c) in near and c.split(".")[3][:2] in sensors]


def _last_cut_s(event: Event, settings: Settings) -> float:
    return arrivals_at(settings.selection.max_distance_km, event.depth_km, settings.selection).cut_s


def gather(event: Event, sources: Sources, settings: Settings) -> Records:
    reach = (settings.selection.max_distance_km, settings.records.lead_s, _last_cut_s(event, settings))
    fetched = sources.fetch(event, settings, *reach)
    stations = [_station(site, event, settings) for site in fetched.sites]
    whole = {site.id for site in fetched.sites if _has_arrived(site, event, settings)}
    complete = fetched.all_answered and bool(whole) and fetched.expected <= whole
    return Records(tuple(stations), tuple(fetched.problems), complete)


def _has_arrived(site: Site, event: Event, settings: Settings) -> bool:
    if site.path is None:
        return False
    arrivals = arrivals_at(site.path.distance_km, event.depth_km, settings.selection)
    end = event.time.timestamp() + arrivals.unbroken_s
    return sum(any(part.end >= end for part in parts) for parts in site.sensors[0].values()) >= 3


def _station(site: Site, event: Event, settings: Settings) -> StationRecord:
    if site.path is None:
        return StationRecord(site.id, None, None, reason="no metadata: its position is unknown")
    if site.path.distance_km > (farthest := settings.selection.max_distance_km):
        return StationRecord(site.id, site.position, site.path, reason=f"beyond {farthest:g} km")
    arrivals = arrivals_at(site.path.distance_km, event.depth_km, settings.selection)
    left_out: dict[str, str] = {}
    best: list[RawChannel] = []
    for sensor in site.sensors:
        # A short-period sensor has no long periods: it never displaces a broadband channel.
        if len(best) == 3 or (best and all(name[-3:-1] in ("EH", "SH") for name in sensor)):
            break
        sound: list[RawChannel] = []
        channels = site.channels(sensor, arrivals.cut_s)
        for channel in channels:
            if fault := _fault(channel, arrivals, settings) or _redundancy(channel, sound):
                left_out[channel.code] = fault
            else:
                sound.append(channel)
        # The three elements of a sensor share its electronics, and often its axes.
        if any(left_out.get(channel.code, "").startswith("clipped") for channel in channels):
            left_out |= {channel.code: "another channel of its sensor is clipped" for channel in sound}
            sound = []
        best = max(best, sound, key=len)
    kept = {channel.code for channel in best}
    for name in (name for sensor in site.sensors for name in sensor):
        if (code := name.split(".", 2)[2].lstrip(".")) not in kept:
            left_out.setdefault(code, "another sensor at the site is preferred")
    whole = [_cut(channel.unbroken_around(arrivals.first_s)) for channel in best]
    left_out |= odd_gains(whole, arrivals.first_s, settings.screening)
    cut = tuple(channel for channel in whole if channel.code not in left_out)
    return StationRecord(site.id, site.position, site.path, cut, left_out, None if cut else summed_up(left_out))


def _fault(channel: RawChannel, arrivals: Arrivals, settings: Settings) -> str | None:
    if channel.rate < 1 - 1e-4:
        return f"sampled at {channel.rate:g} Hz, below the 1 Hz needed"
    window = (arrivals.first_s, arrivals.unbroken_s)
    if fault := metadata_fault(channel, settings.screening) or coverage_fault(
        channel, arrivals.first_s, arrivals.needed_s, arrivals.unbroken_s
    ):
        return fault
    run = channel.unbroken_around(arrivals.first_s)
    return (
        clipping_fault(run.between(*window), settings.screening)
        or dead_fault(run, arrivals.first_s, arrivals.needed_s)
        or spike_fault(run, *window, settings.screening)
    )


def _redundancy(channel: RawChannel, others: list[RawChannel]) -> str | None:
    directions = np.array([one.direction for one in (*others, channel)])
    if len(directions) > 3 or np.linalg.svd(directions, compute_uv=False)[-1] < _LEAST_INDEPENDENCE:
        return "the metadata give it nearly the direction of the sensor's other channels"
    return None


def _cut(channel: RawChannel) -> ChannelRecord:
    assert isinstance(channel.response, Response) and not isinstance(channel.direction, str)
    return ChannelRecord(channel.code, channel.direction, *decimate(channel), channel.response.on_grid)
