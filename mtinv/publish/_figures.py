"""Figures of solutions. They use no global state, so threads and notebooks may make them."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnnotationBbox, DrawingArea
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from mtinv.publish._beachball import axis_points, compressions, nodal_line, project
from mtinv.publish._text import band_words, headline, source_lines, trace_columns
from mtinv.solution import FirstMotion, Solution
from mtinv.source import MomentTensor

INK, FILL, SYNTHETIC, FAINT = "#1c2430", "#b5352c", "#d9480f", "#8b95a3"


class NotebookFigure(Figure):
    """Shows in a notebook even where pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        return png(self)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def _patches(
    tensor: MomentTensor, radius: float, colour: str, points: int
) -> list[PathPatch | Circle]:
    rings = [Path(radius * ring, closed=True) for ring in compressions(tensor, points)]
    fill = (
        [PathPatch(Path.make_compound_path(*rings), facecolor=colour, linewidth=0)] if rings else []
    )
    edge = Circle((0, 0), radius, fill=False, edgecolor=INK, linewidth=0.6)
    return [Circle((0, 0), radius, facecolor="white", linewidth=0), *fill, edge]


def empty_sphere(axes: Axes) -> None:
    axes.set(xlim=(-1.12, 1.12), ylim=(-1.12, 1.12), aspect="equal")
    axes.set_axis_off()
    axes.add_patch(Circle((0, 0), 1, fill=False, edgecolor=INK, linewidth=1, zorder=3))
    axes.plot([0, 0], [1, 1.07], color=INK, linewidth=1)


def draw_ball(axes: Axes, tensor: MomentTensor, colour: str = FILL) -> None:
    empty_sphere(axes)
    for patch in _patches(tensor, 1, colour, 160):
        axes.add_patch(patch)
    if tensor.percent["dc"] > 1:
        lines = [nodal_line(plane) for plane in tensor.nodal_planes]
        axes.add_collection(LineCollection(lines, colors=INK, linewidths=0.7))
        box = {
            "boxstyle": "circle,pad=0.15",
            "facecolor": "white",
            "edgecolor": INK,
            "linewidth": 0.5,
        }
        for name, point in axis_points(tensor).items():
            axes.text(*point, name, ha="center", va="center", size=8, bbox=box, zorder=5)


def small_ball(
    axes: Axes, tensor: MomentTensor, at: tuple[float, float], radius: float, colour: str
) -> None:
    """``radius`` is in points."""
    area = DrawingArea(0, 0)
    for patch in _patches(tensor, radius, colour, 36):
        area.add_artist(patch)
    axes.add_artist(AnnotationBbox(area, at, frameon=False, pad=0))


def _draw_first_motions(axes: Axes, readings: Sequence[FirstMotion]) -> None:
    for sign, colour, label in ((1, INK, "up"), (-1, "white", "down")):
        points = np.array(
            [project(r.azimuth, r.takeoff) for r in readings if r.sign == sign]
        ).reshape(-1, 2)
        axes.scatter(
            points[:, 0], points[:, 1], s=26, facecolor=colour, edgecolor=INK, zorder=4, label=label
        )


def plot_first_motions(
    best: MomentTensor, family: Sequence[MomentTensor], readings: Sequence[FirstMotion]
) -> Figure:
    figure = NotebookFigure(figsize=(6, 6.6))
    axes = figure.add_axes((0.02, 0.07, 0.96, 0.87))
    draw_ball(axes, best, "#f0cfcb")
    some = np.random.default_rng(0).permutation(len(family))[:60]
    lines = [nodal_line(plane) for i in some for plane in family[i].nodal_planes]
    axes.add_collection(
        LineCollection(lines, colors=FAINT, linewidths=0.4, zorder=1.5, label="planes that fit")
    )
    _draw_first_motions(axes, readings)
    if missed := [project(r.azimuth, r.takeoff) for r in readings if not r.explained]:
        x, y = np.array(missed).T
        axes.scatter(
            x,
            y,
            s=130,
            facecolor="none",
            edgecolor=SYNTHETIC,
            zorder=4,
            label="missed",
        )
    planes = " and ".join(
        "/".join(f"{round(angle)}" for angle in plane) for plane in best.nodal_planes
    )
    axes.set_title(
        f"{planes}: {len(readings) - len(missed)} of {len(readings)} first motions", size=11
    )
    figure.legend(loc="lower center", ncols=4, frameon=False)
    return figure


