"""P polarities on the focal sphere, and the share of them that a tensor explains."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from greens import VelocityModel
from mtinv.base import Event, Polarity, path_between
from mtinv.source._rays import first_arrival, p_radiation, ray_directions

Locate = Callable[[str], tuple[float, float] | None]


def placed(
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


def agreement(tensors: np.ndarray, polarities: list[Polarity]) -> np.ndarray:
    """P radiation times the sign read, as [..., polarity]: positive where they agree."""
    azimuths, takeoffs, signs = np.array(
        [(p.azimuth, p.takeoff, p.sign) for p in polarities], float
    ).T
    return p_radiation(tensors, ray_directions(azimuths, takeoffs)) * signs
