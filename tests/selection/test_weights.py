"""The multiband method's windows and weights."""

from dataclasses import replace

import numpy as np
import obspy
import pytest

import mtinv
from mtinv.demo import TRUTH, scenario
from tests.support.helpers import assert_close, station, windows


def solved(made, stream=None, **choices):
    return mtinv.invert(made.event, stream or made.stream, made.inventory, **choices).solution


def dregers(solution, counts):
    own = [(s.weight * w.weight, w) for s in solution.stations for w in s.windows if counts(w)]
    return 100 - 100 * sum(k * w.residual_m2 for k, w in own) / sum(k * w.energy_m2 for k, w in own)


def ringing(stream, *codes):
    for trace in (trace for code in codes for trace in stream.select(station=code)):
        trace.data = trace.data + np.roll(trace.data, 20 * 22) - 0.8 * np.roll(trace.data, 20 * 41)
    return stream


def test_the_variance_reduction_is_dregers_over_the_windows_shown_as_used(made, stream):
    solution = solved(made, ringing(stream, "SYN3"))
    assert solution.variance_reduction == pytest.approx(
        dregers(solution, lambda w: w.used), abs=0.01
    )
    # A fit to all windows does a little better on them than the published tensor does.
    on_all = dregers(solution, lambda w: True)
    assert on_all - 0.01 < solution.untrimmed_variance_reduction < on_all + 1
    assert solution.untrimmed_variance_reduction < solution.variance_reduction - 1
    for one in solution.used_stations:
        for trace in one.traces:
            (own,) = (
                w
                for w in one.windows
                if (w.component, w.band_hz) == (trace.component, trace.band_hz)
            )
            d, s = np.array(trace.observed_m), np.array(trace.synthetic_m)
            assert np.sum((d - s) ** 2) / own.residual_m2 == pytest.approx(1, abs=0.01)


def test_at_most_a_fifth_is_left_out_for_poor_fit_and_no_weight_follows_the_fit(made, stream):
    result = mtinv.invert(made.event, ringing(stream, "SYN3", "SYN5", "SYN7"), made.inventory)
    whole = mtinv.rerun(result, settings=mtinv.load_settings(weighting={"trim_share": 0})).solution
    own, others = ([w for s in one.stations for w in s.windows] for one in (result.solution, whole))
    assert 0 < sum(not w.used for w in own) <= len(own) / 5 and all(w.used for w in others)
    assert [w.weight for w in own] == pytest.approx([w.weight for w in others])
    assert whole.variance_reduction == pytest.approx(result.solution.untrimmed_variance_reduction)
    assert "poor fit" in result.summary()


def test_noise_lowers_the_weight_of_its_own_trace_and_band(made, stream, clean):
    trace = stream.select(station="SYN1", channel="BHZ")[0]
    trace.data = trace.data + 150 * np.sin(2 * np.pi * trace.times() / 60)
    before, after = windows(clean, "SYN1"), windows(solved(made, stream), "SYN1")
    long, short = (0.014, 0.028), (0.04, 0.08)

    def against_transverse(weights, band):
        return weights.get(("Z", band), 0) / weights["T", band]

    assert against_transverse(after, long) < 0.5 * against_transverse(before, long)
    assert against_transverse(after, short) == pytest.approx(
        against_transverse(before, short), rel=0.1
    )


def test_far_stations_keep_to_longer_periods(clean):
    near, far = (max(band for _, band in windows(clean, code)) for code in ("SYN1", "SYN8"))
    assert far < near


def test_near_stations_solve_a_small_earthquake():
    layout = ((10, 12), (100, 18), (170, 25), (250, 15), (310, 33))
    made = scenario(replace(TRUTH, magnitude=3.3, depth_km=7), layout=layout)
    solution = solved(made)
    assert solution.status == "valid" and len(solution.used_stations) == 5
    assert mtinv.kagan_angle(solution.tensor, made.tensor) < 15 and abs(solution.depth_km - 7) <= 2
    assert solved(made, method="classic").status == "no_solution"


def test_a_station_that_is_too_near_for_a_point_source_is_not_used():
    layout = ((10, 15), *((50 * i, 150 + 20 * i) for i in range(1, 7)))
    solution = solved(scenario(replace(TRUTH, magnitude=6.0), layout=layout))
    assert solution.status == "valid" and not station(solution, "SYN1").used


def test_five_seconds_of_lead_are_enough(made, stream, clean):
    stream.trim(obspy.UTCDateTime(made.event.time) - 5)
    assert_close(solved(made, stream), clean, 6, 0.05)


def test_the_coda_of_an_earlier_shock_is_no_obstacle(made, stream, clean):
    earlier = scenario(replace(TRUTH, magnitude=5.0), plane=(10, 40, -90)).stream
    for trace, other in zip(stream, earlier):
        trace.data = trace.data + np.roll(other.data, -20 * 150)
    assert_close(solved(made, stream), clean, 8, 0.06)
