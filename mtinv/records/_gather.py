"""From the sources to an event's cut records: one screened, decimated sensor for each site."""

from collections import defaultdict

import numpy as np

from mtinv.base import (
    CLIPPED,
    Event,
    Reason,
    ReasonCode,
    one_of_each_code,
    path_between,
)
from mtinv.inputs import RawChannel, RawStation, RequestLimits, Sources
from mtinv.inputs.stations import Response
from mtinv.records._decimate import decimate
from mtinv.records._faults import (
    clipping_fault,
    coverage_fault,
    dead_fault,
    gain_outliers,
    metadata_fault,
    spike_fault,
)
from mtinv.records._fills import without_fills
from mtinv.records._outline import Outline, outline_of
from mtinv.records._records import ChannelRecord, Records, StationRecord
from mtinv.records._windows import Arrivals, arrivals_at
from mtinv.settings import Settings

_OUTLINE_LEAD_S = 30


def _request_limits(
    event: Event, settings: Settings, patience_s: float | None = None
) -> RequestLimits:
    rules = settings.selection

    def end_s(distance_km: float) -> float:
        return arrivals_at(min(distance_km, rules.max_distance_km), event.depth_km, rules).cut_s

    return RequestLimits(rules.max_distance_km, settings.records.lead_s, end_s, patience_s)


def fingerprint(event: Event, sources: Sources, settings: Settings) -> tuple[str, bool]:
    """Changes when the data that ``gather`` would read do, with whether it is sure to."""
    return sources.fingerprint(event, settings, _request_limits(event, settings))


def gather(
    event: Event, sources: Sources, settings: Settings, patience_s: float | None = None
) -> Records:
    """With ``patience_s``, a source that is slow or fails is no error: the records tell of it."""
    fetched = sources.fetch(event, settings, _request_limits(event, settings, patience_s))
    report = fetched.report
    remarks: dict[str, list[str]] = defaultdict(list)
    stations = [_station(station, event, settings, remarks) for station in fetched.stations]
    notes = [f"{_listed(channels)}: {remark}." for remark, channels in remarks.items()]
    whole = {station.id for station in fetched.stations if _has_arrived(station, event, settings)}
    silent = fetched.expected.keys() - {station.id for station in stations} if stations else ()
    stations += [
        StationRecord(
            name, place, path_between(event.epicentre, place), causes=(ReasonCode.SILENT(),)
        )
        for name, place in fetched.expected.items()
        if name in silent
    ]
    return Records(
        tuple(sorted(stations, key=lambda one: (one.distance_km, one.id))),
        (*report.problems, *report.unavailable.values(), *notes),
        complete=bool(whole) and fetched.expected.keys() <= whole and not report.pending,
        unavailable=report.unavailable,
        pending=report.pending,
    )


def _listed(names: list[str], most: int = 9) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def _has_arrived(station: RawStation, event: Event, settings: Settings) -> bool:
    if station.path is None:
        return False
    arrivals = arrivals_at(station.path.distance_km, event.depth_km, settings.selection)
    end = event.time.timestamp() + arrivals.cut_s - 1
    return sum(any(part.end >= end for part in parts) for parts in station.sensors[0].values()) >= 3


def _station(
    station: RawStation, event: Event, settings: Settings, remarks: dict[str, list[str]]
) -> StationRecord:
    if station.path is None:
        return StationRecord(station.id, None, None, causes=(station.unplaced,))
    if station.path.distance_km > (farthest := settings.selection.max_distance_km):
        return StationRecord(
            station.id, station.position, station.path, causes=(ReasonCode.TOO_FAR(km=farthest),)
        )
    left_out: dict[str, Reason] = {}
    best: list[RawChannel] = []
    outlines: list[Outline] = []
    chosen, first_s = station, 0.0
    for sensor in station.sensors:
        # A short-period sensor has no long periods: it never displaces a broadband channel.
        if len(best) == 3 or (best and all(name[-3:-1] in ("EH", "SH") for name in sensor)):
            break
        if (site := station.of_sensor(sensor)).path is None:
            continue
        arrivals = arrivals_at(site.path.distance_km, event.depth_km, settings.selection)
        usable: list[RawChannel] = []
        raw = list(site.channels(sensor, arrivals.cut_s))
        span_s = (arrivals.first_s - _OUTLINE_LEAD_S, arrivals.unbroken_s)
        outlines += filter(None, (outline_of(one, *span_s) for one in raw))
        channels = [without_fills(one, settings.screening) for one in raw]
        for channel in channels:
            if fault := _fault(channel, arrivals, settings) or _redundancy(
                channel, usable, settings
            ):
                left_out[channel.code] = fault
            else:
                usable.append(channel)
        # The three elements of a sensor share its electronics, and often its axes.
        if any(left_out[one.code].kind in CLIPPED for one in channels if one.code in left_out):
            left_out |= {channel.code: ReasonCode.SENSOR_CLIPPED() for channel in usable}
            usable = []
        if len(usable) > len(best):
            best, chosen, first_s = usable, site, arrivals.first_s
    for channel in best:
        for remark in channel.remarks:
            remarks[remark].append(f"{station.id} {channel.code}")
    kept = {channel.code for channel in best}
    for name in (name for sensor in station.sensors for name in sensor):
        if (code := name.split(".", 2)[2].lstrip(".")) not in kept:
            left_out.setdefault(code, ReasonCode.OTHER_SENSOR())
    whole = [_cut(channel.unbroken_around(first_s)) for channel in best]
    left_out |= gain_outliers(whole, first_s, settings.screening)
    cut = tuple(channel for channel in whole if channel.code not in left_out)
    return StationRecord(
        station.id,
        chosen.position,
        chosen.path,
        cut,
        left_out,
        () if cut else one_of_each_code(left_out.values()),
        tuple(outlines),
    )


def _fault(channel: RawChannel, arrivals: Arrivals, settings: Settings) -> Reason | None:
    if channel.rate < 1 - 1e-4:
        return ReasonCode.SLOW_RATE(rate_hz=channel.rate)
    window = (arrivals.first_s, arrivals.unbroken_s)
    corners = settings.manual.band_hz or [hz for one in settings.selection.bands for hz in one.hz]
    band = (min(corners), max(corners))
    if fault := metadata_fault(channel, band, settings.screening) or coverage_fault(
        channel, arrivals.first_s, arrivals.needed_s, arrivals.unbroken_s
    ):
        return fault
    run = channel.unbroken_around(arrivals.first_s)
    return (
        clipping_fault(run.between(*window), settings.screening)
        or dead_fault(run, arrivals.first_s, arrivals.needed_s)
        or spike_fault(run, *window, settings.screening)
    )


def _redundancy(channel: RawChannel, others: list[RawChannel], settings: Settings) -> Reason | None:
    directions = np.array([one.direction for one in (*others, channel)])
    least = settings.screening.min_independence
    if len(directions) > 3 or np.linalg.svd(directions, compute_uv=False)[-1] < least:
        return ReasonCode.SAME_DIRECTION()
    return None


def _cut(channel: RawChannel) -> ChannelRecord:
    assert isinstance(channel.response, Response) and not isinstance(channel.direction, Reason)
    return ChannelRecord(
        channel.code, channel.direction, *decimate(channel), channel.response.on_grid
    )
