"""Every scale at every station, and the network's values."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from greens import VelocityModel
from mtinv.base import (
    ALL,
    Event,
    InputError,
    ReasonCode,
    is_same_site,
    named_components,
)
from mtinv.earth import ModelSource, load_model
from mtinv.inputs import RawStation, RequestLimits, Sources, StationSource, WaveformSource
from mtinv.inputs.events import EventSource, read_event
from mtinv.magnitudes import _amplitude
from mtinv.magnitudes._duration import CUT_SHORT, coda, duration_magnitude
from mtinv.magnitudes._spectral import spectral_mw
from mtinv.magnitudes._station import REGIONAL_KM, NoReadingError, Station
from mtinv.settings import Settings, load_settings, region_of

Reader = Callable[[Station], dict[str, float]]

ASSUMED_DEPTH_KM = 10.0  # what locators fix a crustal depth at when they cannot find it
_LEAD_S = 120
_ANTIPODE_KM = 20_040


@dataclass(frozen=True)
class StationMagnitude:
    """``reading`` has what was measured, with units in the names. No value means a reason."""

    id: str
    distance_km: float | None
    value: float | None
    reason: str | None
    reading: dict[str, float]


@dataclass(frozen=True)
class Magnitude:
    """A network's magnitude on one scale.

    Attributes
    ----------
    value : float or None
        The median of the stations; for mbLg, their trimmed mean.
    spread : float or None
        Their median deviation, scaled to a standard deviation.
    count : int
        How many stations gave a value.
    reason : str or None
        Why there is no value.
    stations : tuple of StationMagnitude
        Each with ``id``, ``distance_km``, ``value``, ``reason`` and its ``reading``.
    """

    value: float | None
    spread: float | None
    count: int
    reason: str | None
    stations: tuple[StationMagnitude, ...]


def measure_magnitudes(
    event: EventSource,
    waveforms: WaveformSource,
    stations: StationSource = None,
    *,
    scales: Sequence[str] | None = None,
    model: ModelSource | None = None,
    units: str | None = None,
    settings: Settings | str | Path | None = None,
) -> dict[str, Magnitude]:
    """Measure classical magnitudes.

    Parameters
    ----------
    event, waveforms, stations, units, settings
        As for `invert`.
    scales : sequence of str, optional
        Of mbLg, ML, Ms, mR, mb, Mw (spectral), and Md_NAME for each duration calibration. ``"Md"``
        stands for all of those. By default, every scale.
    model : str, path or greens.VelocityModel, optional
        For the travel times and the rock at the source.

    Returns
    -------
    dict of str to Magnitude
        By scale.
    """
    chosen = load_settings(settings, manual={"units": units}) if units else load_settings(settings)
    names = [scales] if isinstance(scales, str) else scales
    return measure_event(
        read_event(event), Sources(waveforms, stations, chosen), chosen, names, model
    )


def travel_time_model(event: Event, settings: Settings, given: ModelSource | None) -> VelocityModel:
    """Windows are wide, so outside the regions Iberia's serves as an ordinary continental crust."""
    region = region_of(event, settings)
    return load_model(given or settings.manual.model or (region.model if region else "iberia"))


def measure_event(
    event: Event,
    sources: Sources,
    settings: Settings,
    scales: Sequence[str] | None = None,
    model: ModelSource | None = None,
    regional: bool = False,
) -> dict[str, Magnitude]:
    readers = _chosen(_readers(settings), scales)
    crust = travel_time_model(event, settings, model)
    depth_km = ASSUMED_DEPTH_KM if event.depth_km is None else max(event.depth_km, 0)

    coda_s = settings.magnitudes.coda.max_s if any(n.startswith("Md_") for n in readers) else 0

    def end_s(distance_km: float) -> float:
        km = min(distance_km, _ANTIPODE_KM)
        return max(km / 2.6 + 150, km / 6 + coda_s)

    # A service is asked for stations all over the world only if a teleseismic scale is named.
    radius_km = (
        _ANTIPODE_KM if scales and not regional and {"Ms", "mb"} & readers.keys() else REGIONAL_KM
    )
    found: dict[str, list[StationMagnitude]] = {name: [] for name in readers}
    read_at: dict[str, list[RawStation]] = {name: [] for name in readers}
    for site in sources.fetch(event, settings, RequestLimits(radius_km, _LEAD_S, end_s)).stations:
        km = site.path.distance_km if site.path else None
        station = None if km is None else Station(site, km, depth_km, crust, settings)
        for name, reader in readers.items():
            try:
                if ALL in named_components(settings.manual.exclude, site.id):
                    raise NoReadingError(ReasonCode.EXCLUDED())
                if station is None:
                    raise NoReadingError(site.unplaced)
                for other in read_at[name]:
                    if is_same_site(site.position, other.position, settings.selection.same_site_km):
                        raise NoReadingError(ReasonCode.SAME_SITE(station=other.id))
                reading = dict(reader(station))
                read_at[name].append(site)
                found[name].append(
                    StationMagnitude(site.id, km, reading.pop("value"), None, reading)
                )
            except NoReadingError as reason:
                found[name].append(StationMagnitude(site.id, km, None, str(reason), {}))
    trimmed = {"mbLg": settings.magnitudes.mbLg.trimmed_share}
    return {name: _network(values, trimmed.get(name)) for name, values in found.items()}


