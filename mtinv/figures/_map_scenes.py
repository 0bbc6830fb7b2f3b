"""Drawings of maps: an event's stations, and the index's, which can be enlarged."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mtinv.base import KM_PER_DEGREE, wrap_degrees
from mtinv.figures._map import HEIGHT, WIDTH, Frame
from mtinv.figures._scene import Disc, Scene, Text, path_data, round_ticks
from mtinv.figures._source_scenes import small_ball
from mtinv.formats import Words
from mtinv.solution import Solution

_LETTER = 6.4  # pixels, on average
_LEAST_KM = 12  # the height of the nearest view
_TRIANGLE = np.array([(0, -7), (7, 5), (-7, 5)])


class _Room:
    """The boxes that labels have taken."""

    def __init__(self, margin: float = 0) -> None:
        self._boxes, self._margin = np.empty((0, 4)), margin

    def take(
        self, x: float, y: float, width: float, height: float = 13, force: bool = False
    ) -> bool:
        box, taken = np.array([x, y - height, x + width, y]), self._boxes
        hits = (taken[:, :2] < box[2:] + self._margin) & (taken[:, 2:] > box[:2] - self._margin)
        if free := force or not hits.all(axis=1).any():
            self._boxes = np.vstack([taken, box])
        return free


def _step_degrees(degrees_high: float) -> float:
    first, second = round_ticks(0, degrees_high, 5)[:2]
    return second - first


def _bar(degrees_high: float, words: Words) -> tuple[str, float]:
    """The scale bar's words and its length."""
    km_per_pixel = degrees_high * KM_PER_DEGREE / HEIGHT
    km = round_ticks(0, 450 * km_per_pixel, 10)[1]
    return f"{words.short(km)} km", km / km_per_pixel


def furniture(frame: Frame, words: Words) -> Scene:
    """The graticule and the scale."""
    scene, step = Scene(WIDTH, HEIGHT), _step_degrees(frame.degrees_high)
    (north, west), (south, east) = frame.degrees_at(0, 0), frame.degrees_at(WIDTH, HEIGHT)
    for latitude in step * np.arange(np.ceil(south / step), north / step):
        y = frame.place(latitude, frame.longitude)[1]
        scene.lines("graticule", [(0, y), (WIDTH, y)])
        if 14 < y < HEIGHT - 30:
            name = (
                f"{words.number(abs(latitude), int(step < 1))}\u00b0{'S' if latitude < 0 else 'N'}"
            )
            scene.add(Text(WIDTH - 3, y - 3, name, "small", "end"))
    for longitude in step * np.arange(np.ceil(west / step), east / step):
        x, side = (
            frame.place(0, longitude)[0],
            words["west"] if wrap_degrees(longitude) < 0 else "E",
        )
        scene.lines("graticule", [(x, 0), (x, HEIGHT)])
        if x < WIDTH - 45:
            scene.add(
                Text(
                    x + 3,
                    11,
                    f"{words.number(abs(wrap_degrees(longitude)), int(step < 1))}\u00b0{side}",
                    "small",
                )
            )
    name, length = _bar(frame.degrees_high, words)
    scene.lines("bar", [(12, HEIGHT - 10), (12 + length, HEIGHT - 10)])
    scene.add(Text(12, HEIGHT - 16, name, "place"))
    return scene


def _named_towns(
    points: np.ndarray, names: list[str], order: Sequence[int] | np.ndarray, room: _Room
) -> Iterator[int]:
    for i in order:
        if room.take(points[i, 0] - 3, points[i, 1] + 6, 9 + _LETTER * len(names[i])):
            yield int(i)


