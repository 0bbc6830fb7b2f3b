"""Scales that read one amplitude: mbLg, ML, mR, Ms and mb. Each returns a station's reading."""

import math
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from mtinv.base import KM_PER_DEGREE, InputError, read_text
from mtinv.inputs import RawChannel, read_table
from mtinv.magnitudes._station import Band, NoReadingError, Station, Window, check_range
from mtinv.settings import AmplitudeScale

Reading = dict[str, float]
Shape = Callable[[np.ndarray], np.ndarray]

_UM, _NM = 1e6, 1e9
_LOCAL_HZ = 8  # a small, near earthquake's peak lies at up to this; it takes 20 samples a second
_MB_HZ = 4
_LG_CORNERS = 3
_MS_PERIODS_S = (18, 22)
_MB_LONGEST_S = 3


def _displacement(hertz: np.ndarray) -> np.ndarray:
    return np.ones_like(hertz)


def _velocity(hertz: np.ndarray) -> np.ndarray:
    return 2j * np.pi * hertz


def wood_anderson(hertz: np.ndarray) -> np.ndarray:
    """At unit gain: a period of 0.8 s and a damping of 0.7."""
    s, natural = 2j * np.pi * hertz, 2 * np.pi / 0.8
    return s**2 / (s**2 + 1.4 * natural * s + natural**2)


def wwssn_short_period(hertz: np.ndarray) -> np.ndarray:
    """IASPEI's poles, at unit gain at 1 Hz."""
    s = 2j * np.pi * hertz
    return 532.14 * s**3 / (((s + 3.725) ** 2 + 6.22**2) * (s + 5.612) * (s + 13.24) * (s + 21.08))


def _traces(
    station: Station,
    kind: str,
    window: Window,
    band: Band,
    shape: Shape,
    least_hz: float,
    corners: int | None = None,
) -> list[RawChannel]:
    """The window of each channel, which must stand above the noise before P."""
    settle_s, quiet_s = 3 / band[0], max(20, 2 / band[0])
    noise = (station.before_p_s - quiet_s, station.before_p_s)
    span = (noise[0] - settle_s, window[1] + settle_s)
    traces = [
        piece.filtered(band, shape, corners)
        for piece in station.pieces(kind, window, span, least_hz)
    ]
    least = station.settings.magnitudes.min_snr
    # A scale that reads only the largest channel needs only that one to be clear.
    for trace in [max(traces, key=lambda one: _peak(one, window))] if corners else traces:
        if _peak(trace, window) < least * _peak(trace, noise):
            raise NoReadingError(f"its peak is under {least:g} times that of the noise before P")
    return traces


def _peak(trace: RawChannel, window: Window) -> float:
    """Refined by a parabola, since samples seldom fall on the crest."""
    samples = trace.between(*window)
    if not len(samples):
        return 0.0
    at = int(np.abs(samples).argmax())
    if not 0 < at < len(samples) - 1:
        return float(abs(samples[at]))
    before, top, after = samples[at - 1 : at + 2] * np.sign(samples[at])
    return float(top + (after - before) ** 2 / (8 * (2 * top - before - after) or math.inf))


def _magnitude(amplitude: float, distance: float, km: float, scale: AmplitudeScale) -> float:
    return (
        math.log10(amplitude)
        + scale.log_distance * math.log10(distance)
        + scale.per_km * km
        + scale.constant
    )


def _check(station: Station, distance_km: float, scale: AmplitudeScale) -> None:
    check_range(station.depth_km, (0, scale.max_depth_km), "km of depth")
    check_range(distance_km, scale.distance_km)


def mblg(station: Station) -> Reading:
    scale, km = station.settings.magnitudes.mbLg, station.hypocentral_km
    _check(station, km, scale)
    # Lg travels at 3.6-2.8 km/s; the margins take in errors of location and slow crust.
    window = (km / 3.8 - 2, km / 2.6 + 10)
    traces = _traces(
        station, scale.component, window, scale.band_hz, _velocity, _LOCAL_HZ, _LG_CORNERS
    )
    velocity = _UM * max(_peak(trace, window) for trace in traces)
    return {"value": _magnitude(velocity / (2 * math.pi), km, km, scale), "velocity_um_s": velocity}


