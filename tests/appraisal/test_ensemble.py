from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import mtinv
from mtinv import MomentTensor
from mtinv.appraisal._ensemble import _turned
from mtinv.inversion import BASIS_TENSORS, tensors_from
from mtinv.source import tensor_angles
from tests.support.helpers import assert_close, guards_failed, perfect_records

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


def test_a_station_at_a_greater_azimuth_sees_the_tensor_turned_back():
    coefficients = np.random.default_rng(0).normal(size=len(BASIS_TENSORS))

    def radiated(values, azimuth):
        ray = np.array([np.cos(azimuth), np.sin(azimuth), 0.7])
        return ray @ tensors_from(values) @ ray

    seen = _turned(np.array(0.3), len(BASIS_TENSORS)) @ coefficients
    assert radiated(seen, 1.0) == pytest.approx(radiated(coefficients, 1.3))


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
