"""Traces against time: each station's row of them, and the drawing of one."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mtinv.figures._scene import Scene, Text, round_ticks
from mtinv.formats import Words
from mtinv.solution import WEIGHTED_ENERGY, Solution, StationFit, TraceFit

CELL = (300, 78)
Traces = Mapping[str, Sequence[TraceFit]]  # by station


class Cell(NamedTuple):
    """What is drawn of one trace, with 1 at the cell's full height.

    A trace that is drawn as the fit weighs it has a ``share`` of the weighted energy, and may stand
    for several ``bands``. ``given`` is the synthetic of another mechanism.
    """

    trace: TraceFit
    start_s: float
    observed: np.ndarray
    synthetic: np.ndarray
    bands: tuple[tuple[float, float], ...]
    is_fitted: bool
    variance_reduction: float | None
    share: float | None = None
    given: np.ndarray | None = None


class Row(NamedTuple):
    """A station's Z, R and T, then any other horizontal. ``peak_m`` is that of one band."""

    station: StationFit
    peak_m: float
    cells: list[Cell | None]
    share: float | None = None


def weighted_rows(
    s: Solution, unused: Traces | None = None, given: Solution | None = None
) -> list[Row]:
    """Return the fitted traces as the fit weighs them, each station's on one scale.

    The ``unused`` ones fill the blanks, in one band.
    """
    unused = unused or {}
    total = sum(station.weighted_energies()[0] for station in s.used_stations)
    cells = {
        (station.id, trace.component): _weighted_cell(station, trace, total)
        for station in s.used_stations
        for trace in station.traces
    }
    others = {
        (station.id, trace.component): np.array(trace.weighted.synthetic)
        for station in (given.used_stations if given else ())
        for trace in station.traces
        if trace.weighted
    }
    rows = []
    for station in (one for one in s.stations if one.used or one.id in unused):
        keys = [(station.id, trace.component) for trace in station.traces]
        peak = (
            max((np.abs([cells[k].observed, cells[k].synthetic]).max() for k in keys), default=0)
            or 1
        )
        own = [
            cells[key]._replace(
                observed=cells[key].observed / peak,
                synthetic=cells[key].synthetic / peak,
                given=others[key] / peak if key in others else None,
            )
            for key in keys
        ]
        fitted = {trace.component for trace in station.traces}
        spare = [one for one in unused.get(station.id, ()) if one.component not in fitted]
        peak_m = _peak_m(station.traces or spare)
        share = sum(cell.share or 0 for cell in own) if own else None
        own += [_plain_cell(one, max(peak_m, _peak_m([one])), False) for one in spare]
        rows.append(Row(station, peak_m, _in_columns(own), share))
    return rows


def band_rows(s: Solution, traces: Traces) -> list[Row]:
    """Return the used stations' traces in one band and in metres, each station on its own scale."""
    rows = []
    for station in (one for one in s.used_stations if one.id in traces):
        fitted, peak_m = {trace.component for trace in station.traces}, _peak_m(traces[station.id])
        cells = [_plain_cell(one, peak_m, one.component in fitted) for one in traces[station.id]]
        rows.append(Row(station, peak_m, _in_columns(cells)))
    return rows


def window_cells(traces: Sequence[TraceFit], used: Sequence[bool]) -> list[Cell]:
    """Return a station's windows in metres, each band on its own scale."""
    return [
        _plain_cell(
            trace, _peak_m([one for one in traces if one.band_hz == trace.band_hz]), is_used
        )
        for trace, is_used in zip(traces, used)
    ]


def drawn_share(s: Solution) -> float:
    """Return how much of the weighted energy is drawn: all, unless release 2.0 stored it."""
    parts = [
        (
            (station.weight or 0) * w.weight * w.energy_m2,
            trace.weighted or w.band_hz == trace.band_hz,
        )
        for station in s.used_stations
        for trace in station.traces
        for w in station.windows
        if w.used and w.component == trace.component
    ]
    return sum(part for part, is_drawn in parts if is_drawn) / sum(part for part, _ in parts)


def scale_words(s: Solution, words: Words) -> str:
    """Return how to get from the weighted traces to the variance reduction."""
    if not s.used_stations:
        return ""
    if (share := drawn_share(s)) < 1:
        return words["one_band_drawn"].format(words.number(100 * share))
    return words["as_weighed"]


def _peak_m(traces: Sequence[TraceFit]) -> float:
    return max((max(map(abs, one.observed_m + one.synthetic_m)) for one in traces), default=0)


