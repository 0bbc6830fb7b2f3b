import re

import numpy as np
import pytest
from matplotlib.path import Path

from mtinv.publish._map import Frame

LAND = {"Madrid": (40.4, -3.7), "Lyon": (45.8, 4.8), "Bern": (47, 7.5), "Teide": (28.27, -16.6)}
SEA = {"Alboran": (36, -4), "Ligurian": (43.2, 8.2), "Biscay": (45, -4), "Gorringe": (36.5, -11.5)}


@pytest.mark.parametrize("frame", [Frame(37, -6, 26), Frame(37, -6, 50)], ids=["detail", "world"])
def test_land_and_sea_are_where_they_belong(frame):
    steps = (
        np.array(one.replace("l", " ").split(), int) for one in re.findall("M(.*?)z", frame.land(8))
    )
    rings = [Path(one.reshape(-1, 2).cumsum(axis=0) / 8) for one in steps]
    for name, place in (LAND | SEA).items():
        inside = sum(ring.contains_point(frame.place(*place)) for ring in rings)
        assert inside % 2 == (name in LAND), name
