"""Figures that set solutions beside one another."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mtinv.base import InputError
from mtinv.figures._figures import NotebookFigure, Target, draw
from mtinv.figures._scene import FAINT, FILL
from mtinv.figures._source_scenes import ball as ball_scene
from mtinv.solution import Solution

_POINTS = 8
_HEIGHTS = (1, 2, 1.1)
_CRUST_KM = 45  # the least depth that is shown, which takes in the Moho


def plot_models(solutions: Mapping[str, Solution], target: Target, width_in: float) -> Figure:
    """Each one's ball, velocity profile, fit against depth, and prediction of each station."""
    figure: Any
    grid: Any
    if target is None:
        target = NotebookFigure(figsize=(width_in, 3.4 + 0.65 * width_in), layout="constrained")
    if isinstance(target, Axes):  # its place is shared out
        figure, cell = target.figure, target.get_subplotspec()
        if cell is None:
            raise InputError("the comparison needs a figure, or the axes of a subplot")
        target.remove()
        grid = cell.subgridspec(3, 1, height_ratios=_HEIGHTS)
    else:
        figure, grid = target, target.add_gridspec(3, 1, height_ratios=_HEIGHTS)
    balls = grid[0].subgridspec(1, len(solutions)).subplots(squeeze=False)[0]
    profile, by_depth = grid[1].subgridspec(1, 2).subplots(sharey=True)
    by_station = figure.add_subplot(grid[2])
    deepest_km = max(
        _CRUST_KM, *(s.uncertainty.depth_km[1] + 10 for s in solutions.values() if s.uncertainty)
    )
    names = [one.id for one in next(iter(solutions.values())).stations if one.windows]
    for i, (ball, (name, s)) in enumerate(zip(balls, solutions.items())):
        colour = f"C{i % 10}"
        draw(ball_scene(s.tensor, 130), ball, colour)
        figures = f"Mw {s.mw:.2f}, {s.depth_km:g} km\nVR {s.variance_reduction:.1f}%"
        ball.set_title(f"{name}\n{figures}", size=_POINTS, color=colour, parse_math=False)
        _plot_profile(profile, np.array(s.model.layers), deepest_km, colour)
        fits = [(d.variance_reduction, d.depth_km) for d in s.depths if d.depth_km <= deepest_km]
        by_depth.plot(*np.transpose(fits), color=colour, linewidth=1)
        by_depth.plot(s.variance_reduction or 0, s.depth_km or 0, "o", color=colour, markersize=4)
        predicted = {one.id: one.predicted_variance_reduction for one in s.stations}
        places = np.arange(len(names)) + 0.8 * ((i + 0.5) / len(solutions) - 0.5)
        by_station.bar(
            places, [predicted[n] or 0 for n in names], 0.8 / len(solutions), color=colour
        )
    codes = [name.partition(".")[2] for name in names]
    by_station.set_xticks(range(len(names)), codes, rotation=90, parse_math=False)
    by_station.set_ylabel("Predicted VR (%)")
    profile.set(xlabel="Vs (solid), Vp (km/s)", ylabel="Depth (km)", ylim=(deepest_km, 0))
    by_depth.set(xlabel="VR (%)")
    for axes in (profile, by_depth, by_station):
        axes.tick_params(labelsize=_POINTS - 1)
        axes.xaxis.label.set_fontsize(_POINTS)
        axes.yaxis.label.set_fontsize(_POINTS)
    return cast(Figure, figure.figure)


def _plot_profile(axes: Axes, layers: np.ndarray, deepest_km: float, colour: str) -> None:
    tops_km = np.r_[0, np.cumsum(layers[:-1, 0])]
    shown = layers[tops_km < deepest_km]
    edges_km = [*tops_km[: len(shown)], deepest_km]
    for column, dashes in ((2, "solid"), (1, "dashed")):
        axes.stairs(
            shown[:, column],
            edges_km,
            orientation="horizontal",
            baseline=None,
            color=colour,
            linestyle=dashes,
        )


def plot_against_reference(rows: Sequence[Mapping[str, Any]]) -> Figure:
    figure = NotebookFigure(figsize=(12, 4), layout="constrained")
    angles, *panels = figure.subplots(1, 3)
    kagan = [row["kagan_deg"] for row in rows if row["kagan_deg"] is not None]
    angles.hist(kagan, bins=np.arange(0, 121, 5), color=FILL)
    angles.set(xlabel="Kagan angle (degrees)", ylabel="Events", xlim=(0, 120))
    angles.set_title(
        f"median {np.median(kagan):.1f}, of {len(kagan)}"
        if kagan
        else "no mechanism in the reference",
        size=10,
    )
    for axes, key, label, margin in zip(panels, ("mw", "depth_km"), ("Mw", "depth (km)"), (0.2, 2)):
        pairs = np.array(
            [(r[f"reference_{key}"], r[key]) for r in rows if r[f"reference_{key}"] is not None]
        )
        axes.set(xlabel=f"Reference {label}", ylabel=f"This run's {label}", aspect="equal")
        if len(pairs):
            ends = (pairs.min() - margin, pairs.max() + margin)
            axes.plot(ends, ends, color=FAINT, linewidth=1)
            axes.scatter(*pairs.T, s=18, color=FILL, alpha=0.7, zorder=3)
            axes.set(xlim=ends, ylim=ends)
            axes.set_title(
                f"median difference {np.median(np.diff(pairs)):+.2f}, of {len(pairs)}", size=10
            )
    return figure
