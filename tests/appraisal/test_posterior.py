from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

import mtinv
from mtinv import MomentTensor
from mtinv.appraisal._posterior import _sum_over_shifts, independent_data, log_first_motions
from mtinv.appraisal._sampling import draw_samples
from mtinv.appraisal._uncertainty import plane_ranges
from mtinv.base import Polarity
from mtinv.inversion import ShiftModel, coefficients_of
from mtinv.source import tensor_angles
from mtinv.source._tensor import double_couples
from tests.support.helpers import assert_close, guards_failed, perfect_records
from tests.support.windows import window_set

EXPLOSION = MomentTensor.from_matrix(1e16 * np.eye(3))


@pytest.mark.parametrize(
    ("tensor", "depth_km", "source"),
    [
        (MomentTensor.from_matrix(1e16 * np.diag([-1, -1, 2])), 6, "deviatoric"),
        (MomentTensor.from_matrix(1e16 * np.diag([2, -1, -1])), 12, "deviatoric"),
        (MomentTensor.from_matrix(1e16 * np.diag([3, 1, 1])), 6, "full"),
        (EXPLOSION, 3, "full"),
        (MomentTensor.from_plane(40, 55, 70, 1e16), 1, "deviatoric"),
    ],
)
def test_perfect_records_of_a_volcanos_sources_are_valid(tensor, depth_km, source):
    solution = mtinv.invert(*perfect_records(tensor, depth_km), source=source).solution
    assert solution.status == "valid", solution.reasons
    assert (
        solution.depth_km == depth_km and tensor_angles(tensor.matrix, solution.tensor.matrix) < 5
    )


def test_an_explosion_does_not_pass_for_a_deviatoric_source():
    solution = mtinv.invert(*perfect_records(EXPLOSION, 3)).solution
    assert "max_volume_gain" in guards_failed(solution) and not solution.mw_valid


def test_the_ranges_are_those_of_the_stored_ensemble(clean):
    members, u = clean.ensemble, clean.uncertainty
    assert len(members.tensors) == 400 and len(members.shifts_s) == len(clean.used_stations)
    turns = [mtinv.kagan_angle(clean.tensor, one) for one in members.tensors]
    assert np.quantile(turns, 0.9) == pytest.approx(u.kagan_deg, abs=0.05)
    assert np.quantile(members.mw, [0.05, 0.95]) == pytest.approx(u.mw, abs=0.002)
    assert [one.mw for one in members.tensors] == pytest.approx(members.mw, abs=0.002)
    for values in (members.depth_km, members.north_km, members.shifts_s["XX.SYN8"]):
        assert np.std(values) > 0


@pytest.mark.parametrize(
    ("second", "correlation"),
    [
        ({"station_id": "XX.B"}, 0),
        ({"component": "T"}, 0),
        ({"band_hz": (0.04, 0.08)}, 0.3),
        ({"band_hz": (0.02 * 2**0.5, 0.04 * 2**0.5)}, 0.65),
    ],
)
def test_the_number_of_independent_data_in_two_windows(second, correlation):
    found = independent_data(window_set({}, second), np.ones(2))
    assert found == pytest.approx(5.6 * 2 / (1 + correlation))


def test_the_sum_over_shifts_is_that_of_students_t():
    random = np.random.default_rng(0)
    correlation = random.normal(size=(2, 3, 5, 9)).astype(np.float32)
    m, expected, weights = random.normal(size=(4, 5)), random.normal(size=(4, 3)), np.r_[1, 2, 0.5]
    shifts, depth = np.tile(np.arange(-4.0, 5), (3, 1)), np.array([0, 1, 1, 0])
    limits = np.array([(0, 8)] * 3)
    found, likeliest = _sum_over_shifts(correlation, weights, depth, m, shifts, expected, limits)
    terms = np.exp(np.einsum("s,pi,psik->psk", weights, m, correlation[depth]))
    terms *= stats.t(4).pdf(shifts - expected[..., None]) / stats.t(4).pdf(0)
    assert found == pytest.approx(np.log(terms.sum(axis=2)).sum(axis=1), abs=1e-3)
    assert np.array_equal(likeliest, terms.argmax(axis=2))


def test_the_samples_follow_the_density(result, monkeypatch):
    """Against importance sampling, with none of the errors that are added afterwards."""
    posteriors = []
    monkeypatch.setattr(
        "mtinv.appraisal.draw_samples", lambda *a: posteriors.append(a[0]) or draw_samples(*a)
    )
    monkeypatch.setattr("mtinv.appraisal._sampling._SHARED_MISFIT", 0)
    mtinv.rerun(result, use=["SYN1", "SYN2", "SYN4"], depths_km=[13])
    rules = mtinv.load_settings(uncertainty={"samples": 2000, "common_mw": 0}).uncertainty
    (posterior,) = posteriors
    drawn = coefficients_of(draw_samples(posterior, rules, 10.7).tensors)[:, :5]
    (x,), covariance = posterior.shift_model.regress(posterior.fit.shifts_s[None])
    proposals = [
        stats.multivariate_t(mean, 2 * spread, df=5, seed=seed)
        for seed, (mean, spread) in enumerate([(drawn.mean(0), np.cov(drawn.T)), (x, covariance)])
    ]
    m, x = (one.rvs(60_000) for one in proposals)
    log_weights = posterior.log_density(np.c_[m, np.full(len(m), 13), x])
    log_weights -= proposals[0].logpdf(m) + proposals[1].logpdf(x)
    weights = np.exp(log_weights - log_weights.max())
    drawn, m = (one / np.linalg.norm(one, axis=1, keepdims=True) for one in (drawn, m))
    assert drawn.mean(axis=0) == pytest.approx(np.average(m, 0, weights), abs=0.01)
    assert drawn.std(axis=0) == pytest.approx(
        np.cov(m.T, aweights=weights).diagonal() ** 0.5, rel=0.15
    )


