"""Map frames with land and borders (Natural Earth, public domain) and towns (GeoNames, CC BY)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np

from mtinv.base import wrap_degrees

Box = tuple[float, float, float, float]  # west, south, east, north

LAND = Path(__file__).with_name("land.npz")
UNITS_PER_DEGREE = 200
DETAILED_BOX: Box = (-32, 18, 18, 53)  # 1:10 million here, 1:50 million elsewhere
WIDTH, HEIGHT = 500, 400


@dataclass(frozen=True)
class Frame:
    """An equirectangular view, true to scale at its centre."""

    latitude: float
    longitude: float
    degrees_high: float
    width: int = WIDTH
    height: int = HEIGHT

    @classmethod
    def around(
        cls, points: Sequence[tuple[float, float]], width: int = WIDTH, height: int = HEIGHT
    ) -> "Frame":
        """The view of (latitude, longitude) points, with a margin."""
        latitudes = np.array([latitude for latitude, _ in points])
        longitudes = np.array([points[0][1] + wrap_degrees(x - points[0][1]) for _, x in points])
        latitude, longitude = ((a.min() + a.max()) / 2 for a in (latitudes, longitudes))
        across = np.ptp(longitudes) * np.cos(np.radians(latitude)) * height / width
        return cls(
            float(latitude),
            float(longitude),
            float(max(1.25 * max(np.ptp(latitudes), across), 1)),
            width,
            height,
        )

    @cached_property
    def _scale(self) -> np.ndarray:
        return (
            np.array([max(np.cos(np.radians(self.latitude)), 0.1), -1])
            * self.height
            / self.degrees_high
        )

    def place(self, latitude: float, longitude: float) -> tuple[float, float]:
        east, north = self._scale.tolist()
        x, y = east * wrap_degrees(longitude - self.longitude), north * (latitude - self.latitude)
        return round(float(x) + self.width / 2, 3), round(float(y) + self.height / 2, 3)

    def degrees_at(self, x: float, y: float) -> tuple[float, float]:
        """The latitude and longitude of a point of the frame."""
        east, north = (np.array([x, y]) - (self.width / 2, self.height / 2)) / self._scale
        return float(self.latitude + north), float(self.longitude + east)

    def outlines(self, borders: bool = False, fineness: int = 1) -> list[np.ndarray]:
        """The land's rings or the borders' lines, to 1 / ``fineness`` of a pixel."""
        return _outlines(self, borders, fineness)

    def towns(self) -> tuple[np.ndarray, list[str]]:
        """The points and names of those in view, largest first."""
        return _towns_in(self)


@lru_cache(maxsize=8)
def _towns_in(frame: Frame) -> tuple[np.ndarray, list[str]]:
    degrees, names = towns()[:2]
    size = np.array([frame.width, frame.height])
    near = np.flatnonzero(np.abs(degrees[:, 1] - frame.latitude) < frame.degrees_high / 2)
    offsets = (degrees[near] - (frame.longitude, frame.latitude) + 180) % 360 - 180
    points = offsets * frame._scale + size / 2
    inside = np.flatnonzero(((points > 0) & (points < size)).all(axis=1))
    return points[inside], [names[i] for i in near[inside].tolist()]


def clipped(ring: np.ndarray, box: Box) -> np.ndarray:
    """The ring pressed into a box. Of the points on its edge, only those where it turns remain."""
    points = np.clip(ring, box[:2], box[2:])
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    straight = (np.roll(points, 1, axis=0) == points) & (np.roll(points, -1, axis=0) == points)
    return points[~straight.any(axis=1)]


@cache
def _rings(name: str) -> tuple[list[np.ndarray], np.ndarray]:
    with np.load(LAND) as file:
        rings = np.split(
            np.cumsum(file[name].T, axis=0) / UNITS_PER_DEGREE, file[f"{name}_ends"][:-1]
        )
    return rings, np.array([np.r_[ring.min(axis=0), ring.max(axis=0)] for ring in rings])


@cache
def towns() -> tuple[np.ndarray, list[str], list[str]]:
    """Return each town's longitude and latitude, its name and its time zone, largest first."""
    with np.load(LAND) as file:
        names, zones = (file[key].tobytes().decode().split("\n") for key in ("names", "zones"))
        return (
            file["towns"].T / UNITS_PER_DEGREE,
            names,
            [zones[i] for i in file["zone_of_town"].tolist()],
        )


@lru_cache(maxsize=8)
def _outlines(frame: Frame, borders: bool, fineness: int) -> list[np.ndarray]:
    centre, corner = (
        np.array([frame.longitude, frame.latitude]),
        np.array([frame.width, frame.height]) / 2,
    )
    half_width = (corner + 5) / np.abs(frame._scale)
    low, high = centre - half_width, centre + half_width
    detailed = np.all(low >= DETAILED_BOX[:2]) and np.all(high <= DETAILED_BOX[2:])
    rings, boxes = _rings(("detail" if detailed else "world") + "_borders" * borders)
    parts = []
    for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
        for i in np.flatnonzero(
            np.all((boxes[:, :2] + turn < high) & (boxes[:, 2:] + turn > low), axis=1)
        ):
            pixels = np.round(((rings[i] + turn - centre) * frame._scale + corner) * fineness)
            edge = 5 * fineness
            box = (-edge, -edge, frame.width * fineness + edge, frame.height * fineness + edge)
            if borders:
                points = np.clip(pixels, box[:2], box[2:])
                points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
            else:
                points = clipped(pixels, box)
            if len(points) > 2 - borders:
                parts.append(points / fineness)
    return parts
