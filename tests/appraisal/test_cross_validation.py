"""Whether a source explains the records, on evidence that the fit did not choose."""

import numpy as np
import pytest

import mtinv
from benchmarks.broken import FAULTS
from mtinv.appraisal._cross_validation import CrossValidation
from mtinv.demo._scenario import ring, scenario
from tests.support.helpers import guards_failed, same_data, station


def test_the_score():
    validation = CrossValidation(np.array([60, -20, 10]), np.array([80, 60, 20]), None, None)
    # (4800 - 1200 + 200) / (6400 + 3600 + 400), and three quarters of it with one broken station.
    assert [validation.score(0), validation.score(1)] == pytest.approx([36.54, 27.40], abs=0.01)


def test_a_prediction_is_that_of_a_run_without_the_station(result):
    whole = mtinv.rerun(result, use=["SYN1", "SYN2", "SYN5", "SYN8"]).solution
    held = same_data(whole)
    faint = {
        name: weight * (1e-9 if "SYN2" in name else 1) for name, weight in held["windows"].items()
    }
    without = station(mtinv.rerun(result, **held | {"windows": faint}).solution, "SYN2")
    own = station(whole, "SYN2")
    assert own.predicted_variance_reduction == pytest.approx(without.variance_reduction, abs=0.05)
    assert own.predicted_variance_reduction < own.variance_reduction


def test_trimming_does_not_raise_the_score(made, stream):
    for trace in stream.select(station="SYN3"):
        trace.data = trace.data + np.roll(trace.data, 440) - 0.8 * np.roll(trace.data, 820)
    trimmed = mtinv.invert(made.event, stream, made.inventory)
    whole = mtinv.rerun(trimmed, settings=mtinv.load_settings(weighting={"trim_share": 0})).solution
    assert trimmed.solution.variance_reduction > whole.variance_reduction + 2
    assert trimmed.solution.score == pytest.approx(whole.score, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_stations_that_each_record_another_mechanism_are_not_published(seed):
    random, made = np.random.default_rng(seed), scenario(layout=ring(12))
    for site in made.inventory[0]:
        other = scenario(plane=(random.uniform(0, 360), 65, 35), layout=ring(12)).stream
        for trace, own in zip(*(s.select(station=site.code) for s in (made.stream, other))):
            trace.data = own.data
    solution = mtinv.invert(made.event, made.stream, made.inventory).solution
    assert "min_score" in guards_failed(solution) and not solution.mw_valid


@pytest.mark.parametrize(
    "fault",
    ["reversed", "reversed vertical", "reversed horizontals", "reversed north",
     "swapped horizontals", "clock +30 s", "clock -30 s", "gain x5", "gain x100"],
)  # fmt: skip
def test_a_station_that_fits_once_it_is_mended_does_not_count(made, stream, clean, fault):
    FAULTS[fault](list(stream.select(station="SYN2")), 0, None)
    solution = mtinv.invert(made.event, stream, made.inventory).solution
    assert station(solution, "SYN2").fault_confirmed
    assert solution.score == pytest.approx(clean.score, abs=2)


def test_a_station_that_no_mending_makes_fit_counts_against_the_solution(made, stream, clean):
    for trace in stream.select(station="SYN2"):
        trace.data = -trace.data * (3 if trace.stats.channel == "BHZ" else 1)
    result = mtinv.invert(made.event, stream, made.inventory)
    for solution in (result.solution, mtinv.rerun(result).solution):
        assert station(solution, "SYN2").fault_confirmed is False
        assert solution.score == pytest.approx(clean.score * 7 / 8, abs=2)
