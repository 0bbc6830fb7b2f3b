"""Sheets of the fit: those that a result folder holds, and the traces at a column's width."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence

from mtinv.base import Reason
from mtinv.figures._scene import Scene, Text
from mtinv.figures._source_scenes import ball_of, depth_plot, lune
from mtinv.figures._trace_scenes import (
    CELL,
    Row,
    Traces,
    longest_s,
    scale_words,
    trace_scene,
    trace_words,
    weighted_rows,
)
from mtinv.formats import Words, headline, is_shift_fixed, reason_for_blank, source_lines
from mtinv.solution import Solution, StationFit

COLUMN = 340  # pixels, at which the smallest letters are 7 points high in a column of 85 mm
_SHEET, _LABELS = 1100, 170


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


def fits_sheet(s: Solution, spare: Traces) -> Scene:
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
    rows, y = weighted_rows(s, spare), max(y + 20, 262 * has_tensor)
    seconds, step = longest_s(rows), CELL[0] + 10
    for column, name in enumerate("ZRT" if rows else ""):
        scene.add(Text(_LABELS + column * step, y, words[name], "strong"))
    for row in rows:
        station, y = row.station, y + 8
        place = f"{station.distance_km:.0f} km, {station.azimuth:.0f}\u00b0"
        scene.add(Text(16, y + 26, station.id, "strong"), Text(16, y + 41, place, "small"))
        if row.share is None:
            scene.add(Text(16, y + 55, f"{1e6 * row.peak_m:.3g} \u00b5m", "small"))
        else:
            fit = f"VR {station.variance_reduction:.0f}%, share {row.share:.1%}"
            shift = f"shift {station.shift_s:+.1f} s" + ", fixed" * is_shift_fixed(s, station)
            scene.add(Text(16, y + 55, fit, "small"), Text(16, y + 69, shift, "small"))
        for place_number, cell in enumerate(row.cells):
            y += (CELL[1] - 4) * (place_number == 3)
            x = _LABELS + (place_number if place_number < 3 else place_number - 2) * step
            if cell:
                scene.put(trace_scene(cell, seconds, words), x, y)
                scene.add(Text(x + CELL[0], y + 9, trace_words(cell, words), "small", "end"))
            else:
                why = words.blank(reason_for_blank(station, "ZRT"[place_number]))
                scene.add(Text(x + CELL[0] / 2, y + 42, why, "tick", "middle"))
        y += CELL[1] - 4
    y += 26
    keys = (("record", _LABELS), ("synthetic", _LABELS + 110)) if has_tensor else ()
    for style, x in keys:
        scene.lines(style, [(x, y - 4), (x + 28, y - 4)])
        scene.add(Text(x + 34, y, words[style], "tick"))
    if rows:
        scene.add(Text(_SHEET - 10, y, words["after_origin"], "tick", "end"))
    y = _paragraph(scene, 16, y + 22, scale_words(s, words), "tick", 160) - 17
    if reasons := unused(s.stations, words):
        scene.add(Text(16, y := y + 24, words["not_used"], "strong"))
        y += 17
    for reason, names in reasons.items():
        y = _paragraph(scene, 16, y, f"{', '.join(names)}: {reason}", "tick", 160)
    scene.height = y + 8
    return scene


def fits_column(rows: Sequence[Row], words: Words, caption: str, given: str = "") -> Scene:
    """The traces alone. ``given`` names the mechanism whose synthetics the rows hold besides."""
    scene, seconds, size = Scene(COLUMN, 0), longest_s(rows), ((COLUMN - 10) / 3, 54)
    lefts, y = [1 + column * (size[0] + 4) for column in (0, 1, 2, 1, 2)], 16.0
    scene.add(
        *(
            Text(x + size[0] / 2, 12, words[name], "strong", "middle")
            for x, name in zip(lefts, "ZRT")
        )
    )
    for row in rows:
        station = row.station
        facts = [
            f"{words.number(station.distance_km or 0)} km",
            f"{words.number(station.azimuth or 0)}\u00b0",
        ]
        if row.share is None:
            facts.append(f"{words.short(1e6 * row.peak_m)} \u00b5m")
        else:
            facts.append(f"{words['vr_short']} {words.number(station.variance_reduction or 0)}")
            facts.append(f"{words['share']} {words.number(100 * row.share)} %")
        scene.add(Text(1, y + 11, station.id, "strong"))
        scene.add(Text(COLUMN - 1, y + 11, " \u00b7 ".join(facts), "small", "end"))
        for number, (x, cell) in enumerate(zip(lefts, row.cells)):
            y += (size[1] - 8) * (number == 3)
            if cell:
                scene.put(trace_scene(cell, seconds, words, size), x, y + 3)
                if cell.trace.component not in "ZRT":
                    scene.add(Text(x, y + 23, cell.trace.component, "small"))
        y += size[1] + 5
    x, y = 1.0, y + 14
    keys = {"record": words["record"], "synthetic": words["synthetic"], "given": given}
    for style, name in ((style, name) for style, name in keys.items() if name):
        scene.lines(style, [(x, y - 4), (x + 20, y - 4)])
        scene.add(Text(x + 24, y, name, "small"))
        x += 38 + 5.6 * len(name)
    for line in textwrap.wrap(f"{words['after_origin'].capitalize()}. {caption}", 60):
        scene.add(Text(1, y := y + 13, line, "small"))
    scene.height = y + 6
    return scene


def depths_sheet(s: Solution) -> Scene:
    scene = Scene(900, 0)
    y = _heading(scene, s, 16, 110) - 12
    scene.put(depth_plot(s, Words(), 880, 480), 10, y)
    scene.height = y + 490
    return scene
