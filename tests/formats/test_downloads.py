import io
import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
from matplotlib.path import Path
from obspy.io.quakeml.core import _validate

import mtinv
from mtinv import MomentTensor
from mtinv.figures._beachball import compressions, nodal_line, project
from mtinv.figures._figures import png
from mtinv.formats._catalogue import csv_line
from mtinv.formats._downloads import downloads
from mtinv.inputs.events._forms import parse_catalogue


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"id": "smi:a/b c?d=<e>", "place": "<b>&ñ", "depth_km": None, "magnitude": None},
        {"id": "7"},
    ],
)
def test_quakeml_passes_the_relaxng_schema_and_reads_back(clean, change):
    solution = clean.model_copy(update={"event": replace(clean.event, **change)})
    raw = downloads(solution, "IGN")["solution.xml"].encode()
    assert _validate(io.BytesIO(raw), verbose=True)
    (event,) = obspy.read_events(io.BytesIO(raw))
    mechanism = event.preferred_focal_mechanism()
    moment = mechanism.moment_tensor
    assert {name: moment.tensor[f"m_{name[1:]}"] for name in clean.tensor_nm} == pytest.approx(
        clean.tensor_nm
    )
    assert (moment.scalar_moment, moment.variance_reduction) == pytest.approx(
        (clean.m0_nm, clean.variance_reduction)
    )
    assert (
        moment.double_couple == pytest.approx(clean.percent["dc"] / 100)
        and moment.inversion_type == "zero trace"
    )
    assert moment.derived_origin_id.get_referred_object().depth == 1000 * clean.depth_km
    assert event.preferred_magnitude().origin_id == moment.derived_origin_id
    assert mechanism.principal_axes.t_axis.length > 0 > mechanism.principal_axes.p_axis.length


def test_our_own_quakeml_triggers_nothing_new(clean):
    assert parse_catalogue(downloads(clean)["solution.xml"].encode(), "f").events == (clean.event,)


def test_text_formats_are_in_dyn_cm(clean):
    files = downloads(clean)
    (event,) = obspy.read_events(io.BytesIO(files["CMTSOLUTION"].encode()), format="CMTSOLUTION")
    tensor = event.focal_mechanisms[0].moment_tensor.tensor
    assert (tensor.m_rr, tensor.m_tp) == pytest.approx(
        (clean.tensor_nm["mrr"], clean.tensor_nm["mtp"]), rel=1e-5
    )
    assert event.preferred_origin().depth == 1000 * clean.depth_km
    *numbers, _ = files["psmeca.txt"].split()
    longitude, latitude, depth, *parts, exponent, _, _ = map(float, numbers)
    assert (latitude, longitude, depth) == (*clean.event.epicentre, clean.depth_km)
    expected = [1e7 * clean.tensor_nm[name] for name in ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp")]
    assert np.array(parts) * 10**exponent == pytest.approx(expected, abs=1e-4 * 10**exponent)


def test_the_bulletin_of_igns_tensor_has_igns_figures(clean, shared):
    tensor = MomentTensor(*(1e13 * np.array([-6.8, 12.67, -5.86, 10.44, 8.52, 5.83])))
    values = dict(clean) | {
        "tensor_nm": tensor.rtp,
        "m0_nm": tensor.m0_nm,
        "mw": tensor.mw,
        "percent": tensor.percent,
    }
    solution = mtinv.Solution(
        **values | {"nodal_planes": [plane._asdict() for plane in tensor.nodal_planes]}
    )
    published = (shared / "data/events/galicia-2018/published.txt").read_text("utf-8").splitlines()
    ours = downloads(solution)["bulletin.txt"]
    fields = ("Mw", "M0", "m", "Porcentaje", "Azimut", "Buzamiento", "Deslizamiento")
    assert [
        line for line in published if line.startswith(fields) and line.strip() not in ours
    ] == []


def test_solution_json_keeps_the_contract_and_reads_back(clean, tmp_path):
    values = json.loads(clean.to_json())
    assert (
        values["format_version"] == 3 and values["event"]["time"] == "2024-05-17T09:30:00.400000Z"
    )
    assert values["axes"]["b"].keys() == {"azimuth", "plunge", "value_nm"}
    assert values["stations"][0].keys() >= {
        "id",
        "used",
        "reason",
        "distance_km",
        "azimuth",
        "shift_s",
        "variance_reduction",
    }
    (tmp_path / "solution.json").write_text(clean.to_json(), "utf-16")
    assert mtinv.read_solution(tmp_path) == clean
    (tmp_path / "solution.json").write_text(json.dumps(values | {"format_version": 4}))
    with pytest.raises(mtinv.InputError, match="needs a newer mtinv"):
        mtinv.read_solution(tmp_path)


def test_text_stays_text_in_csv():
    assert (
        csv_line(["=1+1", "@a", "-x", -1.5, 'a,"b"', None]) == '\'=1+1,\'@a,\'-x,-1.5,"a,""b""",\n'
    )


@pytest.mark.parametrize(
    "tensor",
    [
        MomentTensor.from_plane(164, 90, -32),
        MomentTensor.from_plane(20, 40, 90, 1e22),
        MomentTensor(0, 0, 0, 0, 0, 1),
        MomentTensor(-1, -1, 2, 0, 0, 0),
        MomentTensor(1, 1, -2, 0, 0, 0),
        MomentTensor(1, 1, 1, 0, 0, 0),
        MomentTensor(-1, -1, -1, 0, 0, 0),
    ],
)
def test_the_ball_is_filled_where_the_first_motion_is_up(tensor):
    rings = [Path(ring) for ring in compressions(tensor)]
    for azimuth, takeoff in np.random.default_rng(0).uniform((0, 0), (360, 180), (300, 2)):
        a, i = np.radians([azimuth, takeoff])
        ray = np.array([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)])
        amplitude = ray @ tensor.matrix @ ray / tensor.m0_nm
        if abs(amplitude) > 0.05 and abs(takeoff - 90) > 1:
            assert sum(ring.contains_point(project(azimuth, takeoff)) for ring in rings) % 2 == (
                amplitude > 0
            )


def test_a_plane_that_dips_east_bulges_east():
    line = nodal_line(MomentTensor.from_plane(0, 60, 90).nodal_planes[0])
    assert line[[0, 30, -1]] == pytest.approx(
        np.array([[0, 1], project(90, 30), [0, -1]]), abs=1e-9
    )


def test_figures_take_any_text(result):
    odd = result.solution.model_copy(
        update={"event": replace(result.solution.event, id="$\\oops{$")}
    )
    for figure in (
        replace(result, solution=odd).plot_fits(),
        replace(result, solution=odd).plot_depths(),
    ):
        assert png(figure).startswith(b"\x89PNG")
