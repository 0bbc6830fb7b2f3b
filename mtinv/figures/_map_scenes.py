"""Drawings of maps: an event's stations, and the index's, which can be enlarged."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mtinv.base import KM_PER_DEGREE, wrap_degrees
from mtinv.figures._map import HEIGHT, WIDTH, Frame
from mtinv.figures._places import place_of
from mtinv.figures._scene import Anchor, Disc, Scene, Text, path_data, round_ticks
from mtinv.figures._source_scenes import small_ball
from mtinv.formats import Words
from mtinv.solution import Solution, StationFit

_LETTER, _BOLD_LETTER = 6.4, 7.6  # pixels, on average
_LOCAL_KM = 130  # the least height of an epicentre's map
_LEAST_KM = 12  # the height of the nearest view
_TRIANGLE = np.array([(0, -7), (7, 5), (-7, 5)])


class _Room:
    """The boxes that labels have taken."""

    def __init__(self, margin: float = 0) -> None:
        self._boxes: list[tuple[float, float, float, float]] = []
        self._margin = margin

    def take(
        self, x: float, y: float, width: float, height: float = 13, force: bool = False
    ) -> bool:
        margin = self._margin
        left, top, right, bottom = x - margin, y - height - margin, x + width + margin, y + margin
        is_free = force or not any(
            a < right and c > left and b < bottom and d > top for a, b, c, d in self._boxes
        )
        if is_free:
            self._boxes.append((float(x), float(y - height), float(x + width), float(y)))
        return is_free


def _step_degrees(degrees_high: float) -> float:
    first, second = round_ticks(0, degrees_high, 5)[:2]
    return second - first


def _bar(degrees_high: float, words: Words, height: int = HEIGHT) -> tuple[str, float]:
    """The scale bar's words and its length."""
    km_per_pixel = degrees_high * KM_PER_DEGREE / height
    km = round_ticks(0, 1.125 * height * km_per_pixel, 10)[1]
    return f"{words.short(km)} km", km / km_per_pixel


def furniture(frame: Frame, words: Words) -> Scene:
    """The graticule and the scale."""
    width, height = frame.width, frame.height
    scene, step = Scene(width, height), _step_degrees(frame.degrees_high * HEIGHT / height)
    (north, west), (south, east) = frame.degrees_at(0, 0), frame.degrees_at(width, height)
    for latitude in step * np.arange(np.ceil(south / step), north / step):
        y = frame.place(latitude, frame.longitude)[1]
        scene.lines("graticule", [(0, y), (width, y)])
        if 14 < y < height - 30:
            name = (
                f"{words.number(abs(latitude), int(step < 1))}\u00b0{'S' if latitude < 0 else 'N'}"
            )
            scene.add(Text(width - 3, y - 3, name, "small", "end"))
    for longitude in step * np.arange(np.ceil(west / step), east / step):
        x, side = (
            frame.place(0, longitude)[0],
            words["west"] if wrap_degrees(longitude) < 0 else "E",
        )
        scene.lines("graticule", [(x, 0), (x, height)])
        if x < width - 45:
            scene.add(
                Text(
                    x + 3,
                    11,
                    f"{words.number(abs(wrap_degrees(longitude)), int(step < 1))}\u00b0{side}",
                    "small",
                )
            )
    name, length = _bar(frame.degrees_high, words, height)
    scene.lines("bar", [(12, height - 10), (12 + length, height - 10)])
    scene.add(Text(12, height - 16, name, "place"))
    return scene


def _named_towns(
    points: np.ndarray, names: list[str], order: Sequence[int] | np.ndarray, room: _Room
) -> Iterator[int]:
    for i in order:
        x, y = points[i].tolist()
        if room.take(x - 3, y + 6, 9 + _LETTER * len(names[i])):
            yield int(i)


def _ground(frame: Frame, words: Words, epicentre: tuple[float, float]) -> tuple[Scene, _Room]:
    """Return the land with its graticule, and the room that those and the epicentre take."""
    scene, room, (x, y) = Scene(frame.width, frame.height), _Room(), frame.place(*epicentre)
    scene.lines("sea", [(0, 0), (frame.width, 0), (frame.width, frame.height), (0, frame.height)])
    scene.lines("land", *frame.outlines())
    scene.lines("border", *frame.outlines(borders=True))
    scene.put(furniture(frame, words), 0, 0)
    room.take(x - 14, y + 14, 28, 28)
    room.take(0, frame.height, frame.width / 4, 30, force=True)
    room.take(0, 13, frame.width, 13, force=True)
    return scene, room


