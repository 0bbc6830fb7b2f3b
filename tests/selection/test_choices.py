"""What an analyst fixes does what it says, by either method."""

import numpy as np
import pytest

import mtinv
from tests.support.helpers import assert_same, components, station, windows


@pytest.fixture(params=["result", "classic"])
def first(request):
    return request.getfixturevalue(request.param)


def test_using_the_stations_that_were_chosen_changes_nothing(first):
    use = [one.id for one in first.solution.used_stations]
    assert_same(mtinv.rerun(first, use=use).solution, first.solution)


def test_comparing_a_model_with_itself_changes_nothing(first):
    (same,) = mtinv.compare_models(first, ["iberia"]).results.values()
    assert_same(same.solution, first.solution)


@pytest.mark.parametrize("method", ["multiband", "classic"])
def test_a_chosen_station_must_still_pass_the_noise(made, stream, method):
    random = np.random.default_rng(0)
    for trace in stream.select(station="SYN4"):
        trace.data = trace.data + random.normal(0, 3e5, len(trace))
    use = ["SYN1", "SYN2", "SYN3", "SYN4"]
    chosen = mtinv.invert(made.event, stream, made.inventory, use=use, method=method)
    assert "noisy" in station(chosen.solution, "SYN4").reason
    assert chosen.solution.variance_reduction > 90
    assert station(mtinv.rerun(chosen, screen_use=False).solution, "SYN4").windows


def test_excluding_a_recorded_channel_leaves_the_other_one_unrotated(first):
    solution = mtinv.rerun(first, exclude=["SYN2:N"]).solution
    assert components(solution, "SYN2") == "ZE" and components(solution, "SYN3") == "ZRT"
    assert "component 1" in mtinv.rerun(first, exclude=["SYN2:1"]).solution.notes[0]


def test_a_components_shift_is_its_own(first):
    before = station(first.solution, "SYN2").shift_s
    after = station(mtinv.rerun(first, shifts_s={"SYN2:T": before + 1.5}).solution, "SYN2")
    shifts = {trace.component: trace.shift_s for trace in after.traces}
    assert shifts["T"] == before + 1.5 and shifts["Z"] == shifts["R"] != shifts["T"]


def test_a_components_weight_is_its_own(first):
    before = windows(first.solution, "SYN1")
    after = windows(mtinv.rerun(first, weights={"SYN1:T": 0.25}).solution, "SYN1")
    ratios = {(name, round(after[name, band] / old, 6)) for (name, band), old in before.items()}
    assert ratios == {("Z", 1), ("R", 1), ("T", 0.25)}


def test_one_band_holds_for_every_trace(first):
    solution = mtinv.rerun(first, band_hz=(0.03, 0.06)).solution
    assert {one.band_hz for s in solution.stations for one in s.windows} == {(0.03, 0.06)}


def test_a_rerun_by_the_other_method_is_as_a_first_run_by_it(result, classic):
    assert mtinv.rerun(result, method="classic").solution == classic.solution
    assert mtinv.rerun(classic, method=None).solution == result.solution


def test_the_tensor_has_the_solutions_mw_constant(result):
    settings = mtinv.load_settings(inversion={"mw_constant": 10.7333})
    solution = mtinv.rerun(result, settings=settings).solution
    assert solution.tensor.mw == pytest.approx(solution.mw) != result.solution.mw
