import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mtinv import InputError, MomentTensor, kagan_angle
from mtinv.source._rays import ray_directions

planes = st.tuples(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
tensors = st.integers(0, 10**6).map(
    lambda seed: MomentTensor(*np.random.default_rng(seed).normal(size=6))
)
rotations = st.integers(0, 10**6).map(
    lambda seed: Rotation.from_quat(np.random.default_rng(seed).normal(size=4))
)


def turned(tensor, rotation):
    return MomentTensor.from_matrix(rotation.as_matrix() @ tensor.matrix @ rotation.as_matrix().T)


def between_lines(a, b):
    """Each is an azimuth and an angle from straight down."""
    first, second = ray_directions(*np.array([a, b]).T)
    return np.degrees(np.arccos(min(abs(first @ second), 1)))


def test_published_tensors_give_their_planes_axes_and_moments(shared):
    published = json.loads((shared / "data" / "tensors.json").read_text())["solutions"]
    assert len(published) == 40
    for one in published:
        tensor = MomentTensor(**{name: value / 1e7 for name, value in one["m_ned_dyncm"].items()})
        assert tensor.m0_nm == pytest.approx(one["m0_dyncm"] / 1e7, rel=0.01), one["id"]
        for plane in one["planes"]:
            assert kagan_angle(tensor, MomentTensor.from_plane(*plane)) < 1.5, one["id"]
            assert min(between_lines(ours[:2], plane[:2]) for ours in tensor.nodal_planes) < 1.5, (
                one["id"]
            )
        for name, axis in (one["axes"] or {}).items():
            ours = tensor.axes[name.lower().replace("n", "b")]
            assert (
                between_lines(
                    (ours.azimuth, 90 - ours.plunge), (axis["azimuth"], 90 - axis["plunge"])
                )
                < 1.5
            )
        if "pdc" in one:
            assert tensor.percent["dc"] == pytest.approx(one["pdc"], abs=1)
        if "m_rtp_dyncm" in one:
            assert tensor.rtp == pytest.approx({k: v / 1e7 for k, v in one["m_rtp_dyncm"].items()})


def test_aki_and_richards_conventions():
    assert MomentTensor.from_plane(0, 90, 0).matrix == pytest.approx(
        np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    )
    thrust = MomentTensor.from_plane(0, 45, 90, 1.122e18)
    assert thrust.axes["t"].plunge == pytest.approx(90)
    assert thrust.axes["p"].azimuth % 180 == pytest.approx(90)
    assert thrust.mw == pytest.approx(6, abs=1e-3)
    styles = [
        MomentTensor.from_plane(30, *rest).faulting
        for rest in ((45, 90), (45, -90), (90, 0), (50, 20))
    ]
    assert styles == ["reverse", "normal", "strike-slip", "oblique"]


@given(planes, st.floats(0, 22))
def test_both_planes_rebuild_the_double_couple(plane, exponent):
    tensor = MomentTensor.from_plane(*plane, 10**exponent)
    assert tensor.m0_nm == pytest.approx(10**exponent)
    assert tensor.percent["dc"] == pytest.approx(100)
    for found in tensor.nodal_planes:
        assert 0 <= found.strike < 360 and 0 <= found.dip <= 90 and -180 <= found.rake <= 180
        assert MomentTensor.from_plane(*found).matrix == pytest.approx(
            tensor.matrix / 10**exponent, abs=1e-6
        )


@given(tensors, rotations)
def test_rotation_changes_no_invariant(tensor, rotation):
    other = turned(tensor, rotation)
    assert (other.m0_nm, other.epsilon, *other.lune) == pytest.approx(
        (tensor.m0_nm, tensor.epsilon, *tensor.lune)
    )
    assert other.percent == pytest.approx(tensor.percent)
    assert sum(other.percent.values()) == pytest.approx(100) and min(other.percent.values()) >= 0
    assert MomentTensor.from_rtp(**other.rtp) == other


@given(tensors, tensors, tensors)
def test_the_kagan_angle_is_a_distance(a, b, c):
    assert kagan_angle(a, a) < 1e-4
    assert 0 <= kagan_angle(a, b) <= 120
    assert kagan_angle(a, b) == pytest.approx(kagan_angle(b, a))
    assert kagan_angle(a, c) <= kagan_angle(a, b) + kagan_angle(b, c) + 1e-6


@given(tensors, rotations, st.floats(1, 89))
def test_the_kagan_angle_of_a_turn_under_90_degrees_is_that_turn(tensor, about, degrees):
    rotation = Rotation.from_rotvec(about.apply([np.radians(degrees), 0, 0]))
    assert kagan_angle(tensor, turned(tensor, rotation)) == pytest.approx(degrees, abs=1e-4)


@pytest.mark.parametrize("scale", [1, 1e22])
@pytest.mark.parametrize(
    ("values", "shares", "lune"),
    [
        ((0, 0, 0, 0, 0, 1), (100, 0, 0), (0, 0)),
        ((-1, -1, 2, 0, 0, 0), (0, 100, 0), (-30, 0)),
        ((1, 1, 1, 0, 0, 0), (0, 0, 100), (0, 90)),
        (
            MomentTensor.from_plane(164, 90, -32).matrix[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)],
            (100, 0, 0),
            (0, 0),
        ),
    ],
    ids=["only Myz", "CLVD", "explosion", "vertical plane"],
)
def test_singular_tensors(values, shares, lune, scale):
    tensor = MomentTensor(*(scale * np.array(values, float)))
    assert np.isfinite(
        [tensor.mw, *np.ravel(tensor.nodal_planes), *np.ravel([*tensor.axes.values()])]
    ).all()
    assert tuple(tensor.percent.values()) == pytest.approx(shares, abs=1e-6)
    assert tensor.lune == pytest.approx(lune, abs=1e-6)
    if shares[0]:
        for plane in tensor.nodal_planes:
            assert MomentTensor.from_plane(*plane).matrix == pytest.approx(
                tensor.matrix / scale, abs=1e-9
            )


@pytest.mark.parametrize("value", [0, np.nan])
def test_an_empty_tensor_is_refused(value):
    with pytest.raises(InputError):
        MomentTensor(value, 0, 0, 0, 0, 0)
