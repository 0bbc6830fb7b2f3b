"""Scenes as Matplotlib figures, with no global state, so that threads may make them."""

import io
from collections.abc import Sequence
from typing import Any, cast

import matplotlib.text
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure, FigureBase
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from mtinv.figures._beachball import project
from mtinv.figures._scene import STYLES, Disc, Scene, Shape, Text
from mtinv.figures._source_scenes import ball
from mtinv.solution import FirstMotion
from mtinv.source import MomentTensor

_DPI = 100
_ALIGNED: dict[str, Any] = {"start": "left", "middle": "center", "end": "right"}
Target = Axes | FigureBase | None


class NotebookFigure(Figure):
    """Shows in a notebook even where pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        return png(self)


def png(figure: Figure, dpi: float = 110) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


class _ScaledText(matplotlib.text.Text):
    """Its size follows its axes, so that a scene looks the same in a panel of any size."""

    size_px: float

    def draw(self, renderer: Any) -> None:
        assert self.axes
        self.set_fontsize(self.size_px * _points_per_pixel(self.axes))
        super().draw(renderer)


def _points_per_pixel(axes: Any) -> float:
    (left, _), (right, _) = axes.transData.transform([(0, 0), (1, 0)])
    return float(72 * (right - left) / axes.figure.dpi)


def figure_of(scene: Scene, width_in: float | None = None) -> Figure:
    width_in = width_in or scene.width / _DPI
    figure = NotebookFigure(figsize=(width_in, width_in * scene.height / scene.width))
    draw(scene, figure.add_axes((0, 0, 1, 1)))
    return figure


def plot_scene(scene: Scene, target: Target, width_in: float) -> Figure:
    """Draw on some axes, or over a whole figure, or else on a new figure of this width."""
    if target is None:
        return figure_of(scene, width_in)
    axes = target if isinstance(target, Axes) else target.add_subplot()
    draw(scene, axes)
    return cast(Figure, axes.figure.figure)


def draw(scene: Scene, axes: Axes, colour: str | None = None) -> None:
    """``colour`` stands in for the fill of a beach ball."""
    axes.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal")
    axes.set_axis_off()
    axes.apply_aspect()
    points = _points_per_pixel(axes)
    shapes = [item for item in scene.items if not isinstance(item, Text)]
    styles = [STYLES[item.style] for item in shapes]
    fills = [
        colour if colour and one.style == "solid" else STYLES[one.style].fill for one in shapes
    ]
    collection = PathCollection(
        [_path(item) for item in shapes],
        facecolors=[to_rgba(fill, style.opacity) for fill, style in zip(fills, styles)],
        edgecolors=[to_rgba(style.stroke, style.opacity) for style in styles],
        linewidths=[points * style.width for style in styles],
        linestyles=[(0, (3, 1.5)) if style.dashed else "solid" for style in styles] or "solid",
    )
    axes.add_collection(collection, autolim=False)
    for item in (item for item in scene.items if isinstance(item, Text)):
        style = STYLES[item.style]
        halo = withStroke(linewidth=points * style.width, foreground=style.stroke)
        text = _ScaledText(
            item.x,
            item.y,
            item.text,
            color=style.fill,
            size=points * style.size,
            weight="bold" if style.bold else "normal",
            horizontalalignment=_ALIGNED[item.anchor],
            parse_math=False,
            path_effects=[halo] if style.width else [],
            transform=axes.transData,
            in_layout=False,
        )
        text.size_px = style.size
        axes.add_artist(text).set_clip_on(False)


def _path(item: Shape | Disc) -> Path:
    if isinstance(item, Disc):
        return Path.circle((item.x, item.y), item.radius)
    closed = STYLES[item.style].fill != "none"
    lines = (np.vstack([line, line[:1]]) if closed else line for line in item.lines)
    return Path.make_compound_path(*(Path(line, closed=closed) for line in lines))


def plot_first_motions(
    best: MomentTensor, family: Sequence[MomentTensor], readings: Sequence[FirstMotion]
) -> Figure:
    scene, size = Scene(600, 660), 580
    some = np.random.default_rng(0).permutation(len(family))[:60]
    scene.put(ball(best, size, [family[i] for i in some], readings, "range"), 10, 40)
    missed = [project(one.azimuth, one.takeoff) for one in readings if not one.explained]
    for x, y in missed:
        scene.add(Disc(300 + 0.45 * size * x, 330 - 0.45 * size * y, 9, "synthetic"))
    planes = " and ".join("/".join(str(round(angle)) for angle in p) for p in best.nodal_planes)
    count = f"{len(readings) - len(missed)} of {len(readings)} first motions"
    scene.add(Text(300, 28, f"{planes}: {count}", "title", "middle"))
    keys = (("up", 4, "up"), ("down", 4, "down"), ("synthetic", 9, "missed"))
    for i, (style, radius, name) in enumerate(keys):
        scene.add(Disc(90 + 90 * i, 636, radius, style), Text(104 + 90 * i, 640, name, "tick"))
    scene.add(Text(370, 640, "thin lines: planes that fit", "tick"))
    return figure_of(scene)