def _readers(settings: Settings) -> dict[str, Reader]:
    rules = settings.magnitudes
    table = _amplitude.QTable(Path(rules.mb.table)) if rules.mb.table else None
    last: dict[Station, dict[str, float] | NoReadingError] = {}

    def duration(station: Station, calibration: str) -> dict[str, float]:
        if station not in last:  # all calibrations share one reading
            last.clear()
            try:
                last[station] = coda(station)
            except NoReadingError as reason:
                last[station] = reason
        if isinstance(reading := last[station], NoReadingError):
            raise NoReadingError(str(reading))
        place = {"distance_km": station.distance_km, "depth_km": station.depth_km}
        value = duration_magnitude(reading | place, rules.duration[calibration])
        return {f"{name}_s": seconds for name, seconds in reading.items()} | {"value": value}

    return {
        "mbLg": _amplitude.mblg,
        "ML": _amplitude.ml,
        "Ms": _amplitude.ms,
        "mR": _amplitude.mr,
        "mb": partial(_amplitude.mb, table=table),
        "Mw": spectral_mw,
        **{
            f"Md_{name}": partial(duration, calibration=name)
            for name, pieces in rules.duration.items()
            if pieces
        },
    }


def _chosen(readers: dict[str, Reader], scales: Sequence[str] | None) -> dict[str, Reader]:
    chosen: dict[str, Reader] = {}
    for scale in scales or readers:
        names = [
            name
            for name in readers
            if scale.lower() in (name.lower(), name.lower().partition("_")[0])
        ]
        if not names:
            raise InputError(f"{scale!r} is not a scale; these are: {', '.join(readers)}")
        chosen |= {name: readers[name] for name in names}
    return chosen


def _network(stations: list[StationMagnitude], trimmed_share: float | None) -> Magnitude:
    values = np.array([station.value for station in stations if station.value is not None])
    if not len(values):
        reasons = Counter(station.reason for station in stations).most_common(1)
        return Magnitude(None, None, 0, reasons[0][0] if reasons else "no records", tuple(stations))
    if (cut_short := sum(station.reason in CUT_SHORT for station in stations)) >= len(values):
        reason = (
            f"the coda is cut short at {cut_short} of {cut_short + len(values)} stations, by the "
            "record's end, other shocks or raised noise; the rest would give too little"
        )
        return Magnitude(None, None, 0, reason, tuple(stations))
    middle = float(np.median(values))
    spread = float(1.4826 * np.median(np.abs(values - middle))) if len(values) > 1 else None
    if trimmed_share is not None:
        # Each value spans one step of rank, and counts for the part of it that is not trimmed.
        cut = len(values) * trimmed_share / 2
        weights = np.diff(np.clip(np.arange(len(values) + 1.0), cut, len(values) - cut))
        middle = float(np.average(np.sort(values), weights=weights))
    return Magnitude(middle, spread, len(values), None, tuple(stations))


def page_values(event: Event, sources: Sources, settings: Settings) -> dict[str, Any]:
    """The network values that a page lists."""
    magnitudes = measure_event(event, sources, settings, settings.site.magnitudes, regional=True)
    return {
        name: {key: value for key, value in asdict(one).items() if key != "stations"}
        for name, one in magnitudes.items()
    }
