"""The NDK format of the Global CMT catalogue: five lines of 80 columns, with moments in dyn cm."""

import math
import unicodedata
from datetime import timedelta

import numpy as np

from mtinv.base import KM_PER_DEGREE, safe_name
from mtinv.solution import Solution
from mtinv.source import DYN_CM_PER_NM

_SOURCE_CODES = {"full": 0, "deviatoric": 1, "dc": 2}


def ascii_place(s: Solution) -> str:
    return (
        unicodedata.normalize("NFKD", s.event.place).encode("ascii", "ignore").decode() or "UNKNOWN"
    )


def ndk(s: Solution) -> str:
    """The errors are the ensemble's standard deviations, and 0 where a value is fixed."""
    lines = (_hypocentre(s), _data(s), _centroid(s), *_tensor(s))
    return "".join(f"{line:80}\n" for line in lines)


def _hypocentre(s: Solution) -> str:
    """Its two magnitudes are mb and Ms, and 0 stands for none."""
    event = s.event
    time = event.time + timedelta(seconds=0.05)  # so that cutting to tenths rounds
    depth_km = max(s.depth_km or 0 if event.depth_km is None else event.depth_km, 0)
    kind, size = event.magnitude_type.lower(), max(event.magnitude or 0, 0)
    mb, ms = (size * kind.startswith(scale) for scale in ("mb", "ms"))
    return (
        f"LOC  {time:%Y/%m/%d %H:%M:%S}.{time.microsecond // 100_000} {event.latitude:6.2f} "
        f"{event.longitude:7.2f} {depth_km:5.1f} {mb:3.1f} {ms:3.1f} {ascii_place(s)[:24]}"
    )


def _data(s: Solution) -> str:
    """Whole regional records count as surface waves."""
    assert s.band_hz
    traces = sum(len(station.traces) for station in s.used_stations)
    used = f"S:{len(s.used_stations):3}{traces:5}{1 / s.band_hz[1]:4.0f}"
    return (
        f"{safe_name(s.event.id)[-16:]:16} B:  0    0   0 {used} M:  0    0   0 "
        f"CMT: {_SOURCE_CODES[s.settings['manual']['source']]} TRIHD:{s.half_duration_s:5.1f}"
    )


def _centroid(s: Solution) -> str:
    assert s.centroid
    centroid, drawn, is_fixed = s.centroid, s.ensemble, "depth" in s.fixed
    spreads_km = (
        [np.std(x) for x in (drawn.north_km, drawn.east_km, drawn.depth_km)] if drawn else [0] * 3
    )
    north, east = (km / KM_PER_DEGREE * (not centroid.position_fixed) for km in spreads_km[:2])
    east /= max(math.cos(math.radians(centroid.latitude)), 0.1)
    return (
        f"CENTROID: {(centroid.time - s.event.time).total_seconds():8.1f}{0:4.1f}"
        f"{centroid.latitude:7.2f}{north:5.2f}{centroid.longitude:8.2f}{east:5.2f}"
        f"{s.depth_km:6.1f}{min(spreads_km[2], 99) * (not is_fixed):5.1f} "
        f"{'FIX ' if is_fixed else 'FREE'} {'S' if s.reviewed else 'Q'}-{s.event.time:%Y%m%d%H%M%S}"
    )


def _tensor(s: Solution) -> tuple[str, str]:
    assert s.axes and s.nodal_planes and s.m0_nm
    largest_nm = max(abs(axis.value_nm) for axis in s.axes.values())
    exponent = math.floor(math.log10(1.0001 * largest_nm * DYN_CM_PER_NM))
    unit_nm = 10.0**exponent / DYN_CM_PER_NM
    errors = {name: np.std(x) for name, x in s.ensemble.tensor_nm.items()} if s.ensemble else {}
    elements = "".join(
        f"{value / unit_nm:7.3f}{min(errors.get(name, 0) / unit_nm, 9.999):6.3f}"
        for name, value in s.tensor.rtp.items()
    )
    axes = "".join(
        f"{axis.value_nm / unit_nm:8.3f}{axis.plunge:3.0f}{axis.azimuth:4.0f}"
        for axis in (s.axes[name] for name in "tbp")
    )
    planes = "".join(f"{p.strike:4.0f}{p.dip:3.0f}{p.rake:5.0f}" for p in s.nodal_planes)
    return f"{exponent:2}{elements}", f"V10{axes}{s.m0_nm / unit_nm:8.3f}{planes}"
