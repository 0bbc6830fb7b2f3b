"""First arrivals in flat layers, and their polarities on the focal sphere."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greens import VelocityModel
from mtinv.base import Event, Polarity, path_between


class Ray(NamedTuple):
    time_s: float
    takeoff_deg: float  # from straight down
    kind: str  # "direct" or "head"


def first_arrival(
    model: VelocityModel, depth_km: float, distance_km: float, phase: str = "P"
) -> Ray:
    """The earliest of the direct wave and the head waves along each deeper interface.

    Under water the station is on the sea floor.
    """
    model, depth_km = model.solid, max(depth_km - model.water_km, 0)
    speeds = model.vp_km_s if phase == "P" else model.vs_km_s
    tops = model.tops_km
    bottoms = np.r_[tops[1:], np.inf]
    source = model.layer_at(depth_km)
    above = np.clip(np.minimum(bottoms, depth_km) - tops, 0, None)
    rays = [_direct(above[: source + 1], speeds[: source + 1], distance_km)]
    for layer in range(source + 1, len(tops)):
        if speeds[layer] <= speeds[:layer].max():
            continue
        legs = (2 * (bottoms - tops) - above)[:layer]
        slowness = 1 / speeds[layer]
        vertical = np.sqrt(speeds[:layer] ** -2.0 - slowness**2)
        if (legs * slowness / vertical).sum() <= distance_km:
            takeoff = np.degrees(np.arcsin(slowness * speeds[source]))
            rays.append(
                Ray(float(slowness * distance_km + legs @ vertical), float(takeoff), "head")
            )
    return min(rays)


def _direct(legs: np.ndarray, speeds: np.ndarray, distance_km: float) -> Ray:
    low, high = 0.0, 1 / float(speeds.max())
    layers = list(zip(legs.tolist(), (speeds**-2.0).tolist()))
    for _ in range(48):
        slowness = (low + high) / 2
        reach_km = sum(km * slowness / math.sqrt(squared - slowness**2) for km, squared in layers)
        low, high = (slowness, high) if reach_km < distance_km else (low, slowness)
    vertical = np.sqrt(speeds**-2.0 - slowness**2)
    takeoff = 180 - np.degrees(np.arcsin(slowness * speeds[-1]))
    return Ray(float(slowness * distance_km + legs @ vertical), float(takeoff), "direct")


def ray_directions(azimuths: np.ndarray, takeoffs: np.ndarray) -> np.ndarray:
    """North-east-down unit vectors as [ray, 3], for angles in degrees."""
    a, i = np.radians(azimuths), np.radians(takeoffs)
    return np.stack([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)], axis=-1)


def p_radiation(tensors: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """P amplitude as [..., ray], positive for compression."""
    pairs = (directions[:, :, None] * directions[:, None, :]).reshape(-1, 9)
    return tensors.reshape(*tensors.shape[:-2], 9) @ pairs.T


Locate = Callable[[str], tuple[float, float] | None]


def add_ray_angles(
    polarities: Iterable[Polarity],
    event: Event,
    depth_km: float,
    model: VelocityModel,
    locate: Locate,
) -> tuple[list[Polarity], list[str]]:
    """Each with its azimuth and take-off angle, and the stations that cannot be placed."""
    found, lost = [], []
    for one in polarities:
        unplaced = one.azimuth is None or (one.distance_km is None and one.takeoff is None)
        if unplaced and (position := locate(one.station)):
            path = path_between(event.epicentre, position)
            one = replace(one, azimuth=path.azimuth, distance_km=path.distance_km)
        if one.takeoff is None and one.distance_km is not None:
            one = replace(one, takeoff=first_arrival(model, depth_km, one.distance_km).takeoff_deg)
        if one.azimuth is None or one.takeoff is None:
            lost.append(one.station)
        else:
            found.append(one)
    return found, lost


def polarity_agreement(tensors: np.ndarray, polarities: list[Polarity]) -> np.ndarray:
    """P radiation times the sign read, as [..., polarity]: positive where they agree."""
    azimuths, takeoffs, signs = np.array(
        [(p.azimuth, p.takeoff, p.sign) for p in polarities], float
    ).T
    return p_radiation(tensors, ray_directions(azimuths, takeoffs)) * signs
