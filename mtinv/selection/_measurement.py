"""From a station's cut record to its rows of the window set: displacement, signal and noise."""

from collections.abc import Iterable, Sequence
from itertools import combinations, groupby
from typing import Any

import numpy as np

from mtinv.base import InputError, Reason, ReasonCode, cached
from mtinv.inversion import window_taper
from mtinv.records import (
    Arrivals,
    Band,
    Deconvolved,
    Motion,
    StationRecord,
    Tilt,
    arrivals_at,
    find_tilt,
    motion_of,
    noise_rms,
    signal_rms,
    tilt_band,
)
from mtinv.selection._choices import Criteria
from mtinv.selection._exclusions import RejectedWindows
from mtinv.selection._plan import Plan
from mtinv.settings import Screening
from mtinv.solution import WindowFit

Row = dict[str, Any]


def measure_station(
    record: StationRecord,
    bands: Iterable[Band],
    depth_km: float | None,
    plan: Plan,
    criteria: Criteria,
    rejected: RejectedWindows,
) -> list[Row]:
    """Return a station's rows in these bands, for a source at about ``depth_km``.

    A channel is left out of each band in which a tilt pulse matters. So are the components that
    the analyst has ruled out.
    """
    arrivals = arrivals_at(record.distance_km, depth_km, criteria.selection)
    channels = cached(_deconvolve, record, arrivals, _lowest_hz(plan))
    tilts = cached(_find_tilts, channels, arrivals, plan.tilt_band, limits=criteria.screening)
    found: list[Row] = []
    for band in bands:
        window = arrivals.window(band, plan.half_duration_s)
        rows, faults = cached(
            _measure_band,
            record,
            channels,
            tilts,
            depth_km,
            band,
            window,
            limits=criteria.screening,
        )
        excluded = criteria.choices.excluded_components(record.id, [r["component"] for r in rows])
        rejected.add(record.id, band, faults)
        rejected.add(record.id, band, dict.fromkeys(sorted(excluded), ReasonCode.EXCLUDED()))
        found += [row for row in rows if row["component"] not in excluded]
    return found


def restore_station(
    record: StationRecord,
    stored: Sequence[WindowFit],
    depth_km: float | None,
    plan: Plan,
    criteria: Criteria,
) -> list[Row]:
    """Return the rows of the windows that a solution lists for a station, with no screening."""
    arrivals = arrivals_at(record.distance_km, depth_km, criteria.selection)
    channels = cached(_deconvolve, record, arrivals, _lowest_hz(plan))
    found = []
    for (band, span_s), group in groupby(stored, lambda window: (window.band_hz, window.span_s)):
        windows = {window.component: window for window in group}
        energies_m2 = tuple((name, window.energy_m2) for name, window in windows.items())
        motion = cached(_stored_motion, channels, energies_m2, band, span_s)
        if motion is None:
            raise InputError(f"the cut records of {record.id} lack the windows of its solution")
        for row in cached(_rows, record, motion, depth_km, band, span_s, limits=criteria.screening):
            if window := windows.get(row["component"]):
                noise_m = row["signal_m"] / (window.signal_to_noise or np.nan)
                found.append(row | {"weight": window.weight, "noise_m": noise_m})
    return found


def _stored_motion(
    channels: tuple[Deconvolved, ...],
    energies_m2: tuple[tuple[str, float], ...],
    band: Band,
    span_s: tuple[int, int],
) -> Motion | None:
    """Return the motion of the channels that gave these components.

    An unrotated horizontal shows that its partner was left out of the band. Where both would have
    the same name, the stored energy tells which it was.
    """

    names, energies = zip(*energies_m2)

    def energy_mismatch(motion: Motion) -> float:
        traces = dict(zip(motion.names, motion.between(*span_s)))
        tapered = (traces[name] * window_taper(len(traces[name]), 0) for name in names)
        return sum(abs(trace @ trace - energy) for trace, energy in zip(tapered, energies))

    for count in range(len(channels), 0, -1):
        motions = (motion_of(list(some), band) for some in combinations(channels, count))
        if fitting := [motion for motion in motions if set(names) <= set(motion.names)]:
            return min(fitting, key=energy_mismatch)
    return None


def _lowest_hz(plan: Plan) -> float:
    return min(tilt_band(plan.tilt_band)[0], min(plan.bands)[0])


def _deconvolve(
    record: StationRecord, arrivals: Arrivals, lowest_hz: float
) -> tuple[Deconvolved, ...]:
    return tuple(Deconvolved(channel, arrivals, lowest_hz) for channel in record.channels)


def _find_tilts(
    channels: tuple[Deconvolved, ...], arrivals: Arrivals, band: Band, limits: Screening
) -> tuple[Tilt | None, ...]:
    return tuple(find_tilt(channel, arrivals, band, limits) for channel in channels)


def _measure_band(
    record: StationRecord,
    channels: tuple[Deconvolved, ...],
    tilts: tuple[Tilt | None, ...],
    depth_km: float | None,
    band: Band,
    window: tuple[int, int],
    limits: Screening,
) -> tuple[list[Row], dict[str, Reason]]:
    """Return the rows of one band, and the reason of each channel that a tilt keeps out of it."""
    usable, faults = [], {}
    for channel, tilt in zip(channels, tilts):
        if tilt and (fault := tilt.fault(channel, window, band, limits)):
            faults[channel.channel.code] = fault
        else:
            usable.append(channel)
    if not usable:
        return [], faults
    return _rows(record, motion_of(usable, band), depth_km, band, window, limits), faults


def _rows(
    record: StationRecord,
    motion: Motion,
    depth_km: float | None,
    band: Band,
    window: tuple[int, int],
    limits: Screening,
) -> list[Row]:
    common = {
        "station_id": record.id,
        "distance_km": record.distance_km,
        "hypocentral_km": float(np.hypot(record.distance_km, depth_km or 0)),
        "azimuth": record.azimuth,
        "band_hz": band,
        "start_s": window[0],
        "duration_s": min(window[1], motion.end_s) - window[0],
        "record_start_s": motion.start_s,
        "expected_m2": 1 / max(record.distance_km, 1),  # the spreading of surface waves
    }
    own = {
        "component": motion.names,
        "direction": motion.directions,
        "record": motion.metres,
        "signal_m": signal_rms(motion, window),
        "noise_m": noise_rms(motion, window, band, limits),
    }
    return [common | dict(zip(own, values)) for values in zip(*own.values())]
