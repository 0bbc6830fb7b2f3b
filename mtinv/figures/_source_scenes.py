"""Drawings of the source: its beach ball, its fit against depth, and its place on the lune."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from mtinv.figures._beachball import axis_points, compressions, nodal_line, nodal_lines, project
from mtinv.figures._scene import Disc, Scene, Text, round_ticks
from mtinv.formats import Words
from mtinv.solution import FirstMotion, Solution
from mtinv.source import MomentTensor, source_type_percents

_MEMBERS = 30
_DOWN = np.array([1, -1])
_CRUST_KM = 30  # the least stretch of depths that is shown in full
_SQUEEZED = 0.16  # the share of the width for the depths on either side of that stretch


def small_ball(
    scene: Scene,
    tensor: MomentTensor,
    at: Sequence[float],
    radius: float,
    style: str = "solid",
    title: str = "",
) -> None:
    x, y = at
    scene.add(Disc(x, y, radius, "paper", title))
    rings = compressions(tensor, int(np.clip(1.2 * radius, 18, 110)))
    scene.lines(style, *(radius * _DOWN * ring + at for ring in rings), title=title)
    scene.add(Disc(x, y, radius, "ink"))


def ball(
    tensor: MomentTensor,
    size: float = 224,
    others: Sequence[MomentTensor] = (),
    readings: Sequence[FirstMotion] = (),
    style: str = "solid",
) -> Scene:
    """With its planes and axes, the planes of other solutions, and first motions."""
    scene, middle, radius = Scene(size, size), size / 2, 0.45 * size

    def placed(points: object) -> np.ndarray:
        return middle + radius * _DOWN * np.asarray(points)

    small_ball(scene, tensor, (middle, middle), radius, style)
    if tensor.percent["dc"] > 1:
        for lines in placed(nodal_lines([other.matrix for other in others])):
            scene.lines("member", *lines)
        scene.lines("ink", *(placed(nodal_line(plane)) for plane in tensor.nodal_planes))
    scene.lines("ink", placed([(0, 1), (0, 1.07)]))
    for one in readings:
        x, y = placed(project(one.azimuth, one.takeoff))
        scene.add(Disc(x, y, 3.6, "up" if one.sign > 0 else "down", one.station))
    for name, point in axis_points(tensor).items() if tensor.percent["dc"] > 1 else ():
        x, y = placed(point)
        scene.add(Disc(x, y, 8, "mark"), Text(x, y + 4.3, name, "strong", "middle"))
    return scene


def members(solution: Solution, count: int) -> list[MomentTensor]:
    parts = solution.ensemble.tensor_nm if solution.ensemble else {}
    return [
        MomentTensor.from_rtp(**dict(zip(parts, one)))
        for one in islice(zip(*parts.values()), count)
    ]


def ball_of(solution: Solution, size: float = 224) -> Scene:
    readings = solution.first_motions.readings if solution.first_motions else ()
    style = "solid" if solution.status == "valid" else "other"
    return ball(solution.tensor, size, members(solution, _MEMBERS), readings, style)


def plain_ball(solution: Solution, size: float = 52) -> Scene:
    scene = Scene(size, size)
    small_ball(scene, solution.tensor, (size / 2, size / 2), size / 2 - 1, "other")
    return scene


def depth_plot(s: Solution, words: Words, width: float = 480, height: float = 360) -> Scene:
    """The depths about the answer get most of the width. The rest are squeezed at the sides."""
    assert s.uncertainty and s.depth_km is not None
    scene, left, right = Scene(width, height), 40, width - 14
    depths = np.array([fit.depth_km for fit in s.depths])
    low, high = s.uncertainty.depth_km
    reach_km = max(_CRUST_KM / 2, high - low)
    first = max(depths[0], min(low, s.depth_km - reach_km))
    last = min(depths[-1], max(high, s.depth_km + reach_km, first + _CRUST_KM))
    first, last = depths[depths <= first][-1], depths[depths >= last][0]
    side = _SQUEEZED * (right - left)
    knots_km = np.array([depths[0], first, last, depths[-1]]) + np.array([-2, -1, 1, 2]) * 1e-3
    start, stop = left + 12, right - 6
    knots = [start, start + side * (first > depths[0]), stop - side * (last < depths[-1]), stop]

    def x(km: float) -> float:
        return float(np.interp(km, knots_km, knots))

    def apart(kms: Sequence[float], pixels: float) -> list[float]:
        kept: list[float] = []
        for km in kms:
            kept += [km] * all(abs(x(km) - x(other)) >= pixels for other in kept)
        return kept

    tensors = [MomentTensor.from_rtp(**fit.tensor_nm) for fit in s.depths]
    inside = (depths >= first) & (depths <= last)
    floor = height - 40
    panels = (
        (f"{words['vr']} (%)", [fit.variance_reduction for fit in s.depths], 0.54, 4),
        ("Mw", [fit.mw for fit in s.depths], 0.23, 0.2),
        (
            words["dc_short"],
            source_type_percents(np.array([one.matrix for one in tensors]))["dc"].tolist(),
            0.23,
            20,
        ),
    )
    bottom = 0.0
    for label, numbers, share, least_span in panels:
        top, bottom, values = bottom + 22, bottom + share * floor, np.array(numbers)
        is_fit = label == panels[0][0]
        ends = values[inside].min(), values[inside].max()
        margin = max(least_span - np.ptp(ends), 0.3 * np.ptp(ends)) / 2
        span = (ends[0] - margin * (1 + is_fit), ends[1] + margin)
        y = bottom + (top - bottom) * (values - span[0]) / np.ptp(span)
        scene.lines("range", [(x(low), top), (x(high), top), (x(high), bottom), (x(low), bottom)])
        scene.add(Text(left, top - 5, label, "tick"))
        for tick in round_ticks(*span, 5 if is_fit else 3):
            if label == "Mw" or tick <= 100:
                level = float(np.interp(tick, span, (bottom, top)))
                scene.lines("rule", [(left, level), (right, level)])
                scene.add(Text(left - 5, level + 4, words.short(tick), "tick", "end"))
        points = np.c_[np.interp(depths, knots_km, knots), y]
        shown = (y >= top - 1) & (y <= bottom + 1)
        runs = np.split(np.arange(len(y)), np.flatnonzero(np.diff(shown)) + 1)
        scene.lines("curve", *(points[run] for run in runs if shown[run[0]]))
        best = int(np.abs(depths - s.depth_km).argmin())
        if not is_fit:
            scene.add(Disc(points[best, 0], points[best, 1], 3.5, "solid"))
            continue
        if s.event.depth_km is not None and depths[0] - 1 <= s.event.depth_km <= depths[-1]:
            at = x(s.event.depth_km)
            scene.lines("locator", [(at, top), (at, bottom)])
            turned = at > width - 110
            own = Text(
                at + 4 - 8 * turned,
                bottom - 4,
                words["locator_depth"],
                "blue",
                "end" if turned else "start",
            )
            scene.add(own)
        for km in reversed(apart([s.depth_km, *depths[shown]], 19)):
            i = int(np.abs(depths - km).argmin())
            title = f"{words.short(km)} km, {words.number(values[i], 1)} %"
            radius, style = (11, "solid") if i == best else (7.5, "other")
            small_ball(scene, tensors[i], points[i], radius, style, title)
    ticks = [*round_ticks(first, last, int(width / 55)), depths[-1], depths[0]]
    for km in apart([*ticks, *round_ticks(depths[0], depths[-1], 4)], 28):
        scene.lines("ink", [(x(km), floor), (x(km), floor + 5)])
        scene.add(Text(x(km), floor + 18, words.short(km), "tick", "middle"))
    scene.lines("ink", [(left, floor), (right, floor)])
    for at in (one for one in knots[1:3] if start < one < stop):  # the scale changes here
        scene.lines("ink", *([(at + d - 2, floor + 5), (at + d + 2, floor - 5)] for d in (-2, 2)))
    scene.add(Text(width / 2, height - 4, f"{words['depth']} (km)", "tick", "middle"))
    return scene


def lune(s: Solution, words: Words, height: float = 260) -> Scene:
    """Tape and Tape's, in Hammer's projection, with the ensemble about the solution."""
    scene = Scene(200, height)

    def placed(longitude: object, latitude: object) -> np.ndarray:
        x, y = np.broadcast_arrays(
            *(np.radians(np.asarray(a, float)) for a in (longitude, latitude))
        )
        scale = (height / 2 - 20) / np.sqrt(1 + np.cos(y) * np.cos(x / 2))
        return np.stack(
            [100 + scale * 2 * np.cos(y) * np.sin(x / 2), height / 2 - scale * np.sin(y)], -1
        )

    along = np.linspace(-90, 90, 37)
    scene.lines("rule", *(placed(x, along) for x in (-15, 0, 15)))
    scene.lines("rule", *(placed(along / 3, y) for y in range(-60, 61, 30)))
    scene.lines("ink", placed(-30, along), placed(30, along))
    for other in members(s, 150):
        x, y = placed(*other.lune)
        scene.add(Disc(x, y, 1.6, "sample"))
    marks = (
        (words["explosion"], 0, 90, 0, -7), (words["implosion"], 0, -90, 0, 15),
        ("DC", 0, 0, 0, 16), ("CLVD", -30, 0, -1, 4), ("CLVD", 30, 0, 1, 4),
        (words["crack"], -30, 60.5, -1, 0), (words["crack"], 30, -60.5, 1, 8),
    )  # fmt: skip
    for name, longitude, latitude, side, below in marks:
        x, y = placed(longitude, latitude)
        scene.add(Disc(x, y, 2.2, "down"))
        scene.add(Text(x + 6 * side, y + below, name, "place", ("middle", "start", "end")[side]))
    x, y = placed(*s.tensor.lune)
    scene.add(Disc(x, y, 5, "solid"))
    return scene
