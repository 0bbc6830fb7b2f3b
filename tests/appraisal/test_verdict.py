from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtinv
from mtinv.appraisal._shared_errors import SharedError
from mtinv.appraisal._verdict import Evidence, failed_criteria, grade, is_mw_valid
from mtinv.demo import TRUTH

SETTINGS = mtinv.load_settings()
GOOD = Evidence(
    variance_reduction=80, score=90, stations=8, traces=24, suspects=0, mw=4.5, mw_range=(4.4, 4.6),
    mechanism_deg=8, double_couple_percent=90, volume_gain=0, at_deepest=False,
    locator_magnitude=4.4, locator_depth_km=0, shared_error=SharedError("sign", 0.02, 0),
    interference=0, neighbour=None,
)  # fmt: skip


def changed(**values):
    return replace(GOOD, **values)


@pytest.mark.parametrize(
    ("evidence", "guard", "relaxed"),
    [
        (changed(variance_reduction=50), "above_variance_reduction", 49),
        (changed(stations=2), "min_stations", 2),
        (changed(traces=5), "min_traces", 5),
        (changed(score=59), "min_score", 50),
        (changed(mw=7.6), "max_magnitude_difference", 5),
        (changed(mw=8.6, locator_magnitude=None), "possible_mw", (1, 9)),
        (changed(mechanism_deg=50), "max_kagan_deg", 60),
        (changed(mw_range=(4, 5)), "max_mw_range", 1),
        (changed(volume_gain=0.8), "max_volume_gain", 0.9),
        (changed(double_couple_percent=40), "min_surface_dc", 30),
        (changed(suspects=8), "max_suspect_share", 0.5),
        (changed(interference=0.5, neighbour=TRUTH), "max_interference", 1),
        *(
            (changed(shared_error=SharedError(kind, 0.3, -8)), "max_shared_error", 0.5)
            for kind in ("time", "sign", "filter", "quantity")
        ),
        (changed(at_deepest=True), "reject_deepest", False),
    ],
)
def test_each_guard_gives_its_reason_and_is_a_setting(evidence, guard, relaxed):
    (reason,) = failed_criteria(evidence, SETTINGS.guards)
    assert f"guards.{guard} = " in str(reason)
    assert not failed_criteria(evidence, mtinv.load_settings(guards={guard: relaxed}).guards)


def test_a_volcanos_clvd_below_the_surface_is_no_blast():
    assert not failed_criteria(
        changed(double_couple_percent=10, locator_depth_km=5), SETTINGS.guards
    )


@pytest.mark.parametrize(
    ("evidence", "sure"),
    [
        (changed(mechanism_deg=80), True),
        (changed(mechanism_deg=80, variance_reduction=49), False),
        (changed(mechanism_deg=80, stations=2), False),
        (changed(mechanism_deg=80, score=30), False),
        (changed(mechanism_deg=80, shared_error=SharedError("quantity", 0.9, 0)), False),
        (changed(mechanism_deg=80, interference=1, neighbour=TRUTH), False),
        (changed(mw_range=(4, 5)), False),
    ],
)
def test_an_mw_stands_alone_only_if_nothing_but_the_mechanism_is_in_doubt(evidence, sure):
    reasons = failed_criteria(evidence, SETTINGS.guards)
    assert reasons and is_mw_valid(reasons, SETTINGS.guards) == sure
    assert not is_mw_valid(reasons, mtinv.load_settings(guards={"mw_alone": False}).guards)


def figures():
    return st.tuples(st.floats(0, 100), st.floats(0, 100), st.integers(1, 20), st.floats(0, 60))


@given(figures(), figures())
def test_the_grade_never_falls_when_the_evidence_improves(a, b):
    def graded(vr, score, stations, degrees):
        e = changed(variance_reduction=vr, score=score, stations=stations, mechanism_deg=degrees)
        return grade(e, not failed_criteria(e, SETTINGS.guards), SETTINGS.grades)

    better = (*map(max, a[:3], b[:3]), *map(min, a[3:], b[3:]))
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
