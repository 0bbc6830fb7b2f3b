import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import greens
import mtinv
from mtinv import MomentTensor
from mtinv.base._event import Polarity
from mtinv.source._rays import first_arrival
from tests.support.helpers import run

IBERIA = mtinv.load_model("iberia")
# The solver stops at 0.3 Hz. In an earth eight times as large, that is what 2.4 Hz is in ours.
SCALE = 8
DISTANCES = (6, 14, 25, 40, 70, 200)


@pytest.fixture(scope="module")
def functions():
    large = greens.VelocityModel(tuple((SCALE * layer[0], *layer[1:]) for layer in IBERIA.layers))
    return greens.compute(large, SCALE * np.array(DISTANCES), SCALE * np.array([8, 18, 50]))


def read_first_motions(functions, depth, tensor):
    """The sign with which each vertical first rises out of the quiet. It uses no travel time."""
    polarities = []
    for i, km in enumerate(DISTANCES):
        for azimuth in range(11 * i, 360 + 11 * i, 30):
            vertical = functions.seismograms(tensor.matrix, azimuth)[i, depth, 0]
            # This width leaves 0.2% at the solver's band edge, whose ringing runs ahead of P.
            velocity = gaussian_filter1d(vertical, 1.6, order=1, truncate=6)
            onset = np.argmax(np.abs(velocity) > 0.002 * np.abs(velocity).max())
            polarities.append(
                Polarity(f"S{i}-{azimuth}", int(np.sign(velocity[onset])), azimuth % 360, km)
            )
    return tuple(polarities)


@pytest.mark.parametrize("plane", [(30, 60, -80), (250, 80, 15), (120, 35, 70)])
@pytest.mark.parametrize(("depth", "depth_km"), [(0, 8), (1, 18), (2, 50)])
def test_the_solvers_own_first_motions_give_back_the_mechanism(
    made, functions, plane, depth, depth_km
):
    tensor = MomentTensor.from_plane(*plane)
    event = replace(
        made.event, depth_km=depth_km, polarities=read_first_motions(functions, depth, tensor)
    )
    found = mtinv.first_motions(event)
    assert mtinv.kagan_angle(found.best, tensor) < 20
    assert np.mean([reading.explained for reading in found.readings]) > 0.9
    assert first_arrival(IBERIA, depth_km, 200).kind == ("head" if depth_km < 31 else "direct")


def test_a_solution_reports_the_share_that_it_explains(made, functions, clean):
    polarities = read_first_motions(functions, 0, made.tensor)
    for sign, low, high in ((1, 0.9, 1), (-1, 0, 0.1)):
        picks = (
            *(replace(one, sign=sign * one.sign) for one in polarities),
            Polarity("XX.NOWHERE", 1),
        )
        solution = mtinv.invert(
            replace(made.event, depth_km=8, polarities=picks), made.stream, made.inventory
        ).solution
        assert low <= solution.first_motions.share_explained <= high
        assert (solution.status == "valid") == (sign == 1)
    assert clean.first_motions is None


def test_the_command_with_a_table(made, files, tmp_path):
    rows = [
        f"SYN{i};{word}"
        for i, word in enumerate(("U", "d", "+", "-", "C", "Dilatación", "?", "-1"), 1)
    ]
    table = tmp_path / "picks.csv"
    table.write_text("\n".join(["Estación;Polaridad", *rows, "LOST;U"]), "cp1252")
    command = ("polarity", files / "event.csv", "--table", table, "--out", tmp_path)
    assert "give --stations" in run(*command).stderr
    assert "No position for LOST" in run(*command, "--stations", files / "stations.xml").stdout
    report = json.loads((tmp_path / "polarity.json").read_text())
    assert [reading["sign"] for reading in report["readings"]] == [1, -1, 1, -1, 1, -1, -1]
    assert len(report["family"]) > 1 and (tmp_path / "polarity.png").exists()
    table.write_text("station,polarity\nSYN1,maybe")
    assert "line 2: the polarity 'maybe'" in run(*command).stderr
