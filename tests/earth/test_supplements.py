import numpy as np
import pytest

import greens
from mtinv.earth import GreensSource
from mtinv.records._filter import band_pass

FINE_KM = (1, 2, 4, 5, 7, 8)


@pytest.mark.parametrize("distance_km", [8.1, 20, 39.5, 41, 333])
def test_near_distances_and_fine_depths_match_a_direct_computation(distance_km, monkeypatch):
    earth, depths_km = GreensSource.of("iberia"), [1, 2, 3, 8, 30]
    direct = greens.compute(earth.model, [distance_km], depths_km)
    monkeypatch.setattr(greens, "compute", None)
    (found,) = earth.functions([distance_km], depths_km, FINE_KM)
    hertz = np.fft.rfftfreq(2048)
    a, b = (
        np.fft.rfft(np.diff(1e18 * one.data[0], prepend=0), 2048) * band_pass(hertz, (0.02, 0.16))
        for one in (found, direct)
    )
    assert found.depths_km.tolist() == depths_km and found.start_s == direct.start_s
    assert np.all(np.linalg.norm(a - b, axis=(1, 2)) < 0.015 * np.linalg.norm(b, axis=(1, 2)))


def test_what_no_library_holds_is_computed():
    near, far = GreensSource.of("iberia").functions([2, 60], [2.5], FINE_KM)
    assert [*near.distances_km, *far.distances_km, *far.depths_km] == [2, 60, 2.5]
