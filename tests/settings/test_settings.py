import pytest

import mtinv
from mtinv.settings._file import CONFIGS
from tests.support.helpers import run


def test_a_file_changes_only_what_it_names_and_its_paths_are_its_own(tmp_path):
    text = '[guards]\nmin_stations = 5\n[manual]\nmodel = "año.txt"\n[service]\nwaveforms = "sds"\n'
    (tmp_path / "s.toml").write_text(text.replace("\n", "\r\n"), "utf-16", newline="")
    settings = mtinv.load_settings(tmp_path / "s.toml")
    assert (settings.guards.min_stations, settings.guards.min_traces) == (5, 6)
    assert (settings.manual.model, settings.service.waveforms) == (
        str(tmp_path / "año.txt"),
        (str(tmp_path / "sds"),),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[guards]\nmin_station = 4", r"is guards.min_stations meant\?"),
        ("[guards]\nmin_stations = 'many'", "guards.min_stations = 'many'"),
        ("[guards\n", "not valid TOML.*line 1"),
        ("format_version = 2", "needs a newer mtinv"),
        ("service = 3", "service = 3"),
        ("[selection]\nmin_distance_km = 900", "must be below"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(mtinv.InputError, match=f"s.toml.*{message}"):
        mtinv.load_settings(tmp_path / "s.toml")


def test_a_change_of_method_takes_its_defaults_and_keeps_ones_own_values():
    own = mtinv.load_settings(selection={"max_stations": 9})
    classic = mtinv.load_settings(own, manual={"method": "classic"})
    assert (classic.selection.min_distance_km, classic.selection.max_stations) == (40, 9)
    assert mtinv.load_settings(classic, manual={"method": "multiband"}) == own


def test_the_shipped_files_load():
    assert mtinv.load_settings(CONFIGS / "service.toml").service.event_command[0] == "scxmldump"
    assert mtinv.load_settings(CONFIGS / "defaults.toml").guards == mtinv.load_settings().guards


def test_the_common_settings_are_a_few_dozen_of_the_defaults(tmp_path):
    text = run("settings", "--common").stdout
    (tmp_path / "common.toml").write_text(text)
    usual = mtinv.load_settings(service={"output": str(tmp_path / "mtinv-output")})
    assert mtinv.load_settings(tmp_path / "common.toml") == usual
    assert 24 <= text.count(" = ") <= 48
