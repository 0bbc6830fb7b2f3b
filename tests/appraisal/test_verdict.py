from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtinv
from mtinv.appraisal._verdict import Evidence, failed_criteria, grade, is_mw_valid
from mtinv.solution._solution import Uncertainty

SETTINGS = mtinv.load_settings()
SURE = Uncertainty(
    mw=(4.4, 4.6), depth_km=(8, 12), kagan_deg=8, leave_one_out_deg=3, leave_one_out_mw=0.01,
    condition_number=3, azimuthal_gap_deg=90, relative_error=0.1, depth_at_edge=False,
)  # fmt: skip
GOOD = Evidence(80, 8, 24, 0, 4.5, 4.4, False, (0, 1.0), SURE)


def changed(**values):
    doubts = {name: values.pop(name) for name in list(values) if name in Uncertainty.model_fields}
    return replace(GOOD, uncertainty=SURE.model_copy(update=doubts), **values)


@pytest.mark.parametrize(
    ("evidence", "guard", "relaxed"),
    [
        (changed(variance_reduction=50), "above_variance_reduction", 49),
        (changed(stations=2), "min_stations", 2),
        (changed(traces=5), "min_traces", 5),
        (changed(condition_number=199), "max_condition_number", 200),
        (replace(GOOD, mw=7.6), "max_magnitude_difference", 5),
        (replace(GOOD, mw=8.6, locator_magnitude=None), "possible_mw", (1, 9)),
        (changed(kagan_deg=50), "max_kagan_deg", 60),
        (changed(azimuthal_gap_deg=345), "max_gap_deg", 350),
        (replace(GOOD, uncertainty=SURE.model_copy(update={"mw": (4, 5)})), "max_mw_range", 1),
        (changed(volume_gain=0.8), "max_volume_gain", 0.9),
        (changed(delay_s=-8), "max_delay_s", 9),
        (changed(suspects=8), "max_suspect_share", 0.5),
        (changed(other_origin=(-25, 2.0)), "max_other_origin_ratio", 3),
        (changed(at_deepest=True), "reject_deepest", False),
    ],
)
def test_each_guard_gives_its_reason_and_is_a_setting(evidence, guard, relaxed):
    (reason,) = failed_criteria(evidence, SETTINGS.guards)
    assert f"guards.{guard} = " in str(reason)
    assert not failed_criteria(evidence, mtinv.load_settings(guards={guard: relaxed}).guards)


@pytest.mark.parametrize(
    ("evidence", "guard"),
    [
        (changed(condition_number=50), "max_condition_number"),
        (changed(kagan_deg=30, azimuthal_gap_deg=280), "max_one_sided_kagan_deg"),
        (changed(leave_one_out_deg=70), "max_leave_one_out_deg"),
    ],
)
def test_the_classic_method_keeps_the_guards_that_the_ensemble_replaces(evidence, guard):
    (reason,) = failed_criteria(evidence, mtinv.load_settings(manual={"method": "classic"}).guards)
    assert f"guards.{guard} = " in str(reason) and not failed_criteria(evidence, SETTINGS.guards)


@pytest.mark.parametrize(
    ("evidence", "sure"),
    [
        (changed(kagan_deg=80), True),
        (changed(kagan_deg=80, variance_reduction=49), False),
        (changed(kagan_deg=80, stations=2), False),
        (replace(GOOD, uncertainty=SURE.model_copy(update={"mw": (4, 5)})), False),
    ],
)
def test_an_mw_stands_alone_only_if_nothing_but_the_mechanism_is_in_doubt(evidence, sure):
    reasons = failed_criteria(evidence, SETTINGS.guards)
    assert reasons and is_mw_valid(reasons, SETTINGS.guards) == sure
    assert not is_mw_valid(reasons, mtinv.load_settings(guards={"mw_alone": False}).guards)


def figures():
    return st.tuples(
        st.floats(0, 100), st.integers(1, 20), st.floats(0, 360), st.floats(0, 60), st.floats(0, 60)
    )


@given(figures(), figures())
def test_the_grade_never_falls_when_the_evidence_improves(a, b):
    def graded(vr, stations, gap, kagan, left_out):
        e = changed(
            variance_reduction=vr,
            stations=stations,
            azimuthal_gap_deg=gap,
            kagan_deg=kagan,
            leave_one_out_deg=left_out,
        )
        return grade(e, not failed_criteria(e, SETTINGS.guards), SETTINGS.grades)

    better = (*map(max, a[:2], b[:2]), *map(min, a[2:], b[2:]))
    assert graded(*better) <= min(graded(*a), graded(*b))


def test_ranges_hold_the_truth_and_widen_with_fewer_stations(made, result, clean):
    u = clean.uncertainty
    assert u.mw[0] < made.tensor.mw < u.mw[1] and u.depth_km[0] < 13 < u.depth_km[1]
    assert mtinv.kagan_angle(clean.tensor, made.tensor) < u.kagan_deg < 15
    few = mtinv.rerun(result, use=["SYN1", "SYN5", "SYN8"]).solution.uncertainty
    for name in ("kagan_deg", "leave_one_out_deg", "relative_error", "azimuthal_gap_deg"):
        assert getattr(few, name) > getattr(u, name)


def test_one_station_gives_a_rejected_solution_and_no_error(result):
    solution = mtinv.rerun(result, use=["SYN1:T"]).solution
    assert solution.status == "rejected" and "Too few stations" in " ".join(solution.reasons)


def test_with_few_stations_a_misfit_that_they_share_widens_the_range(made, stream):
    def rotation():
        few = mtinv.invert(made.event, stream, made.inventory, use="SYN1,SYN2,SYN3").solution
        return few.uncertainty.kagan_deg, few.uncertainty.leave_one_out_deg

    before, _ = rotation()
    for trace in stream:  # an echo, as from a basin under every station
        trace.data = trace.data + 0.5 * np.roll(trace.data, 20 * 12)
    after, between_stations = rotation()
    assert after > 1.5 * max(before, between_stations)