def plot_fits(solution: Solution) -> Figure:
    """Records against synthetics for each station, under the beach ball."""
    stations, tensor = solution.used_stations, solution.tensor
    head, row = 2.3, 0.62  # inches
    height = head + row * len(stations) + 0.45
    figure = NotebookFigure(figsize=(10, height))
    ball = figure.add_axes((0.02, 1 - 2.05 / height, 0.2, 1.95 / height))
    draw_ball(ball, tensor)
    if solution.first_motions:
        _draw_first_motions(ball, solution.first_motions.readings)
    top: dict[str, Any] = {"va": "top", "parse_math": False, "color": INK}
    figure.text(0.24, 1 - 0.18 / height, headline(solution), size=11, weight="bold", **top)
    figure.text(
        0.24,
        1 - 0.48 / height,
        "\n".join(source_lines(solution)),
        size=8.5,
        family="monospace",
        **top,
    )

    axes = figure.add_axes((0.15, 0.45 / height, 0.84, row * len(stations) / height))
    axes.set(xlim=(0, 3), ylim=(len(stations), 0))
    axes.set_axis_off()
    longest_s = max(len(trace.observed_m) for station in stations for trace in station.traces)
    observed, synthetic = [], []
    for i, station in enumerate(stations):
        peak = max(np.abs(t.observed_m + t.synthetic_m).max() for t in station.traces)
        label = (
            f"{station.id}\n{station.distance_km:.0f} km, {station.azimuth:.0f}\u00b0, "
            f"{peak * 1e6:.3g} \u00b5m\n"
            f"VR {station.variance_reduction:.0f}%, shift {station.shift_s:+.1f} s"
        )
        axes.text(-0.5, i + 0.5, label, va="center", size=7.5, parse_math=False)
        for column, trace in enumerate(trace_columns(station)):
            if trace:
                x = column + 0.97 * np.arange(len(trace.observed_m)) / longest_s
                observed.append(np.c_[x, i + 0.5 - 0.47 * np.array(trace.observed_m) / peak])
                synthetic.append(np.c_[x, i + 0.5 - 0.47 * np.array(trace.synthetic_m) / peak])
                words = band_words(trace.band_hz) if trace.band_hz else ""
                if trace.component not in "ZRT":
                    words += f"; {trace.component}, not rotated"
                axes.text(column + 0.95, i + 0.22, words, size=6.5, color=FAINT, ha="right")
    axes.add_collection(LineCollection(observed, colors=INK, linewidths=1, label="record"))
    axes.add_collection(
        LineCollection(
            synthetic, colors=SYNTHETIC, linewidths=1, linestyles="--", label="synthetic"
        )
    )
    for column, name in enumerate(("Vertical", "Radial", "Transverse")):
        axes.text(column, -0.08, name, size=9, weight="bold", color=INK)
    below = len(stations) + 0.2
    axes.plot([0, 0.97 * 50 / longest_s], [below, below], color=INK, clip_on=False)
    axes.text(0, below + 0.1, "50 s", va="top", size=8)
    figure.legend(loc="lower right", ncols=2, frameon=False, fontsize=8.5)
    return figure


def plot_depths(solution: Solution) -> Figure:
    """Variance reduction against depth, with a beach ball at each."""
    best = solution.tensor
    figure = NotebookFigure(figsize=(11, 4.4))
    axes = figure.add_axes((0.07, 0.13, 0.91, 0.77))
    depths = [fit.depth_km for fit in solution.depths]
    axes.plot(
        depths, [fit.variance_reduction for fit in solution.depths], color=FAINT, linewidth=0.8
    )
    for fit in solution.depths:
        if fit.depth_km != solution.depth_km:
            at = (fit.depth_km, fit.variance_reduction)
            small_ball(axes, MomentTensor.from_rtp(**fit.tensor_nm), at, 6.2, FAINT)
    small_ball(axes, best, (solution.depth_km or 0, solution.variance_reduction or 0), 9, FILL)
    if solution.uncertainty:
        axes.axvspan(
            *solution.uncertainty.depth_km, color=FILL, alpha=0.1, linewidth=0, label="90% range"
        )
        axes.legend(frameon=False, loc="best")
    axes.margins(0.02, 0.12)
    axes.set(xlabel="Depth (km)", ylabel="Variance reduction (%)")
    axes.set_title(headline(solution), size=11, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