def ml(station: Station) -> Reading:
    scale, km = station.settings.magnitudes.ML, station.hypocentral_km
    _check(station, km, scale)
    window = (station.before_p_s, km / 2.6 + 20)
    traces = _traces(station, "horizontal", window, scale.band_hz, wood_anderson, _LOCAL_HZ)
    amplitude = _NM * math.prod(_peak(trace, window) for trace in traces) ** (1 / len(traces))
    return {"value": _magnitude(amplitude, km, km, scale), "amplitude_nm": amplitude}


def mr(station: Station) -> Reading:
    scale, km = station.settings.magnitudes.mR, station.distance_km
    _check(station, km, scale)
    window = (station.before_p_s, 0.95 * station.s_s - 2)
    velocity = _UM * _peak(
        _traces(station, "vertical", window, scale.band_hz, _velocity, _LOCAL_HZ)[0], window
    )
    return {"value": _magnitude(velocity, km, km, scale), "velocity_um_s": velocity}


def _largest_swing(
    trace: RawChannel, window: Window, periods_s: tuple[float, float]
) -> tuple[float, float]:
    """The height and period of the largest half cycle whose period is in a range."""
    x = trace.between(*window)
    before = np.flatnonzero(np.signbit(x[:-1]) != np.signbit(x[1:]))
    crossings_s = window[0] + (before + x[before] / (x[before] - x[before + 1])) / trace.rate
    swings = [
        (_peak(trace, (start, end)), float(2 * (end - start)))
        for start, end in pairwise(crossings_s)
        if periods_s[0] <= 2 * (end - start) <= periods_s[1]
    ]
    if not swings:
        raise NoReadingError(f"no wave of {periods_s[0]:g}-{periods_s[1]:g} s in the window")
    return max(swings)


def ms(station: Station) -> Reading:
    scale, km = station.settings.magnitudes.Ms, station.distance_km
    _check(station, km, scale)
    window = (km / 4.1, km / 2.7)  # the group speeds of 20 s Rayleigh waves, ocean to continent
    trace = _traces(station, "vertical", window, scale.band_hz, _displacement, scale.band_hz[1])[0]
    metres, period_s = _largest_swing(trace, window, _MS_PERIODS_S)
    value = _magnitude(_UM * metres / period_s, km / KM_PER_DEGREE, km, scale)
    return {"value": value, "amplitude_um": _UM * metres, "period_s": period_s}


class QTable:
    """mb's correction on a grid of distance and depth, interpolated linearly."""

    def __init__(self, path: Path) -> None:
        columns = {
            "distance": "(distance|dist|delta)(deg(rees)?)?",
            "depth": "(depth|h)(km)?",
            "q": "q correction",
        }
        table = read_table(read_text(path), columns, set(columns), path)
        cells = dict(
            table.each(lambda r: ((r.number("distance"), r.number("depth")), r.number("q")), path)
        )
        self._degrees, self._depths = (sorted({key[i] for key in cells}) for i in (0, 1))
        for key in ((a, b) for a in self._degrees for b in self._depths if (a, b) not in cells):
            raise InputError(f"{path}: no value for {key[0]:g} degrees at {key[1]:g} km")
        if not cells:
            raise InputError(f"{path}: no rows")
        self._values = [[cells[a, b] for b in self._depths] for a in self._degrees]

    def at(self, degrees: float, depth_km: float) -> float:
        check_range(degrees, (self._degrees[0], self._degrees[-1]), "degrees")
        check_range(depth_km, (self._depths[0], self._depths[-1]), "km of depth")
        by_distance = [np.interp(depth_km, self._depths, row) for row in self._values]
        return float(np.interp(degrees, self._degrees, by_distance))


def mb(station: Station, table: QTable | None) -> Reading:
    rules = station.settings.magnitudes.mb
    if table is None:
        raise NoReadingError("mb needs a correction table: set magnitudes.mb.table")
    correction = table.at(station.distance_km / KM_PER_DEGREE, station.depth_km)
    window = (station.before_p_s, min(station.p_s + rules.window_s, station.s_s - 1))
    trace = _traces(station, "vertical", window, (0.1, 10), wwssn_short_period, _MB_HZ)[0]
    height, period_s = _largest_swing(trace, window, (0.1, _MB_LONGEST_S))
    metres = height / abs(wwssn_short_period(np.array(1 / period_s))) * (1 + rules.peak_to_peak)
    amplitude = float(metres * (_NM if rules.amplitude_unit == "nm" else _UM))
    value = math.log10(amplitude / period_s) + correction
    return {"value": value, f"amplitude_{rules.amplitude_unit}": amplitude, "period_s": period_s}