def station_map(s: Solution, words: Words) -> Scene:
    placed = [
        (one, (one.latitude, one.longitude or 0)) for one in s.stations if one.latitude is not None
    ]
    frame = Frame.around([s.event.epicentre, *(point for one, point in placed if one.used)])
    scene, room, (x, y) = Scene(WIDTH, HEIGHT), _Room(), frame.place(*s.event.epicentre)
    scene.lines("land", *frame.outlines())
    scene.lines("border", *frame.outlines(borders=True))
    scene.put(furniture(frame, words), 0, 0)
    room.take(x - 14, y + 14, 28, 28)
    room.take(0, HEIGHT, 130, 30)
    room.take(0, 13, WIDTH, 13)
    marks, labels = Scene(WIDTH, HEIGHT), Scene(WIDTH, HEIGHT)
    shown = [(one, frame.place(*point)) for one, point in sorted(placed, key=lambda p: p[0].used)]
    shown = [(one, at) for one, at in shown if 0 < at[0] < WIDTH and 0 < at[1] < HEIGHT]
    for station, at in shown:
        title = station.id if station.used else f"{station.id}: {words.causes(station.causes)}"
        marks.lines("used" if station.used else "unused", _TRIANGLE + at, title=title)
        room.take(at[0] - 6, at[1] + 5, 12, 11, force=True)
    for station, at in reversed(shown):
        code = station.id.partition(".")[2]
        wide = 8.2 * len(code)
        for right, down in ((-wide / 2, -9), (-wide / 2, 19), (8, 5), (-8 - wide, 5)):
            if room.take(at[0] + right, at[1] + down, wide, 11):
                style = "name" if station.used else "place"
                labels.add(Text(at[0] + right + wide / 2, at[1] + down, code, style, "middle"))
                break
    points, names = frame.towns()
    fitting = [
        i for i, name in enumerate(names[:200]) if points[i, 0] + _LETTER * len(name) < WIDTH - 45
    ]
    spread = _Room(margin=26)
    for i in _named_towns(points, names, fitting[:70], spread):
        if next(_named_towns(points, names, [i], room), None) is not None:
            at = points[i].tolist()
            scene.add(Disc(at[0], at[1], 2, "town"), Text(at[0] + 5, at[1] + 4, names[i], "place"))
    scene.put(marks, 0, 0)
    if s.status == "valid":
        small_ball(scene, s.tensor, (x, y), 14)
    else:
        scene.add(Disc(x, y, 6, "solid"))
    scene.put(labels, 0, 0)
    return scene


@lru_cache(maxsize=4)
def index_map(
    frame: Frame, places: tuple[tuple[float, float], ...], words: Words
) -> dict[str, Any]:
    """What the index's script needs at each doubling of the zoom.

    From the third on, towns are named only about the ``places`` of earthquakes.
    """
    zooms = [
        2**level
        for level in range(12)
        if not level or frame.degrees_high * KM_PER_DEGREE / 2**level > _LEAST_KM
    ]
    points, names = frame.towns()
    centres = np.array([frame.place(*place) for place in places]).reshape(-1, 2)
    first_zoom: dict[int, int] = {}
    for zoom in zooms:
        order = np.arange(len(names))
        if zoom > 4:
            half_width = WIDTH / zoom / 2 + 0.1 * HEIGHT / frame.degrees_high
            order = order[(np.abs(points[:, None] - centres).max(axis=2) < half_width).any(axis=1)]
        tried = [*first_zoom, *(i for i in order[: 150 * min(zoom, 8)] if i not in first_zoom)]
        for i in _named_towns(points * zoom, names, tried, _Room(margin=22)):
            first_zoom.setdefault(i, zoom)
    north, west = frame.degrees_at(0, 0)
    south, east = frame.degrees_at(WIDTH, HEIGHT)
    return {
        "land": path_data(frame.outlines(fineness=20), True, 2),
        "borders": path_data(frame.outlines(True, 20), False, 2),
        "furniture": furniture(frame, words).markup(),
        "towns": [(names[i], *points[i].round(3).tolist(), zoom) for i, zoom in first_zoom.items()],
        "view": {
            "box": [west, north, east, south],
            "west": words["west"],
            "levels": [
                (_step_degrees(frame.degrees_high / z), *_bar(frame.degrees_high / z, words))
                for z in zooms
            ],
        },
    }
