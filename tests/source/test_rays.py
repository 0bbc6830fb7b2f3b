import numpy as np
import pytest

from greens import VelocityModel
from mtinv.source._rays import first_arrival

MODEL = VelocityModel(((30, 6, 3.5, 2.7, 600, 300), (0, 8, 4.5, 3.3, 600, 300)))


def test_the_direct_wave():
    assert first_arrival(MODEL, 10, 10) == (
        pytest.approx(np.hypot(10, 10) / 6),
        pytest.approx(135),
        "direct",
    )
    assert first_arrival(MODEL, 0, 35, "S")[:2] == pytest.approx((10, 90), abs=1e-3)


def test_the_head_wave():
    critical = np.arcsin(6 / 8)
    time_s = 300 / 8 + 50 * np.cos(critical) / 6
    assert first_arrival(MODEL, 10, 300) == (
        pytest.approx(time_s),
        pytest.approx(np.degrees(critical)),
        "head",
    )


def test_a_ray_from_the_mantle_obeys_snell():
    mantle, crust = np.radians(40), np.arcsin(np.sin(np.radians(40)) * 6 / 8)
    ray = first_arrival(MODEL, 50, 20 * np.tan(mantle) + 30 * np.tan(crust))
    assert ray[:2] == pytest.approx((20 / np.cos(mantle) / 8 + 30 / np.cos(crust) / 6, 140))
