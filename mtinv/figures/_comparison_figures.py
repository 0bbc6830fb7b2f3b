"""Figures that set solutions beside one another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mtinv.figures._figures import NotebookFigure, draw
from mtinv.figures._scene import FAINT, FILL
from mtinv.figures._source_scenes import ball as ball_scene
from mtinv.solution import Solution


def plot_models(solutions: Mapping[str, Solution]) -> Figure:
    figure = NotebookFigure(figsize=(11, 6.6), layout="constrained")
    upper, lower = figure.subfigures(2, height_ratios=(2, 3), squeeze=False)[:, 0]
    balls = upper.subplots(1, len(solutions), squeeze=False)[0]
    by_depth, by_station = lower.subplots(1, 2)
    for i, (ball, (name, s)) in enumerate(zip(balls, solutions.items())):
        colour = f"C{i % 10}"
        draw(ball_scene(s.tensor), ball, colour)
        figures = (
            f"Mw {s.mw:.2f}, {s.depth_km:g} km, VR {s.variance_reduction:.1f}%, score {s.score:.0f}"
        )
        ball.set_title(f"{name}\n{figures}", size=10, parse_math=False)
        by_depth.plot(
            [d.depth_km for d in s.depths], [d.variance_reduction for d in s.depths], color=colour
        )
        by_depth.plot(s.depth_km or 0, s.variance_reduction or 0, "o", color=colour)
        places = np.arange(len(s.used_stations)) + 0.8 * ((i + 0.5) / len(solutions) - 0.5)
        reductions = [max(station.variance_reduction or 0, 0) for station in s.used_stations]
        by_station.bar(places, reductions, 0.8 / len(solutions), color=colour)
    names = [station.id for station in next(iter(solutions.values())).used_stations]
    by_station.set_xticks(
        range(len(names)), names, rotation=60, ha="right", size=8, parse_math=False
    )
    by_station.set(ylabel="Variance reduction at the station (%)", ylim=(0, 100))
    by_depth.set(xlabel="Depth (km)", ylabel="Variance reduction (%)")
    return figure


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