def _add_town(scene: Scene, room: _Room, at: Sequence[float], name: str, style: str) -> bool:
    """Name it on whichever side has room. Return False if none has."""
    (x, y), wide = at, (_LETTER if style == "place" else _BOLD_LETTER) * len(name)
    for right, down in ((5, 4), (-5 - wide, 4), (-wide / 2, 16), (-wide / 2, -6)):
        is_inside = (
            x + right > 2 and x + right + wide < scene.width - 34 and y + down < scene.height
        )
        if is_inside and room.take(x + right, y + down + 2, wide):
            room.take(x - 3, y + 3, 6, 6, force=True)
            anchor: Anchor = "start" if right > 0 else "end" if down == 4 else "middle"
            left = x + {"start": 5, "end": -5, "middle": 0}[anchor]
            scene.add(Disc(x, y, 2, "town"), Text(left, y + down, name, style, anchor))
            return True
    return False


def _add_largest_towns(
    scene: Scene, room: _Room, frame: Frame, margin: float, tried: int, known: str = ""
) -> None:
    """Of so many of the largest in view, name those that lie a margin apart and have room."""
    points, names = frame.towns()
    for i in _named_towns(points, names, range(min(len(names), tried)), _Room(margin)):
        if names[i] != known:
            _add_town(scene, room, points[i].tolist(), names[i], "place")


def epicentre_map(epicentre: tuple[float, float], words: Words) -> Scene:
    """The epicentre among the nearest large towns, small enough for a phone's first screen."""
    place, (width, height) = place_of(epicentre), (360, 220)
    degrees_high = max(_LOCAL_KM, 3 * place.distance_km) / KM_PER_DEGREE
    frame = Frame(*epicentre, min(degrees_high, 90), width, height)
    scene, room = _ground(frame, words, epicentre)
    town = frame.place(*place.position)
    if not _add_town(scene, room, town, place.town, "name"):
        scene.add(
            Disc(*town, 2, "town"), Text(town[0], height / 2 + 28, place.town, "name", "middle")
        )
        room.take(town[0] - 4 * len(place.town), height / 2 + 30, 8 * len(place.town), force=True)
    _add_largest_towns(scene, room, frame, 4, 14, place.town)
    turns = np.pi * np.arange(10) / 5
    star = np.resize([11, 4.6], 10)[:, None] * np.c_[np.sin(turns), -np.cos(turns)]
    scene.lines("star", star + np.array([width / 2, height / 2]), title=words["epicentre"])
    return scene


def station_map(
    s: Solution, words: Words, size: tuple[int, int] = (WIDTH, HEIGHT), also: Collection[str] = ()
) -> Scene:
    """A used station's area shows its share of the fit. The frame holds those in ``also`` too."""
    placed = [
        (one, (one.latitude, one.longitude or 0)) for one in s.stations if one.latitude is not None
    ]
    epicentre, shares = s.origin.epicentre, s.shares
    framed = (point for one, point in placed if one.used or one.id in also)
    frame = Frame.around([epicentre, *framed], *size)
    scene, room = _ground(frame, words, epicentre)
    marks, labels = Scene(*size), Scene(*size)
    shown = [(one, frame.place(*point)) for one, point in sorted(placed, key=lambda p: p[0].used)]
    shown = [(one, at) for one, at in shown if 0 < at[0] < size[0] and 0 < at[1] < size[1]]
    scales = {
        name: min(max((share * len(shares)) ** 0.5, 0.6), 1.7) for name, share in shares.items()
    }
    for station, at in shown:
        title = (
            _share_words(station, shares, words) if station.used else words.causes(station.causes)
        )
        corners = _TRIANGLE * scales.get(station.id, 0.8) + at
        marks.lines("used" if station.used else "unused", corners, title=f"{station.id}: {title}")
        room.take(at[0] - 6, at[1] + 5, 12, 11, force=True)
    for station, at in reversed(shown):
        code, apart = station.id.partition(".")[2], 7 * scales.get(station.id, 0.8) + 2
        wide = 8.2 * len(code)
        for right, down in (
            (-wide / 2, -apart),
            (-wide / 2, apart + 9),
            (apart, 5),
            (-apart - wide, 5),
        ):
            if 0 < at[0] + right < size[0] - wide and room.take(
                at[0] + right, at[1] + down, wide, 11
            ):
                style = "name" if station.used else "place"
                labels.add(Text(at[0] + right + wide / 2, at[1] + down, code, style, "middle"))
                break
    _add_largest_towns(scene, room, frame, 26, 70)
    scene.put(marks, 0, 0)
    if s.status == "valid":
        small_ball(scene, s.tensor, frame.place(*epicentre), 14)
    else:
        scene.add(Disc(*frame.place(*epicentre), 6, "solid"))
    scene.put(labels, 0, 0)
    return scene


def _share_words(station: StationFit, shares: Mapping[str, float], words: Words) -> str:
    text = f"{words['share']} {words.number(100 * shares[station.id])} %"
    if station.influence_deg is None:
        return text
    return f"{text}, {words['influence'].format(words.number(station.influence_deg))}"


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
