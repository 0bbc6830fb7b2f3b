"""The decision to publish, from records to verdict. Each test fails if one safeguard is undone."""

from dataclasses import replace

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate_rt_ne

import mtinv
from mtinv.demo import TRUTH
from tests.support.helpers import components, guards_failed, perfect_records, same_data, station

THRUST = mtinv.MomentTensor.from_plane(40, 55, 70, 1e16)


def test_leave_one_out_is_the_worst_of_the_stations(result):
    names = ["SYN1", "SYN2", "SYN5", "SYN8"]
    whole = mtinv.rerun(result, use=names).solution
    held, turns = same_data(whole), []
    for name in names:
        others = {key: weight for key, weight in held["windows"].items() if name not in key}
        without = mtinv.rerun(result, **held | {"windows": others}).solution
        turns.append(mtinv.kagan_angle(whole.tensor, without.tensor))
    assert max(turns) > 2 * min(turns)
    assert whole.uncertainty.leave_one_out_deg == pytest.approx(max(turns), abs=0.2)


def test_a_source_below_the_deepest_depth_is_not_published():
    solution = mtinv.invert(*perfect_records(THRUST, 165)).solution
    assert solution.depth_km == 150 and guards_failed(solution) == {"reject_deepest"}


def test_a_network_that_is_mostly_broken_is_not_trusted(made, stream):
    for code, gain in zip("2468", (1000, 1000, 0.001, 0.001)):
        for trace in stream.select(station=f"SYN{code}"):
            trace.data = trace.data * (gain + 1e-7)
    # Only the locator's magnitude can tell which half is right.
    for magnitude, failed in ((None, {"max_suspect_share"}), (4.4, set())):
        event = replace(made.event, magnitude=magnitude)
        solution = mtinv.invert(event, stream, made.inventory).solution
        assert [one.id[-1] for one in solution.stations if one.suspect] == [*"2468"]
        assert guards_failed(solution) == failed


@pytest.mark.parametrize(("off", "failed"), [(1, set()), (1.3, {"max_magnitude_difference"})])
def test_a_size_far_from_the_locators_is_not_published(made, off, failed):
    event = replace(made.event, magnitude=TRUTH.magnitude - off)
    assert guards_failed(mtinv.invert(event, made.stream, made.inventory).solution) == failed


def test_a_trace_with_twice_its_noise_is_left_out(classic, made, stream):
    """Its noise would be a quarter of its energy."""
    trace = stream.select(station="SYN2", channel="BHZ")[0]
    hum = np.sin(2 * np.pi * trace.times() / 31)
    quiet = trace.data.copy()
    outcomes = {}
    for counts in (20, 60, 80, 100, 130):
        trace.data = quiet + counts * hum
        choices = {"method": "classic", "band_hz": classic.solution.band_hz}
        solution = mtinv.invert(made.event, stream, made.inventory, **choices).solution
        one = station(solution, "SYN2")
        used = "Z" in components(solution, "SYN2")
        ratio = one.traces[0].signal_to_noise if used else one.left_out_causes["Z"].figures["ratio"]
        outcomes[round(ratio, 2)] = used
    assert any(1.5 < ratio < 2 for ratio in outcomes) and any(outcomes.values())
    assert not any(used for ratio, used in outcomes.items() if ratio < 2)


def test_horizontals_are_turned_by_the_back_azimuth():
    """Near the pole it is far from the azimuth + 180. ObsPy alone gives the angles here."""
    event, stream, inventory = perfect_records(THRUST, 12, epicentre=(86, 10), rotated=True)
    for site in inventory[0]:
        _, azimuth, back = gps2dist_azimuth(*event.epicentre, site.latitude, site.longitude)
        radial, transverse = (stream.select(station=site.code, component=c)[0] for c in "RT")
        radial.data, transverse.data = rotate_rt_ne(radial.data, transverse.data, back)
        radial.stats.channel, transverse.stats.channel = "BHN", "BHE"
    solution = mtinv.invert(event, stream, inventory, model="iberia").solution
    assert abs((back - azimuth) % 360 - 180) > 15
    assert min(one.variance_reduction for one in solution.stations) > 99.5
    assert mtinv.kagan_angle(solution.tensor, THRUST) < 1
