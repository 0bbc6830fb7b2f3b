"""Distances, azimuths and areas on the WGS84 ellipsoid."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from geographiclib.geodesic import Geodesic

KM_PER_DEGREE = 111.195


class GreatCircle(NamedTuple):
    """From a source to a station. Azimuths are degrees clockwise from north."""

    distance_km: float
    azimuth: float
    back_azimuth: float


def path_between(source: tuple[float, float], station: tuple[float, float]) -> GreatCircle:
    """Each point is (latitude, longitude)."""
    return _path(*source, *station)


@lru_cache(maxsize=1024)
def _path(*degrees: float) -> GreatCircle:
    line = Geodesic.WGS84.Inverse(*degrees)
    return GreatCircle(line["s12"] / 1000, line["azi1"] % 360, (line["azi2"] + 180) % 360)


def destination_point(
    point: tuple[float, float], azimuth: float, distance_km: float
) -> tuple[float, float]:
    line = Geodesic.WGS84.Direct(*point, azimuth, 1000 * distance_km)
    return line["lat2"], line["lon2"]


def wrap_degrees(degrees: float) -> float:
    """The same angle from -180 to 180."""
    return degrees if -180 <= degrees <= 180 else round((degrees + 180) % 360 - 180, 10)


def is_in_polygon(
    polygon: Sequence[tuple[float, float]], longitude: float, latitude: float
) -> bool:
    """Whether a point is in or on a polygon of (longitude, latitude), which may pass 180."""
    west = min(x for x, _ in polygon)
    x, y = west + (longitude - west) % 360, latitude
    within = False
    for (x0, y0), (x1, y1) in zip(polygon, [*polygon[1:], polygon[0]]):
        side = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        if abs(side) < 1e-9 and (x - x0) * (x - x1) + (y - y0) * (y - y1) <= 1e-9:
            return True
        if (y0 > y) != (y1 > y) and (side > 0) == (y1 > y0):
            within = not within
    return within


def azimuthal_gap(azimuths: Sequence[float]) -> float:
    ordered = sorted(azimuths)
    return max(b - a for a, b in zip(ordered, [*ordered[1:], ordered[0] + 360]))


def is_same_site(a: tuple[float, float] | None, b: tuple[float, float] | None, km: float) -> bool:
    if a is None or b is None or abs(a[0] - b[0]) * KM_PER_DEGREE > 2 * km:
        return False
    return path_between(a, b).distance_km < km
