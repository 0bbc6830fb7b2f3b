"""Where an epicentre lies from a town that people know, and the local time there."""

from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from mtinv.base import KM_PER_DEGREE, path_between
from mtinv.figures._map import towns
from mtinv.formats import Words

# The largest town is named of those this near, or not much farther than the nearest of all.
_NEAR_KM, _FARTHER = 15, 1.25
_WITHIN_KM = 2  # nearer than the error of an epicentre, it has no direction


class Place(NamedTuple):
    """``azimuth`` is from the town to the epicentre."""

    town: str
    position: tuple[float, float]
    distance_km: float
    azimuth: float
    time_zone: str

    def name(self, words: Words) -> str:
        """Return such words as "12 km W of Granada"."""
        if self.distance_km < _WITHIN_KM:
            return words["at_town"].format(town=self.town)
        direction = words["compass"].split()[round(self.azimuth / 45) % 8]
        km = words.number(self.distance_km)
        return words["from_town"].format(km=km, direction=direction, town=self.town)

    def local_time(self, time: datetime) -> datetime:
        try:
            return time.astimezone(ZoneInfo(self.time_zone))
        except ZoneInfoNotFoundError:  # a zone that is newer than this system's list
            return time.astimezone(UTC)


@lru_cache(maxsize=16)
def place_of(epicentre: tuple[float, float]) -> Place:
    degrees, names, zones = towns()
    latitude, longitude = np.radians(epicentre)
    cosines = _unit_vectors() @ _on_sphere(longitude, latitude)
    nearest_km = np.degrees(np.arccos(min(cosines.max(), 1))) * KM_PER_DEGREE
    reach = np.radians(min(max(_NEAR_KM, _FARTHER * nearest_km) / KM_PER_DEGREE, 180))
    largest = int(np.argmax(cosines >= np.cos(reach)))
    position = (float(degrees[largest, 1]), float(degrees[largest, 0]))
    path = path_between(position, epicentre)
    return Place(names[largest], position, path.distance_km, path.azimuth, zones[largest])


def _on_sphere(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    flat = np.cos(latitude)
    return np.stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)], -1)


@lru_cache(maxsize=1)
def _unit_vectors() -> np.ndarray:
    return _on_sphere(*np.radians(towns()[0]).T)
