"""The coordinates of what a page draws. The templates turn them into SVG."""

from typing import Any

import numpy as np

from mtinv.publish._beachball import axis_points, compressions, nodal_line, project
from mtinv.publish._map import Frame
from mtinv.publish._text import trace_columns
from mtinv.solution import Solution
from mtinv.source import MomentTensor

RADIUS = 100  # of a beach ball, in its own units
_PLOT = (48, 14, 466, 222)  # left, top, right, bottom of the fit against depth
_BALL_SPACING = 17


def _line(points: np.ndarray) -> str:
    return "M" + " ".join(map(str, points.ravel().tolist()))


def _on_ball(points: Any, decimals: int = 1) -> np.ndarray:
    scaled = np.round(np.asarray(points) * (RADIUS, -RADIUS), decimals)
    return scaled if decimals else scaled.astype(int)


def ball_path(tensor: MomentTensor, points: int = 32) -> str:
    return "".join(
        _line(_on_ball(ring, int(points > 60))) + "z" for ring in compressions(tensor, points)
    )


def large_ball(solution: Solution) -> dict[str, Any]:
    tensor = solution.tensor
    readings = solution.first_motions.readings if solution.first_motions else ()
    return {
        "fill": ball_path(tensor, 100),
        "planes": "".join(_line(_on_ball(nodal_line(plane))) for plane in tensor.nodal_planes),
        "axes": {name: _on_ball(point).tolist() for name, point in axis_points(tensor).items()},
        "motions": [(r, *_on_ball(project(r.azimuth, r.takeoff)).tolist()) for r in readings],
    }


def waveform_rows(solution: Solution) -> dict[str, Any]:
    """All stations share a scale of time, and each has its own of amplitude."""
    rows = []
    for station in solution.used_stations:
        peak = max(np.abs(t.observed_m + t.synthetic_m).max() for t in station.traces)
        cells = [
            trace
            and {"component": trace.component, "band_hz": trace.band_hz}
            | {
                name: _line(
                    np.c_[np.arange(len(series)), np.round(-100 * np.array(series) / peak)].astype(
                        int
                    )
                )
                for name, series in (
                    ("observed", trace.observed_m),
                    ("synthetic", trace.synthetic_m),
                )
            }
            for trace in trace_columns(station)
        ]
        rows.append({"station": station, "peak_um": 1e6 * peak, "cells": cells})
    seconds = max(len(t.observed_m) for station in solution.used_stations for t in station.traces)
    return {"rows": rows, "seconds": seconds}


def depth_plot(solution: Solution) -> dict[str, Any]:
    """Depth is on a square-root scale, which gives the crust most of the room."""
    assert solution.uncertainty
    left, top, right, bottom = _PLOT
    depths = [fit.depth_km for fit in solution.depths]
    reductions = [fit.variance_reduction for fit in solution.depths]
    low, high = 10 * int(min(reductions) // 10), 10 * int(max(reductions) // 10) + 10
    span = np.sqrt([max(depths[0] - 0.5, 0), depths[-1] + 0.5])

    def x(depth_km: float) -> float:
        return round(float(np.interp(np.sqrt(depth_km), span, (left + 12, right - 8))), 1)

    def y(percent: float) -> float:
        return round(float(np.interp(percent, (low, high), (bottom, top))), 1)

    def spaced(candidates: list[float], gap: float) -> list[float]:
        kept: list[float] = []
        for depth in candidates:
            if all(abs(x(depth) - x(other)) >= gap for other in kept):
                kept.append(depth)
        return kept

    shown = spaced([solution.depth_km or 0, *depths], _BALL_SPACING)
    ticks = [
        d
        for d in (0, 10, 50, 150, 100, 20, 5, 30, 75, 300, 500, 700)
        if depths[0] <= d <= depths[-1]
    ]
    return {
        "box": _PLOT,
        "line": _line(np.array([(x(d), y(vr)) for d, vr in zip(depths, reductions)])),
        "range": [x(depth) for depth in solution.uncertainty.depth_km],
        "x_ticks": [(d, x(d)) for d in spaced([*ticks, depths[0], depths[-1]], 30)],
        "y_ticks": [(vr, y(vr)) for vr in range(low, high + 1, 10 if high - low <= 60 else 20)],
        "balls": [
            (
                fit,
                x(fit.depth_km),
                y(fit.variance_reduction),
                ball_path(MomentTensor.from_rtp(**fit.tensor_nm), 20),
            )
            for fit in solution.depths
            if fit.depth_km in shown
        ],
    }


def station_map(solution: Solution) -> dict[str, Any]:
    placed = [
        (s, (s.latitude or 0, s.longitude or 0))
        for s in solution.stations
        if s.latitude is not None
    ]
    frame = Frame.around([solution.event.epicentre, *(point for s, point in placed if s.used)])
    return {
        "land": frame.land(),
        "epicentre": frame.place(*solution.event.epicentre),
        "stations": [(station, *frame.place(*point)) for station, point in placed],
    }
