from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import mtinv
from mtinv.demo._scenario import TRUTH, scenario
from tests.support.helpers import assert_close


def solved(made, event=None, stream=None, **choices):
    inputs = (event or made.event, stream or made.stream, made.inventory)
    return mtinv.invert(*inputs, **choices).solution


def assert_true_to(solution, made, degrees=10):
    assert solution.status == "valid", solution.reasons
    assert mtinv.kagan_angle(solution.tensor, made.tensor) < degrees
    assert solution.mw == pytest.approx(made.tensor.mw, abs=0.15)


@pytest.mark.parametrize(
    "change",
    [
        {"magnitude": 3.8},
        {"magnitude": 5.4},
        {"magnitude": None},
        {"depth_km": 43},
        {"depth_km": None},
        {"depth_km": 0},
        {"depth_km": -2},
    ],
)
def test_the_locators_magnitude_and_depth_hardly_matter(made, clean, classic, change):
    solution = solved(made, replace(made.event, **change), method="classic")
    assert_close(solution, classic.solution, 3, 0.02)
    assert solution.depth_km == classic.solution.depth_km
    solution = solved(made, replace(made.event, **change))
    assert_close(solution, clean, 3, 0.02)
    assert abs(solution.depth_km - 13) <= 1 and solution.grade == "A"


def test_a_source_far_below_the_library_is_refused(made):
    solution = solved(made, replace(made.event, depth_km=600))
    assert solution.status == "no_solution" and "600 km is far below" in solution.reasons[0]


def test_a_station_overhead_is_used_if_the_source_is_deep_enough():
    layout = ((200, 3), (100, 75), (125, 85), (95, 130), (110, 145))
    for depth_km, is_used in ((14, True), (4, False)):
        made = scenario(replace(TRUTH, depth_km=depth_km, magnitude=4.2), layout=layout)
        overhead = solved(made).stations[0]
        assert overhead.used == is_used and (is_used or "hypocentre" in overhead.reason)


def test_three_stations():
    made = scenario(layout=((20, 90), (140, 130), (270, 110)))
    assert_true_to(solved(made), made)


@pytest.mark.parametrize(("method", "most"), [("multiband", 24), ("classic", 16)])
def test_a_hundred_stations_are_thinned_evenly(method, most):
    random = np.random.default_rng(3)
    # Most of them crowd into one sector.
    azimuths = np.r_[random.uniform(0, 40, 80), np.arange(20) * 18]
    made = scenario(
        layout=tuple(
            zip(azimuths, np.r_[random.uniform(20, 150, 80), random.uniform(150, 290, 20)])
        )
    )
    solution = solved(made, method=method)
    assert_true_to(solution, made)
    assert len(solution.used_stations) == most and solution.uncertainty.azimuthal_gap_deg < 60
    assert len(solution.stations) == 100 and all(
        one.used or one.reason for one in solution.stations
    )


def test_a_large_event_gets_long_periods_and_a_duration_even_if_the_locator_saturates():
    made = scenario(
        replace(TRUTH, magnitude=7.0), layout=tuple((45 * i, 330 + 60 * i) for i in range(8))
    )
    for method, band_hz in (("multiband", (0.007, 0.028)), ("classic", (0.007, 0.025))):
        solution = solved(made, replace(made.event, magnitude=6.2), method=method)
        assert_true_to(solution, made)
        assert solution.band_hz == band_hz and 6 < solution.half_duration_s < 10


def test_the_band_follows_the_noise(made, stream, clean):
    random = np.random.default_rng(0)
    for trace in stream:
        trace.data = trace.data + sum(
            1500 * np.sin(2 * np.pi * (trace.times() / period + random.random()))
            for period in (43, 52, 60)
        )
    solution = solved(made, stream=stream)
    assert solution.band_hz[0] > clean.band_hz[0]
    assert_true_to(solution, made)


@pytest.mark.parametrize("seconds", [-250, -45, -25, -12, 12, 25, 40, 70, 150, 400])
@pytest.mark.parametrize("method", ["multiband", "classic"])
def test_noise_and_another_shocks_waves_are_never_published(made, seconds, method):
    event = replace(made.event, time=made.event.time + timedelta(seconds=seconds), magnitude=4.0)
    solution = solved(made, event, method=method)
    assert not solution.mw_valid and solution.reasons and solution.grade == "D"
