"""Drawings of the fit: one trace against time, and the sheets that a result folder holds."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mtinv.base import Reason
from mtinv.figures._scene import Scene, Text, round_ticks
from mtinv.figures._source_scenes import ball_of, depth_plot, lune
from mtinv.formats import Words, headline, reason_for_blank, source_lines, trace_columns
from mtinv.solution import Solution, StationFit, TraceFit

CELL = (300, 78)
_SHEET, _LABELS = 1100, 170


class Row(NamedTuple):
    """A station's Z, R and T. ``peak_m`` is its scale of amplitude."""

    station: StationFit
    peak_m: float
    traces: list[TraceFit | None]


def rows_of(
    stations: Sequence[StationFit], spare: Mapping[str, Sequence[TraceFit]] = {}
) -> list[Row]:
    """``spare`` has traces that are not fitted, which fill the blanks."""
    rows = []
    for station in stations:
        fitted = {trace.component for trace in station.traces}
        others = [one for one in spare.get(station.id, ()) if one.component not in fitted]
        scaling = station.traces or others
        peak_m = max((max(map(abs, t.observed_m + t.synthetic_m)) for t in scaling), default=0)
        rows.append(Row(station, peak_m, trace_columns([*station.traces, *others])))
    return rows


def longest_s(rows: Sequence[Row]) -> int:
    return max((len(one.observed_m) for row in rows for one in row.traces if one), default=60)


def fit_of(trace: TraceFit) -> float:
    """Its own variance reduction."""
    observed = np.array(trace.observed_m)
    return float(100 * (1 - np.sum((observed - trace.synthetic_m) ** 2) / (observed @ observed)))


def trace_scene(row: Row, trace: TraceFit, seconds: int, words: Words) -> Scene:
    """All stations share a scale of time. A trace that is not fitted is grey."""
    scene, (width, height) = Scene(*CELL), CELL
    floor, is_fitted = height - 13, any(trace is one for one in row.station.traces)
    times = np.arange(len(trace.observed_m)) * width / seconds
    peak_m = max(row.peak_m, 0 if is_fitted else max(map(abs, trace.observed_m)), 1e-30)
    ticks = round_ticks(0, seconds, 5)
    step, rules = round(ticks[1]), []
    for tick in range(step * math.ceil(trace.start_s / step), round(trace.start_s) + seconds, step):
        if 10 < (x := (tick - trace.start_s) * width / seconds) < width - 14:
            rules.append([(x, 12), (x, floor + 2)])
            scene.add(Text(x, height - 2, words.number(tick), "small", "middle"))
    scene.lines("rule", *rules)
    series = (
        ("record" if is_fitted else "spare", trace.observed_m),
        ("synthetic", trace.synthetic_m),
    )
    for style, metres in series:
        if metres:
            scene.lines(
                style, np.c_[times, floor - 27 - 27 * np.clip(np.array(metres) / peak_m, -1.2, 1.2)]
            )
    return scene


def trace_words(trace: TraceFit, words: Words) -> str:
    parts = [words.band(trace.band_hz)] if trace.band_hz else []
    if trace.synthetic_m:
        fit = fit_of(trace)
        parts.append(f"{words['vr_short']} {'< ' * (fit < -100)}{words.number(max(fit, -100))}")
    if trace.component not in "ZRT":
        parts.append(f"{trace.component}, {words['not_rotated']}")
    return " \u00b7 ".join(parts)


def unused(stations: Sequence[StationFit], words: Words) -> dict[str, list[str]]:
    """The stations that are not used, by their reason."""
    reasons = defaultdict(list)
    for station in stations:
        if not station.used:
            reasons[words.causes(station.causes)].append(station.id)
    return dict(reasons)


def _paragraph(scene: Scene, x: float, y: float, text: str, style: str, letters: int) -> float:
    for line in textwrap.wrap(text, letters):
        scene.add(Text(x, y, line, style))
        y += 17
    return y


def _heading(scene: Scene, s: Solution, x: float, letters: int) -> float:
    scene.add(Text(x, 28, headline(s), "title"))
    y = 52.0
    overridden: tuple[Reason, ...] = s.review.overridden if s.review else ()
    for reason in (*s.reasons, *(f"Overridden: {cause}" for cause in overridden)):
        y = _paragraph(scene, x, y, reason, "warning", letters)
    return y


def fits_sheet(s: Solution, spare: Mapping[str, Sequence[TraceFit]]) -> Scene:
    """The ball and the figures, then each station's traces, then the stations that are not used."""
    scene, words, has_tensor = Scene(_SHEET, 0), Words(), s.tensor_nm is not None
    is_full = has_tensor and s.settings["manual"]["source"] == "full"
    x = 260 if has_tensor else 16
    y = _heading(scene, s, x, 80 if is_full else 105) + 2
    if has_tensor:
        scene.put(ball_of(s), 16, 10)
    if is_full:
        scene.put(lune(s, words, 230), _SHEET - 200, 6)
    for line in source_lines(s):
        scene.add(Text(x, y, line[:8].strip(), "strong"))
        y = _paragraph(scene, x + 66, y, line[8:], "words", 85 if is_full else 115)
    shown = s.used_stations or [one for one in s.stations if one.id in spare]
    rows, y = rows_of(shown, spare), max(y + 20, 262 * has_tensor)
    seconds, step = longest_s(rows), CELL[0] + 10
    for column, name in enumerate("ZRT" if rows else ""):
        scene.add(Text(_LABELS + column * step, y, words[name], "strong"))
    for row in rows:
        station, y = row.station, y + 8
        place = f"{station.distance_km:.0f} km, {station.azimuth:.0f}\u00b0"
        place += f", {1e6 * row.peak_m:.3g} \u00b5m"
        scene.add(Text(16, y + 26, station.id, "strong"), Text(16, y + 41, place, "small"))
        if station.used:
            fit = f"VR {station.variance_reduction:.0f}%, shift {station.shift_s:+.1f} s"
            scene.add(Text(16, y + 55, fit, "small"))
        for column, (name, trace) in enumerate(zip("ZRT", row.traces)):
            x = _LABELS + column * step
            if trace:
                scene.put(trace_scene(row, trace, seconds, words), x, y)
                scene.add(Text(x + CELL[0], y + 9, trace_words(trace, words), "small", "end"))
            else:
                why = words.blank(reason_for_blank(station, name))
                scene.add(Text(x + CELL[0] / 2, y + 42, why, "tick", "middle"))
        y += CELL[1] - 4
    y += 26
    keys = (("record", _LABELS), ("synthetic", _LABELS + 110)) if has_tensor else ()
    for style, x in keys:
        scene.lines(style, [(x, y - 4), (x + 28, y - 4)])
        scene.add(Text(x + 34, y, words[style], "tick"))
    if rows:
        scene.add(Text(_SHEET - 10, y, words["after_origin"], "tick", "end"))
    if reasons := unused(s.stations, words):
        scene.add(Text(16, y := y + 24, words["not_used"], "strong"))
        y += 17
    for reason, names in reasons.items():
        y = _paragraph(scene, 16, y, f"{', '.join(names)}: {reason}", "tick", 160)
    scene.height = y + 8
    return scene


def depths_sheet(s: Solution) -> Scene:
    scene = Scene(900, 0)
    y = _heading(scene, s, 16, 110) - 12
    scene.put(depth_plot(s, Words(), 880, 480), 10, y)
    scene.height = y + 490
    return scene
