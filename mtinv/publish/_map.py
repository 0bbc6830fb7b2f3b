"""Map frames with coastlines for SVG. The land is Natural Earth's, in the public domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from mtinv.base import wrapped

Box = tuple[float, float, float, float]  # west, south, east, north

LAND = Path(__file__).parent / "static" / "land.npz"
UNITS_PER_DEGREE = 200
DETAILED_BOX: Box = (-32, 18, 18, 53)  # 1:10 million here, 1:50 million elsewhere
WIDTH, HEIGHT = 600, 480


@dataclass(frozen=True)
class Frame:
    """An equirectangular view, true to scale at its centre."""

    latitude: float
    longitude: float
    degrees_high: float

    @classmethod
    def around(cls, points: Sequence[tuple[float, float]]) -> "Frame":
        """The view of (latitude, longitude) points, with a margin."""
        latitudes = np.array([latitude for latitude, _ in points])
        longitudes = np.array([points[0][1] + wrapped(x - points[0][1]) for _, x in points])
        latitude, longitude = ((a.min() + a.max()) / 2 for a in (latitudes, longitudes))
        across = np.ptp(longitudes) * np.cos(np.radians(latitude)) * HEIGHT / WIDTH
        return cls(
            float(latitude), float(longitude), float(max(1.2 * max(np.ptp(latitudes), across), 2))
        )

    @property
    def _scale(self) -> np.ndarray:
        return (
            np.array([max(np.cos(np.radians(self.latitude)), 0.1), -1]) * HEIGHT / self.degrees_high
        )

    def place(self, latitude: float, longitude: float) -> tuple[float, float]:
        x, y = self._scale * (wrapped(longitude - self.longitude), latitude - self.latitude)
        return round(float(x) + WIDTH / 2, 2), round(float(y) + HEIGHT / 2, 2)

    def land(self, fineness: int = 1) -> str:
        """A path in units of 1 / ``fineness`` of the frame's."""
        return _land_path(self, fineness)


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


@lru_cache(maxsize=4)
def _land_path(frame: Frame, fineness: int) -> str:
    centre, corner = np.array([frame.longitude, frame.latitude]), np.array([WIDTH, HEIGHT]) / 2
    reach = (corner + 5) / np.abs(frame._scale)
    low, high = centre - reach, centre + reach
    detailed = np.all(low >= DETAILED_BOX[:2]) and np.all(high <= DETAILED_BOX[2:])
    rings, boxes = _rings("detail" if detailed else "world")
    parts = []
    for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
        for i in np.flatnonzero(
            np.all((boxes[:, :2] + turn < high) & (boxes[:, 2:] + turn > low), axis=1)
        ):
            pixels = np.round(((rings[i] + turn - centre) * frame._scale + corner) * fineness)
            edge = 5 * fineness
            points = clipped(
                pixels, (-edge, -edge, WIDTH * fineness + edge, HEIGHT * fineness + edge)
            )
            if len(points) > 2:
                steps = np.diff(points, axis=0, prepend=0).astype(int).ravel().tolist()
                parts.append(f"M{steps[0]} {steps[1]}l{' '.join(map(str, steps[2:]))}z")
    return "".join(parts)
