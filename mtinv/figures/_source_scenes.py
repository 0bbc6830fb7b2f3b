"""Drawings of the source: its beach ball, its fit against depth, and its place on the lune."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from mtinv.base import cached
from mtinv.figures._beachball import axis_points, compressions, nodal_line, nodal_lines, project
from mtinv.figures._scene import Disc, Scene, Text, round_ticks
from mtinv.formats import Words, is_shift_fixed
from mtinv.solution import FirstMotion, Solution
from mtinv.source import MomentTensor, source_type_percents

_MEMBERS = 30
_DOWN = np.array([1, -1])
_MARGIN_KM = 8  # of depths that are shown on either side of the 90% range
_RIVAL_PERCENT = 5  # a depth whose VR is within this of the best is shown too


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
    rings = cached(compressions, tensor, int(np.clip(1.2 * radius, 18, 110)))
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
    return cached(ball, solution.tensor, size, tuple(members(solution, _MEMBERS)), readings, style)


def plain_ball(solution: Solution, size: float = 52, style: str = "other") -> Scene:
    scene = Scene(size, size)
    small_ball(scene, solution.tensor, (size / 2, size / 2), size / 2 - 1, style)
    return scene


def depth_plot(s: Solution, words: Words, width: float = 480, height: float = 360) -> Scene:
    """It keeps to the depths about the 90% range, and to any that fit nearly as well."""
    assert s.uncertainty and s.depth_km is not None and s.variance_reduction is not None
    scene, left, right = Scene(width, height), 40, width - 14
    low, high = s.uncertainty.depth_km
    rivals = [
        d.depth_km for d in s.depths if d.variance_reduction > s.variance_reduction - _RIVAL_PERCENT
    ]
    top_km, bottom_km = min([low, *rivals]) - _MARGIN_KM, max([high, *rivals]) + _MARGIN_KM
    fits = [fit for fit in s.depths if top_km <= fit.depth_km <= bottom_km]
    depths = np.array([fit.depth_km for fit in fits])
    knots_km = np.array([min(depths[0], low) - 1e-3, max(depths[-1], high) + 1e-3])
    knots = [left + 12, right - 10]

    def x(km: float) -> float:
        return float(np.interp(km, knots_km, knots))

    def apart(kms: Sequence[float], pixels: float) -> list[float]:
        kept: dict[float, float] = {}
        for km, at in zip(kms, map(x, kms)):
            if all(abs(at - other) >= pixels for other in kept.values()):
                kept[km] = at
        return list(kept)

    tensors = [MomentTensor.from_rtp(**fit.tensor_nm) for fit in fits]
    floor = height - 40
    panels = (
        (f"{words['vr']} (%)", [fit.variance_reduction for fit in fits], 0.54, 4),
        ("Mw", [fit.mw for fit in fits], 0.23, 0.2),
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
        ends = values.min(), values.max()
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
        scene.lines("curve", points)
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
        for km in reversed(apart([s.depth_km, *depths], 19)):
            i = int(np.abs(depths - km).argmin())
            title = f"{words.short(km)} km, {words.number(values[i], 1)} %"
            radius, style = (11, "solid") if i == best else (7.5, "other")
            small_ball(scene, tensors[i], points[i], radius, style, title)
    for km in round_ticks(knots_km[0], knots_km[1], int(width / 45)) if len(depths) > 1 else depths:
        scene.lines("ink", [(x(km), floor), (x(km), floor + 5)])
        scene.add(Text(x(km), floor + 18, words.short(km), "tick", "middle"))
    scene.lines("ink", [(left, floor), (right, floor)])
    remark = words["fixed"] if "depth" in s.fixed else words["shaded_range"]
    scene.add(Text(width / 2, height - 4, f"{words['depth']} (km); {remark}", "tick", "middle"))
    return scene


def shift_plot(s: Solution, words: Words, width: float = 400, height: float = 190) -> Scene:
    """Each station's shift against its azimuth. A source that is misplaced draws a sine wave."""
    scene, (left, right, top, bottom) = Scene(width, height), (34, width - 14, 22, height - 34)
    shifts_s = [station.shift_s or 0 for station in s.used_stations]
    span_s = (min(*shifts_s, 0) - 1, max(*shifts_s, 0) + 1)

    def placed(azimuth: float, shift_s: float) -> tuple[float, float]:
        return left + (right - left) * azimuth / 360, float(
            np.interp(shift_s, span_s, (bottom, top))
        )

    for tick in round_ticks(*span_s, 5):
        scene.lines("rule" if tick else "curve", [placed(0, tick), placed(360, tick)])
        scene.add(Text(left - 5, placed(0, tick)[1] + 4, words.short(tick), "tick", "end"))
    for azimuth in range(0, 361, 90):
        scene.lines("rule", [placed(azimuth, end) for end in span_s])
        scene.add(Text(placed(azimuth, 0)[0], bottom + 15, f"{azimuth}\u00b0", "tick", "middle"))
    scene.add(Text(left, 12, words["shift_s"], "tick"))
    scene.add(Text(width / 2, height - 3, words["azimuth"], "tick", "middle"))
    named: list[tuple[float, float]] = []
    for station, shift_s in zip(s.used_stations, shifts_s):
        x, y = placed(station.azimuth or 0, shift_s)
        style = "down" if is_shift_fixed(s, station) else "up"
        scene.add(Disc(x, y, 4, style, f"{station.id}: {words.number(shift_s, 1)} s"))
        if all(abs(x - u) > 34 or abs(y - v) > 11 for u, v in named):
            named.append((x, y))
            scene.add(
                Text(min(x, width - 18), y - 7, station.id.partition(".")[2], "small", "middle")
            )
    return scene


def link_preview(s: Solution, lines: Sequence[str]) -> Scene:
    """The picture that goes with a shared link. It has no word of any one language."""
    scene, left = Scene(600, 315), 290 if s.status == "valid" else 60
    if s.status == "valid":
        small_ball(scene, s.tensor, (145, 157), 115)
    scene.add(Text(left, 140, f"Mw {s.mw:.1f}", "huge"))
    most = int((590 - left) / 12)
    for number, line in enumerate(lines):
        shown = line if len(line) <= most else f"{line[: most - 1]}\u2026"
        scene.add(Text(left + 3, 185 + 32 * number, shown, "large"))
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
