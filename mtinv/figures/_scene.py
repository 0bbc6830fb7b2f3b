"""A drawing as a value, which becomes SVG here, a Matplotlib figure or a PNG.

Lengths are in pixels, with y downwards.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from mtinv.base import cached

INK, FILL, SYNTHETIC, FAINT = "#1c2430", "#b5352c", "#d9480f", "#8b95a3"
QUIET, BLUE, WHITE = "#5a6573", "#17568f", "#ffffff"
DASH = (4, 2)  # its length, and the gap after it
Anchor = Literal["start", "middle", "end"]


class Style(NamedTuple):
    """With a ``size`` it is for text, and ``stroke`` is then a halo."""

    fill: str = "none"
    stroke: str = "none"
    width: float = 0
    dashed: bool = False
    opacity: float = 1
    size: float = 0
    bold: bool = False


STYLES = {
    "ink": Style(stroke=INK, width=0.9),
    "paper": Style(WHITE),
    "solid": Style(FILL),
    "other": Style(FAINT),
    "member": Style(stroke=INK, width=0.6, opacity=0.22),
    "range": Style(FILL, opacity=0.1),
    "rule": Style(stroke="#dde2e8", width=1),
    "curve": Style(stroke=QUIET, width=1.3),
    "locator": Style(stroke=BLUE, width=1.2, dashed=True),
    "record": Style(stroke=INK, width=1.3),
    "spare": Style(stroke=FAINT, width=1.1),
    "synthetic": Style(stroke=SYNTHETIC, width=1.3, dashed=True),
    "mark": Style(WHITE, INK, 0.8),
    "up": Style(INK, WHITE, 0.6),
    "down": Style(WHITE, INK, 0.9),
    "sample": Style(INK, opacity=0.25),
    "theirs": Style(BLUE),
    "given": Style(stroke=BLUE, width=1.1),
    "envelope": Style(INK, INK, 0.6),
    "star": Style(FILL, WHITE, 1),
    "sea": Style("#e3edf5"),
    "land": Style("#f8f6f0", FAINT, 0.7),
    "border": Style(stroke="#a08f9f", width=1, dashed=True),
    "graticule": Style(stroke=FAINT, width=0.6, opacity=0.45),
    "bar": Style(stroke=INK, width=2),
    "town": Style(FAINT),
    "used": Style(INK, WHITE, 1),
    "unused": Style(WHITE, QUIET, 1),
    "huge": Style(INK, size=58, bold=True),
    "large": Style(INK, size=21),
    "title": Style(INK, size=16, bold=True),
    "strong": Style(INK, size=12, bold=True),
    "warning": Style(FILL, size=12.5, bold=True),
    "words": Style(INK, size=12),
    "tick": Style(QUIET, size=12),
    "small": Style(QUIET, size=10),
    "blue": Style(BLUE, size=11),
    "name": Style(INK, WHITE, 3, size=12, bold=True),
    "place": Style(QUIET, WHITE, 2.5, size=11),
}


@dataclass(frozen=True, eq=False)
class Shape:
    """Lines of [point, 2], closed if the style has a fill."""

    lines: list[np.ndarray]
    style: str
    title: str = ""


@dataclass(frozen=True)
class Disc:
    x: float
    y: float
    radius: float
    style: str
    title: str = ""


@dataclass(frozen=True)
class Text:
    """``y`` is the baseline."""

    x: float
    y: float
    text: str
    style: str
    anchor: Anchor = "start"


@dataclass
class Scene:
    width: float
    height: float
    items: list[Shape | Disc | Text] = field(default_factory=list)

    def add(self, *items: Shape | Disc | Text) -> None:
        self.items += items

    def lines(self, style: str, *lines: ArrayLike, title: str = "") -> None:
        if lines:
            self.add(Shape([np.asarray(line, float) for line in lines], style, title))

    def put(self, other: "Scene", x: float, y: float) -> None:
        for item in other.items:
            if isinstance(item, Shape):
                self.add(replace(item, lines=[line + np.array([x, y]) for line in item.lines]))
            else:
                self.add(replace(item, x=item.x + x, y=item.y + y))

    def svg(self, label: str, name: str = "", stretched: bool = False) -> Markup:
        """A stretched one fills its box on the page, and its text keeps its size."""
        box = f'viewBox="0 0 {self.width:g} {self.height:g}"'
        head = f'<svg class="scene {name}" role="img" aria-label="{escape(label)}"'
        if not stretched:
            return Markup(f"{head} {box}>{self.markup()}</svg>")
        shapes = "".join(_element(item) for item in self.items if not isinstance(item, Text))
        words = "".join(
            _text(one, f"{one.x / self.width:.1%}", f"{one.y / self.height:.1%}")
            for one in self.items
            if isinstance(one, Text)
        )
        return Markup(f'{head}><svg {box} preserveAspectRatio="none">{shapes}</svg>{words}</svg>')

    def markup(self) -> Markup:
        return Markup("".join(map(_element, self.items)))


def path_data(lines: Iterable[np.ndarray], closed: bool, decimals: int = 1) -> str:
    """In steps, which are short to write, between points that are rounded first."""
    parts = []
    for line in lines:
        if len(line) < 2:
            continue
        if len(line) == 2 and decimals == 1:
            parts.append(
                "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*line.ravel().tolist()).replace(" -", "-")
            )
            continue
        points = np.rint(line * 10**decimals).astype(np.int64)
        # The pages of two languages have the same lines.
        parts.append(cached(_steps_between, points.tobytes(), closed, decimals))
    return "".join(parts)


def _steps_between(points: bytes, closed: bool, decimals: int) -> str:
    """``points`` holds each x and y as a 64-bit integer, in units of the last decimal."""
    units = np.frombuffer(points, np.int64)
    write = _number_writer(decimals)
    x, y = map(write, units[:2].tolist())
    steps = " ".join(map(write, (units[2:] - units[:-2]).tolist()))
    return f"M{x} {y}l{steps} {'z' * closed}".replace(" -", "-")


@cache
def _number_writer(decimals: int) -> Callable[[int], str]:
    """Return a function of a number in units of its last decimal. The same few keep recurring."""
    return lru_cache(maxsize=20_000)(lambda units: f"{units / 10**decimals:g}")


def _element(item: Shape | Disc | Text) -> str:
    if isinstance(item, Text):
        return _text(item, f"{item.x:.1f}", f"{item.y:.1f}")
    if isinstance(item, Disc):
        tag, rest = "circle", f'cx="{item.x:.1f}" cy="{item.y:.1f}" r="{item.radius:g}"'
    else:
        tag, rest = "path", f'd="{path_data(item.lines, STYLES[item.style].fill != "none")}"'
    ending = f"><title>{escape(item.title)}</title></{tag}>" if item.title else "/>"
    return f'<{tag} class="s-{item.style}" {rest}{ending}'


def _text(item: Text, x: str, y: str) -> str:
    anchor = f' text-anchor="{item.anchor}"' * (item.anchor != "start")
    return f'<text class="s-{item.style}" x="{x}" y="{y}"{anchor}>{escape(item.text)}</text>'


def style_sheet() -> str:
    rules = []
    for name, style in STYLES.items():
        rule = f"fill: {style.fill}; stroke: {style.stroke}; stroke-width: {style.width:g};"
        rule += f" stroke-dasharray: {DASH[0]} {DASH[1]};" * style.dashed
        rule += f" opacity: {style.opacity:g};" * (style.opacity < 1)
        if style.size:
            rule += f" font-size: {style.size:g}px; paint-order: stroke;"
            rule += " font-weight: 700;" * style.bold
        else:
            rule += " vector-effect: non-scaling-stroke;"
        rules.append(f".s-{name} {{ {rule} stroke-linejoin: round; }}\n")
    return "".join(rules)


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten."""
    least = max(high - low, 1e-9) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    numbers = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{number * step:.10g}") + 0.0 for number in numbers]
