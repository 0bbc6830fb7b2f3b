"""Velocity models as other programs save them, and the sea."""

import numpy as np
import pytest
from obspy.taup import TauPyModel

import greens
from greens import GreensError, VelocityModel, parse_model, read_model
from mtinv import load_model
from mtinv.source import first_arrival

CRUST = [(11, 6.1, 3.49), (20, 6.4, 3.66), (0, 8.0, 4.57)]
HEADING = "depth of layer top(km)   Vp(km/s)    Vs(km/s)    Rho(g/cm**3)    Qp     Qs\n"
ROWS = "0 6.1 3.49 2.75 600 300\n11 6.4 3.66 2.83 600 300\n31 8.0 4.57 3.3 600 300\n"
PROFILE = "0 6.1 3.49 2.75\n11 6.1 3.49 2.75\n11 6.4 3.66 2.83\n31 6.4 3.66 2.83\n"
VELEST_P = (
    " Sierra 1D\n 4        vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)\n"
    " 6.10       -3.00    1.000   P-VELOCITY MODEL\n 6.10        0.00    1.000\n"
    " 6.40       11.00    1.000\n 8.00       31.00    1.000\n"
)
FILES = {
    "isola.dat": f"Crustal model\nnumber of layers \n   3\nParameters\n{HEADING}{ROWS}{'*' * 70}\n",
    "gisola.vz": f"Crustal model     Sierra\n{HEADING}{ROWS}",
    "velest.mod": VELEST_P + " 3\n 3.49 -3.00 1.000 S-VELOCITY MODEL\n 3.66 11 1\n 4.57 31 1\n",
    "nlloc.in": "CONTROL 1 54321\n# LAYER depth, Vp_top, Vp_grad\nLAYER -2 6.1 0 3.49 0 2.7 0\n"
    "LAYER 11.0 6.4 0.00 3.66 0.00 2.7 0.0\nLAYER 31 8 0 4.57 0 2.7 0\nVGTYPE P\n",
    "sierra.nd": f"{PROFILE}mantle\n31 8 4.57 3.3\n600 8 4.57 3.3\nouter-core\n2891 8 0 9.9\n",
    "sierra.tvel": f"sierra - P\n1991 - S\n{PROFILE}31 8 4.57 3.3\n",
    "renamed.txt": f"{PROFILE}mantle\n31 8 4.57 3.3\n",
}
SEA = VelocityModel([(3, 1.5, 0, 1.03, 1e5, 1e5), (0, 6.5, 3.7, 2.85, 1e5, 1e5)])


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_program_gives_the_same_crust(tmp_path, name, encoding):
    (tmp_path / name).write_text(FILES[name], encoding, newline="\r\n")
    assert [layer[:3] for layer in read_model(tmp_path / name).layers] == CRUST


def test_what_is_assumed_is_said():
    p_alone = parse_model(VELEST_P)
    assert p_alone.layers[2][2] == pytest.approx(8 / 1.73, abs=1e-4)
    assert "1.73" in p_alone.notes[0] and "above depth 0" in p_alone.notes[1]
    assert "Nafe-Drake" in " ".join(parse_model(FILES["nlloc.in"]).notes)


def test_a_gradient_keeps_its_vertical_time():
    model = parse_model("LAYER 0 5 0.1 3 0.05 2.7 0\nLAYER 20 8 0 4.5 0 2.7 0")
    assert np.diff(model.tops_km) @ (1 / model.vp_km_s[:-1]) == pytest.approx(
        np.log(7 / 5) / 0.1, rel=1e-3
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES["isola.dat"].replace("   3\n", "   4\n"), "announces 4 layers, and holds 3"),
        (FILES["gisola.vz"].replace("3.66", "3.b6"), "line 4: give the top"),
        (FILES["velest.mod"].replace(" 4.57 31 1\n", ""), "line 7: VELEST's form"),
        ("LAYER 0 6 0 3.5 0", "line 1: a LAYER has"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(text, message):
    with pytest.raises(GreensError, match=message):
        parse_model(text)


@pytest.mark.parametrize("name", ["ak135", "iasp91", "prem"])
def test_the_global_models_give_the_times_of_taup(name):
    theirs = TauPyModel(name).get_travel_times(12, 250 / 111.195, ["ttp"])[0].time
    assert first_arrival(load_model(name), 12, 250).time_s == pytest.approx(theirs, rel=0.005)


def test_water_is_read_in_any_units():
    for text in ("3 1.5 0\n0 6.5 3.7", "thickness_m vp vs\n3000 1500 0\n0 6500 3700"):
        assert parse_model(text).layers[0] == SEA.layers[0]


def test_shallow_water_is_the_limit_of_none():
    film = VelocityModel([(0.001, *SEA.layers[0][1:]), (0, 8, 4.5, 3.3, 600, 300)])
    wet, dry = greens.compute(film, [80], [9.001]).data, greens.compute(film.solid, [80], [9]).data
    assert np.abs(wet - dry).max() < 0.002 * np.abs(dry).max()


def test_the_sea_slows_rayleigh_waves_as_stoneleys_equation_says():
    """The equation is that of Ewing, Jardetzky and Press (1957) for a liquid on a half-space."""
    hertz, near_km, far_km = 0.06, 400, 410
    speeds = np.linspace(2.5, 3.5, 10_001)
    p, s = (np.sqrt(1 - (speeds / v) ** 2) for v in (6.5, 3.7))
    w = np.sqrt((speeds / 1.5) ** 2 - 1)
    load = 1.03 / 2.85 * (speeds / 3.7) ** 4 * p / w * np.tan(2 * np.pi * hertz / speeds * 3 * w)
    expected = speeds[np.abs(4 * p * s - (2 - (speeds / 3.7) ** 2) ** 2 - load).argmin()]

    functions = greens.compute(SEA, [near_km, far_km], [6])
    velocity = np.diff(functions.data[:, 0, greens.NAMES.index("ZEX")].astype(float))
    late = np.clip((functions.times_s[1:] - 85) / 20, 0, 1)  # after the P waves
    near, far = (velocity * late) @ np.exp(-2j * np.pi * hertz * functions.times_s[1:])
    found = 2 * np.pi * hertz * (far_km - near_km) / np.angle(near / far)
    assert expected < 3.35 and found == pytest.approx(expected, rel=0.01)


def test_under_water_depths_count_from_the_surface_and_stations_are_on_the_floor():
    assert first_arrival(SEA, 11, 6, "S").time_s == pytest.approx(10 / 3.7)
    with pytest.raises(GreensError, match="2 km is in the water"):
        greens.compute(SEA, [50], [2])
