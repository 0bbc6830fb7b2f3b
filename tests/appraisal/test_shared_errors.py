"""Errors that all stations share, and the waves of other shocks."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import mtinv
from mtinv.base import Polarity, neighbours_of
from mtinv.demo import TRUTH
from mtinv.source import p_radiation, ray_directions
from tests.support.helpers import assert_same, event_csv, guards_failed, run


def solved(made, stream=None, event=None, **options):
    return mtinv.invert(
        event or made.event, stream or made.stream, made.inventory, **options
    ).solution


@pytest.mark.parametrize(
    ("hertz", "corners"), [(0.01, 4), (0.02, 2), (0.02, 4), (0.03, 2), (0.03, 4)]
)
def test_records_that_were_high_passed_give_the_right_tensor_or_none(made, stream, hertz, corners):
    found = solved(made, stream.detrend("demean").filter("highpass", freq=hertz, corners=corners))
    assert not found.mw_valid or mtinv.kagan_angle(found.tensor, made.tensor) < 20


def test_a_filter_that_reverses_the_tensor_is_named(made, stream):
    found = solved(made, stream.detrend("demean").filter("highpass", freq=0.02, corners=4))
    assert mtinv.kagan_angle(found.tensor, made.tensor) > 70 and "filtered" in guards_failed(found)


@pytest.mark.parametrize("operation", ["differentiate", "integrate"])
def test_the_wrong_quantity_gives_no_mw(made, stream, operation):
    found = solved(made, getattr(stream.detrend("demean"), operation)())
    assert "wrong_quantity" in guards_failed(found) and not found.mw_valid


def test_a_delay_that_all_stations_share_is_another_shocks(made):
    found = solved(made, event=replace(made.event, time=TRUTH.time - timedelta(seconds=9)))
    (reason,) = found.causes
    assert reason.kind.name == "OTHER_TIME" and reason.figures["seconds"] == pytest.approx(9, abs=2)


def test_first_motions_that_contradict_the_sign_withhold_the_tensor(made, stream):
    azimuths, takeoffs = np.arange(0, 360, 30), np.tile([50, 100], 6)
    signs = np.sign(p_radiation(made.tensor.matrix, ray_directions(azimuths, takeoffs)))
    signs[0] *= -1  # one is misread
    readings = zip(signs.astype(int).tolist(), azimuths.tolist(), takeoffs.tolist())
    polarities = tuple(Polarity(f"P{a}", sign, a, None, takeoff) for sign, a, takeoff in readings)
    event = replace(made.event, polarities=polarities)
    assert solved(made, event=event).status == "valid"
    for trace in stream:
        trace.data = -trace.data
    assert "first_motions" in guards_failed(solved(made, stream, event))


def doublet(made, seconds, smaller):
    """The records with a second shock of the opposite mechanism, and that shock's origin."""
    stream, ratio = made.stream.copy(), 10 ** (-1.5 * smaller)
    for trace in stream:
        trace.data = trace.data - ratio * np.roll(trace.data - trace.data[0], 20 * seconds)
    time, magnitude = made.event.time + timedelta(seconds=seconds), made.event.magnitude - smaller
    return stream, replace(made.event, id="second", time=time, magnitude=magnitude)


@pytest.mark.parametrize("seconds", [2, 8, 20])
def test_two_shocks_of_like_size_are_withheld_and_name_each_other(made, seconds):
    stream, second = doublet(made, seconds, 0.1)
    for event, other in ((made.event, second), (second, made.event)):
        found = solved(made, stream, event, neighbours=[event, other])
        assert not found.mw_valid and f"from those of {other.id}" in found.reasons[0]


def test_a_large_shocks_moment_is_published_once(made):
    stream, second = doublet(made, 9, 0.8)
    large = solved(made, stream, neighbours=[second])
    assert large.status == "valid" and mtinv.kagan_angle(large.tensor, made.tensor) < 10
    assert not solved(made, stream, second, neighbours=[made.event]).mw_valid


def test_a_shock_whose_waves_come_later_is_no_obstacle(made, clean):
    stream, second = doublet(made, 200, 0)
    found = solved(made, stream, neighbours=[second])
    assert found.status == "valid" and mtinv.kagan_angle(found.tensor, clean.tensor) < 2


def test_a_rerun_keeps_the_neighbours_or_takes_others(made, result, tmp_path):
    withheld = mtinv.rerun(result, neighbours=[doublet(made, 8, 0)[1]])
    withheld.save(tmp_path, figures=False)
    assert guards_failed(mtinv.rerun(tmp_path, source="dc").solution) == {"max_interference"}
    assert_same(mtinv.rerun(tmp_path, neighbours=[]).solution, result.solution)


def test_which_origins_are_neighbours(made):
    def at(seconds, **values):
        time = made.event.time + timedelta(seconds=seconds)
        return replace(made.event, id=f"at {seconds}", time=time, **values)

    others = [made.event, at(1), at(-1, latitude=41), at(2), at(9, deleted=True), at(-301), at(299)]
    assert [one.id for one in neighbours_of(made.event, others)] == ["at -1", "at 2", "at 299"]


def test_the_command_is_told_of_neighbours_or_finds_them_in_its_catalogue(made, files, tmp_path):
    (both := tmp_path / "both.csv").write_text(event_csv(made.event, doublet(made, 8, 0)[1]))
    data = ("--waveforms", files / "waveforms.mseed", "--stations", files / "stations.xml")
    for words in ((files / "event.csv", "--neighbours", both), (both, "--id", made.event.id)):
        done = run("invert", *words, *data, "--no-figures", "--out", tmp_path / "result")
        assert done.returncode == 1 and "from those of second" in done.stdout
