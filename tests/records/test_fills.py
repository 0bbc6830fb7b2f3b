import numpy as np
import obspy
import pytest

import mtinv
from mtinv.inputs import RawChannel
from mtinv.records import without_fills
from tests.support.helpers import components, station

NOISE = np.round(20_000 + np.random.default_rng(0).normal(0, 50, 9000))


def gaps(samples):
    found = without_fills(RawChannel("Z", 0, 100, samples, "", ""), mtinv.load_settings().screening)
    return np.flatnonzero(np.isnan(found.samples))


@pytest.mark.parametrize(
    ("first", "last", "value"),
    [(3000, 3600, 0), (3000, 3005, 0), (0, 500, 0), (8000, 9000, 0), (3000, 3600, -(2**31))],
)
def test_a_fill_of_one_value_is_a_gap(first, last, value):
    samples = NOISE.copy()
    samples[first:last] = value
    assert gaps(samples).tolist() == list(range(first, last))


def test_a_straight_line_is_a_gap():
    samples = NOISE.copy()
    samples[3000:3600] = np.linspace(samples[3000], samples[3599], 600).round()
    assert set(range(3002, 3598)) <= set(gaps(samples)) <= set(range(2999, 3601))


@pytest.mark.parametrize(
    "samples",
    [
        NOISE,
        NOISE - 20_000,
        np.round(3 * np.sin(np.arange(9000) / 300)),
        np.clip(np.round(9e6 * np.sin(np.arange(9000) / 300)), -8e6, 8e6),
        np.r_[np.zeros(3000), np.sin(np.arange(6000) / 100) ** 3],
    ],
    ids=["noise", "about zero", "weak", "clipped", "synthetic"],
)
def test_true_records_have_none(samples):
    assert not len(gaps(samples))


@pytest.mark.parametrize("fill", [0, "latest", "interpolate"])
@pytest.mark.parametrize(("at_s", "fitted"), [(-20, "ZRT"), (25, "RT")])
def test_a_filled_gap_costs_what_an_open_one_does(made, stream, fill, at_s, fitted):
    (trace,) = stream.select(station="SYN2", channel="BHZ")
    stream.remove(trace)
    trace.data = np.round(trace.data + np.random.default_rng(0).normal(20_000, 30, len(trace)))
    time = obspy.UTCDateTime(made.event.time) + at_s
    stream += obspy.Stream([trace.slice(None, time), trace.slice(time + 6)]).merge(fill_value=fill)
    solution = mtinv.invert(made.event, stream, made.inventory).solution
    assert components(solution, "SYN2") == fitted
    assert fitted == "ZRT" or "filled" in station(solution, "SYN2").left_out["BHZ"]
