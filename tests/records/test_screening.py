import numpy as np
import obspy
import pytest

import mtinv
from benchmarks.broken import FAULTS
from mtinv.demo._scenario import TRUTH, scenario
from tests.support.helpers import assert_close, components, station

NAMED_AS = {
    "gain x1000": "suspect gain",
    "gain x100": "suspect gain",
    "gain x5": "suspect gain",
    "gain /100": "suspect gain",
    "one gain /100": "suspect gain",
    "reversed": "upside down",
    "reversed vertical": "vertical is reversed",
    "reversed horizontals": "horizontals are reversed",
    "reversed north": "one horizontal is reversed",
    "swapped horizontals": "swapped",
    "clock +30 s": "s later",
    "clock -30 s": "s earlier",
    "dead": "dead",
    "gap": "gap",
    "clipped": "clipped",
    "tilt": "tilt",
    "spike": "spike",
}


def broken(stream, code, fault):
    FAULTS[fault](list(stream.select(station=code)), 32, np.random.default_rng(0))


def reasons(solution, code):
    one = station(solution, code)
    return " ".join([one.reason or "", *one.left_out.values()])


def test_sound_stations_are_all_used(clean, made):
    assert [components(clean, site.code) for site in made.inventory[0]] == ["ZRT"] * 8
    assert mtinv.kagan_angle(clean.tensor, made.tensor) < 5 and clean.grade == "A"


@pytest.mark.parametrize(("fault", "other"), list(zip(FAULTS, np.roll(list(FAULTS), 6))))
def test_two_broken_stations_of_eight_are_named_and_do_not_move_the_answer(
    made, stream, clean, fault, other
):
    broken(stream, "SYN3", fault)
    broken(stream, "SYN4", other)
    result = mtinv.invert(made.event, stream, made.inventory)
    solution = result.solution
    assert_close(solution, clean, 5, 0.04)
    assert NAMED_AS[fault] in reasons(solution, "SYN3") and NAMED_AS[fault] in result.summary()
    assert station(solution, "SYN3").suspect == ("suspect" in reasons(solution, "SYN3"))
    assert all(components(solution, f"SYN{i}") == "ZRT" for i in (1, 2, 5, 6, 7, 8))


@pytest.mark.parametrize("fill", [None, 0])
def test_a_gap_in_the_window_even_if_filled(made, stream, fill):
    trace = stream.select(station="SYN1", channel="BHZ")[0]
    origin = obspy.UTCDateTime(made.event.time)
    stream.remove(trace)
    stream += obspy.Stream([trace]).cutout(origin + 20, origin + 26).merge(fill_value=fill)
    solution = mtinv.invert(made.event, stream, made.inventory).solution
    assert "gap" in reasons(solution, "SYN1") and components(solution, "SYN1") == "RT"


def test_a_peak_near_the_digitisers_range_is_clipped(made, stream):
    trace = stream.select(station="SYN1", channel="BHN")[0]
    trace.data += round(0.85 * 2**23) - trace.data.max()
    assert (
        "85% of the digitiser"
        in station(mtinv.invert(made.event, stream, made.inventory).solution, "SYN1").reason
    )


def test_a_noisy_channel_is_left_out(made, stream):
    trace = stream.select(station="SYN5", channel="BHZ")[0]
    trace.data = trace.data + 2500 * np.sin(2 * np.pi * trace.times() / 35)
    solution = mtinv.invert(made.event, stream, made.inventory).solution
    assert (
        "noisy" in station(solution, "SYN5").left_out["Z"] and components(solution, "SYN5") == "RT"
    )


def test_nodal_stations_are_kept():
    # Along its strike, a 45-degree thrust this deep sends no Love and little Rayleigh wave.
    made = scenario(
        TRUTH, (0, 45, 90), ((0, 120), (45, 90), (90, 150), (140, 110), (180, 200), (260, 130))
    )
    solution = mtinv.invert(made.event, made.stream, made.inventory).solution
    assert [len(one.traces) for one in solution.stations] == [3] * 6


def test_a_poor_fit_alone_drops_no_station(made, stream):
    for trace in stream.select(station="SYN3"):  # a basin that rings on
        trace.data = trace.data + np.roll(trace.data, 20 * 22) - 0.8 * np.roll(trace.data, 20 * 41)
    poor = station(mtinv.invert(made.event, stream, made.inventory).solution, "SYN3")
    assert poor.used and poor.variance_reduction < 60
