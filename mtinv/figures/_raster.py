"""A scene as a PNG, by Pillow, in less time than Matplotlib takes to load."""

import io
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from mtinv.figures._scene import DASH, STYLES, Disc, Scene, Shape, Style, Text

_FINER = 2  # shapes are drawn this much larger and then averaged, which smooths their edges
_ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}
_CIRCLE = np.exp(2j * np.pi * np.arange(96) / 96).view(float).reshape(-1, 2)


def png_of(scene: Scene, zoom: float = 1.1) -> bytes:
    size = (_FINER * round(zoom * scene.width), _FINER * round(zoom * scene.height))
    image = Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(image, "RGBA")
    for item in scene.items:
        if not isinstance(item, Text):
            _draw(item, pen, zoom * _FINER)
    pen = ImageDraw.Draw(image := image.reduce(_FINER))
    for item in scene.items:
        if isinstance(item, Text):
            style = STYLES[item.style]
            pen.text(
                (round(zoom * item.x), round(zoom * item.y)),
                " ".join(item.text.splitlines()),
                style.fill,
                _font(zoom * style.size, style.bold),
                _ANCHORS[item.anchor],
                stroke_width=round(style.width / 2),
                stroke_fill=style.stroke if style.width else None,
            )
    image.save(buffer := io.BytesIO(), "png", compress_level=1)
    return buffer.getvalue()


def _draw(item: Shape | Disc, pen: ImageDraw.ImageDraw, scale: float) -> None:
    style = STYLES[item.style]
    own = [item.radius * _CIRCLE + (item.x, item.y)] if isinstance(item, Disc) else item.lines
    lines = [scale * line for line in own if len(line) > 1]
    if lines and style.fill != "none":
        _fill(lines, _colour(style.fill, style), pen)
    if style.stroke == "none":
        return
    if style.fill != "none" or isinstance(item, Disc):
        lines = [np.vstack([line, line[:1]]) for line in lines]
    colour, width = _colour(style.stroke, style), round(scale * style.width)
    for line in lines:
        for piece in _dashes(line, scale) if style.dashed else [line]:
            pen.line(piece.ravel().tolist(), colour, width)


def _colour(name: str, style: Style) -> tuple[int, ...]:
    return (*ImageColor.getrgb(name), round(255 * style.opacity))


def _fill(rings: list[np.ndarray], colour: tuple[int, ...], pen: ImageDraw.ImageDraw) -> None:
    """A ring within another is a hole."""
    points = np.vstack(rings).astype(int)
    corner, (width, height) = points.min(axis=0), np.ptp(points, axis=0) + 2
    inside = np.zeros((height, width), bool)
    for ring in rings:
        mask = Image.new("1", (width, height))
        ImageDraw.Draw(mask).polygon((ring - corner).ravel().tolist(), 1)
        inside ^= np.asarray(mask)
    pen.bitmap(corner.tolist(), Image.fromarray(inside * np.uint8(colour[3])), (*colour[:3], 255))


def _dashes(line: np.ndarray, scale: float) -> np.ndarray:
    """As [dash, point, 2]. Each may bend twice."""
    along = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()] / scale
    at = np.arange(0, along[-1], sum(DASH))[:, None] + np.linspace(0, DASH[0], 4)
    return np.stack([np.interp(at, along, values) for values in line.T], axis=-1)


@cache
def _font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    """Matplotlib's, or where a distribution has moved that, the system's copy."""
    name, package = f"DejaVuSans{'-Bold' * bold}.ttf", find_spec("matplotlib")
    assert package and package.origin
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name
    found = path if path.exists() else name
    return ImageFont.truetype(found, size, layout_engine=ImageFont.Layout.BASIC)
