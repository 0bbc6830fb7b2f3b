from dataclasses import replace

import pytest

import mtinv
from mtinv.demo._scenario import TRUTH, scenario
from tests.support.helpers import assert_close, station


def test_a_model_of_ones_own_needs_no_library(result, clean, tmp_path, monkeypatch):
    monkeypatch.setenv("MTINV_CACHE", str(tmp_path))
    direct = mtinv.rerun(result, model=mtinv.load_model("iberia")).solution
    assert_close(direct, clean, 0.2, 0.002)
    assert direct.model.grid is None and not list(tmp_path.iterdir())


def test_near_stations_and_deep_sources_on_request():
    made = scenario(
        replace(TRUTH, depth_km=300, magnitude=5.5),
        layout=((0, 15), (80, 120), (170, 200), (260, 260), (310, 90)),
    )
    refused = mtinv.invert(replace(made.event, depth_km=280), made.stream, made.inventory)
    assert refused.solution.status == "no_solution"
    deep = mtinv.rerun(refused, depths_km=range(240, 361, 20), min_distance_km=10).solution
    assert station(deep, "SYN1").used and deep.depth_km == pytest.approx(300, abs=20)
    assert mtinv.kagan_angle(deep.tensor, made.tensor) < 10


def test_a_station_model_changes_that_station_most(result, clean):
    mixed = mtinv.rerun(result, station_models={"SYN8": "canarias"})
    losses = {
        a.id: a.variance_reduction - b.variance_reduction
        for a, b in zip(clean.stations, mixed.solution.stations)
    }
    assert max(losses, key=losses.get) == "XX.SYN8"
    assert mtinv.rerun(mixed, station_models={}).solution == clean


def test_a_settings_file_changes_only_what_it_names(result, tmp_path):
    (tmp_path / "s.toml").write_text("[inversion]\nmw_constant = 10.7333\n")
    before = mtinv.rerun(result, band_hz=(0.03, 0.06))
    after = mtinv.rerun(before, settings=tmp_path / "s.toml").solution
    assert after.band_hz == (0.03, 0.06) and after.mw == pytest.approx(before.solution.mw - 0.0333)


def test_mistakes_are_named(result):
    with pytest.raises(mtinv.InputError, match="band is not a choice"):
        mtinv.rerun(result, band=(0.02, 0.05))
    with pytest.raises(mtinv.InputError, match="fixed as counts"):
        mtinv.rerun(result, units="m")
    assert "matches 'NOPE'" in mtinv.rerun(result, exclude="NOPE").solution.notes[0]