def test_the_probability_of_a_first_motion():
    thrust = MomentTensor.from_plane(0, 45, 90).matrix[None]
    readings = [
        Polarity("A", 1, 0, None, 0),
        Polarity("A", -1, 0, None, 0),
        Polarity("A", 1, 90, None, 45),
    ]
    found = [np.exp(log_first_motions(thrust, [one]))[0] for one in readings]
    assert found == pytest.approx([0.9, 0.1, 0.5], abs=0.002)


def test_a_slow_crust_does_not_pass_for_a_delay_that_all_stations_share():
    travel_s = np.array([10.0, 40, 70, 100])
    design, zeros = np.c_[np.zeros((4, 2)), np.full(4, 1.5), 0.04 * travel_s], np.zeros(4)
    model = ShiftModel(design, zeros, zeros, zeros[:2], np.full(4, 0.5), zeros, np.ones(4, bool))
    assert model.common_delay_s(np.full(4, 5.0)) == pytest.approx((5, 1.57), abs=0.03)
    assert abs(model.common_delay_s(0.06 * travel_s)[0]) < 0.1


@pytest.mark.parametrize("plane", [(358, 88, 178), (100, 40, -90), (2, 60, 5)])
def test_the_ranges_of_a_planes_angles_pass_through_north_and_the_vertical(plane):
    angles = np.array(plane) + np.random.default_rng(0).normal(0, (3, 5, 7), (4000, 3))
    own = min(
        MomentTensor.from_plane(*plane).nodal_planes, key=lambda one: abs(one.strike - plane[0])
    )
    found = plane_ranges(own, double_couples(*angles.T))
    expected = np.quantile(angles, [0.05, 0.95], axis=0).T
    assert np.array([found.strike, found.dip, found.rake]) == pytest.approx(expected, abs=0.01)


def test_the_ranges_of_angles_and_shares_hold_the_truth(made, clean):
    for plane, ranges in zip(made.tensor.nodal_planes, clean.uncertainty.nodal_planes):
        assert all(low < angle < high < low + 30 for angle, (_, (low, high)) in zip(plane, ranges))
    shares = clean.uncertainty.percent
    assert 60 < shares["dc"][0] < shares["dc"][1] and shares["iso"] == pytest.approx(
        (0, 0), abs=1e-6
    )


def test_a_full_tensor_says_whether_its_change_of_volume_is_significant(result, clean):
    assert clean.uncertainty.volume_change_significant is None
    assert "volume is not significant" in mtinv.rerun(result, source="full").summary()
    crack = MomentTensor.from_matrix(1e16 * np.diag([3, 1, 1]))
    found = mtinv.invert(*perfect_records(crack, 6), source="full").solution
    low, high = found.uncertainty.percent["iso"]
    assert found.uncertainty.volume_change_significant and low < crack.percent["iso"] < high


@pytest.mark.parametrize("less", [["*:RT"], ["*:T"], ["*:ZR"], ["SYN[1458]"], ["SYN[34678]"]])
def test_less_evidence_does_not_narrow_the_range(result, clean, less):
    found = mtinv.rerun(result, exclude=less).solution
    assert found.uncertainty.mechanism_deg > clean.uncertainty.mechanism_deg


def test_half_of_the_stations_give_a_wider_range_on_average(result, clean):
    """The half that agrees best with itself may give a narrower one: it shows a smaller error."""
    halves = [mtinv.rerun(result, exclude=[one]).solution for one in ("SYN[2367]", "SYN[1458]")]
    ranges_deg = [half.uncertainty.mechanism_deg for half in halves]
    assert np.mean(ranges_deg) > clean.uncertainty.mechanism_deg


@pytest.mark.parametrize("code", range(1, 9))
def test_small_changes_do_not_flip_a_well_recorded_event(made, clean, code):
    random = np.random.default_rng(code)
    event = replace(
        made.event,
        time=made.event.time + timedelta(seconds=random.uniform(-1, 1)),
        latitude=made.event.latitude + random.uniform(-0.02, 0.02),
        magnitude=made.event.magnitude + random.uniform(-0.3, 0.3),
    )
    solution = mtinv.invert(event, made.stream, made.inventory, exclude=[f"SYN{code}"]).solution
    assert_close(solution, clean, clean.uncertainty.kagan_deg, 0.03)
    assert solution.grade == clean.grade
