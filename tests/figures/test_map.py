import numpy as np
import pytest
from matplotlib.path import Path

from mtinv.figures._map import Frame

LAND = {"Madrid": (40.4, -3.7), "Lyon": (45.8, 4.8), "Bern": (47, 7.5), "Teide": (28.27, -16.6)}
SEA = {"Alboran": (36, -4), "Ligurian": (43.2, 8.2), "Biscay": (45, -4), "Gorringe": (36.5, -11.5)}


@pytest.mark.parametrize("frame", [Frame(37, -6, 26), Frame(37, -6, 50)], ids=["detail", "world"])
def test_land_and_sea_are_where_they_belong(frame):
    rings = [Path(ring) for ring in frame.outlines(fineness=8)]
    for name, place in (LAND | SEA).items():
        inside = sum(ring.contains_point(frame.place(*place)) for ring in rings)
        assert inside % 2 == (name in LAND), name


def test_an_inland_map_has_its_towns_and_borders():
    frame = Frame.around([(38, -8), (40, -6)])
    places, names = frame.towns()
    assert places[names.index("Badajoz")][:2] == pytest.approx(frame.place(38.88, -6.97), abs=3)
    border = np.vstack(frame.outlines(borders=True, fineness=8))
    # The Tagus meets the border at Cedillo.
    assert np.hypot(*(border - frame.place(39.66, -7.53)).T).min() < 10
