"""The demo's earthquake: made up, at made-up stations in south-east Spain."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from obspy import Inventory, Stream

from mtinv.base import Event, destination_point
from mtinv.demo._synthetic import (
    Realism,
    SyntheticStation,
    another_crust,
    synthetic_inventory,
    synthetic_stream,
)
from mtinv.earth import load_model
from mtinv.source import MomentTensor, moment_of

TRUTH = Event(
    "synthetic-demo",
    datetime(2024, 5, 17, 9, 30),
    38.1,
    -2.6,
    13.0,
    4.6,
    "Mw",
    "SYNTHETIC, not a real earthquake",
)
PLANE = (235, 65, 35)
# Azimuth and distance in km.
_LAYOUT = (
    (75, 70),
    (200, 95),
    (310, 110),
    (150, 120),
    (20, 150),
    (250, 180),
    (345, 215),
    (50, 240),
)


def ring(count: int) -> tuple[tuple[float, float], ...]:
    """A layout of any size: stations all round, from 60 to 260 km."""
    return tuple((137.5 * i % 360, 60 + 200 * i / (count - 1)) for i in range(count))


@dataclass(frozen=True)
class Scenario:
    """``event`` is what a locator would report, errors included."""

    event: Event
    stream: Stream
    inventory: Inventory
    tensor: MomentTensor


def scenario(
    truth: Event = TRUTH,
    plane: tuple[float, float, float] = PLANE,
    layout: tuple[tuple[float, float], ...] = _LAYOUT,
    seed: int = 1,
) -> Scenario:
    random = np.random.default_rng(seed)
    stations = [
        SyntheticStation(
            "XX", f"SYN{i}" if i < 100 else f"S{i}", *destination_point(TRUTH.epicentre, *place)
        )
        for i, place in enumerate(layout, 1)
    ]
    tensor = MomentTensor.from_plane(*plane, moment_of(truth.magnitude or 0))
    crust = another_crust(load_model("iberia"), random)
    stream = synthetic_stream(truth, tensor, crust, stations, random, Realism())
    latitude, longitude = (
        round(degrees, 4) for degrees in destination_point(truth.epicentre, 40, 3)
    )
    located = replace(
        truth,
        time=truth.time + timedelta(seconds=0.4),
        latitude=latitude,
        longitude=longitude,
        depth_km=5.0,
        magnitude=round((truth.magnitude or 0) - 0.2, 1),
        magnitude_type="mbLg",
    )
    return Scenario(located, stream, synthetic_inventory(stations), tensor)