def _plain_cell(trace: TraceFit, peak_m: float, is_fitted: bool) -> Cell:
    observed, synthetic = (
        np.array(x) / (peak_m or 1) for x in (trace.observed_m, trace.synthetic_m)
    )
    reduction = None
    if len(synthetic) and observed.any():
        reduction = float(100 * (1 - np.sum((observed - synthetic) ** 2) / (observed @ observed)))
    bands = (trace.band_hz,) if trace.band_hz else ()
    return Cell(trace, trace.start_s, observed, synthetic, bands, is_fitted, reduction)


def _weighted_cell(station: StationFit, trace: TraceFit, total: float) -> Cell:
    own = [w for w in station.windows if w.used and w.component == trace.component]
    energy, residual = station.weighted_energies(trace.component)
    if trace.weighted:
        start_s, series = (
            trace.weighted.start_s,
            np.array([trace.weighted.observed, trace.weighted.synthetic]),
        )
    else:  # an earlier release kept only the window that counts most
        own = [w for w in own if w.band_hz == trace.band_hz]
        factor = (station.weight or 0) * own[0].weight * WEIGHTED_ENERGY / total
        start_s, series = (
            trace.start_s,
            factor**0.5 * np.array([trace.observed_m, trace.synthetic_m]),
        )
    bands, reduction = tuple(w.band_hz for w in own), 100 * (1 - residual / energy)
    return Cell(trace, start_s, series[0], series[1], bands, True, reduction, energy / total)


def _in_columns(cells: Sequence[Cell]) -> list[Cell | None]:
    """A horizontal that could not be rotated takes a free place of R or T, or a further line."""
    named = {cell.trace.component: cell for cell in cells}
    columns = [named.pop(name, None) for name in "ZRT"]
    for cell in named.values():
        if None in columns[1:3]:
            columns[columns.index(None, 1)] = cell
        else:
            columns.append(cell)
    return columns


def longest_s(rows: Sequence[Row]) -> int:
    return max((len(cell.observed) for row in rows for cell in row.cells if cell), default=60)


def add_time_axis(scene: Scene, start_s: float, seconds: float, most: int, words: Words) -> None:
    width, height = scene.width, scene.height
    step, rules = round_ticks(0, seconds, most)[1], []
    for number in range(math.ceil(start_s / step), math.ceil((start_s + seconds) / step)):
        if 10 < (x := (number * step - start_s) * width / seconds) < width - 14:
            rules.append([(x, 12), (x, height - 11)])
            scene.add(Text(x, height - 2, words.short(number * step), "small", "middle"))
    scene.lines("rule", *rules)


def trace_scene(cell: Cell, seconds: int, words: Words, size: tuple[float, float] = CELL) -> Scene:
    """All stations share a scale of time. A trace that is not fitted is grey."""
    scene, (width, height) = Scene(*size), size
    add_time_axis(scene, cell.start_s, seconds, 5 if width > 200 else 4, words)
    times, half = np.arange(seconds) * width / seconds, (height - 24) / 2
    series = (
        ("given", cell.given),
        ("record" if cell.is_fitted else "spare", cell.observed),
        ("synthetic", cell.synthetic),
    )
    for style, values in series:
        if values is not None and len(values):
            levels = 11 + half * (1 - values[:seconds].clip(-1.2, 1.2))
            scene.lines(style, np.column_stack([times[: len(levels)], levels]))
    return scene


def trace_words(cell: Cell, words: Words) -> str:
    parts = [words.band((cell.bands[0][0], cell.bands[-1][1]))] if cell.bands else []
    if (reduction := cell.variance_reduction) is not None:
        floor = "< " * (reduction < -100)
        parts.append(f"{words['vr_short']} {floor}{words.number(max(reduction, -100))}")
    if cell.share is not None:
        parts.append(f"{words['share']} {words.number(100 * cell.share, 1)} %")
    if cell.trace.component not in "ZRT":
        parts.insert(0, f"{cell.trace.component}, {words['not_rotated']}")
    return " \u00b7 ".join(parts)


def raw_scene(
    times_s: np.ndarray, counts: np.ndarray, words: Words, size: tuple[int, int]
) -> Scene:
    """``counts`` [time, 2] are the least and the greatest at each time, and NaN in a gap."""
    scene, (width, height) = Scene(*size), size
    seconds = max(float(times_s[-1] - times_s[0]), 1)
    add_time_axis(scene, times_s[0], seconds, 9, words)
    low, high = np.nanmin(counts), np.nanmax(counts)
    x = (times_s - times_s[0]) * width / seconds
    y = 4 + (height - 18) * (high - counts) / (high - low or 1)
    is_there = np.isfinite(counts[:, 0])
    for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(is_there)) + 1):
        if is_there[run[0]]:
            scene.lines("envelope", np.r_[np.c_[x[run], y[run, 0]], np.c_[x[run], y[run, 1]][::-1]])
    return scene
