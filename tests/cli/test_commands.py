import csv
import json
import os
import shutil
import subprocess
import sys

import pytest

import mtinv
from mtinv.service._queue import LOOK_UP, Queue
from tests.support.helpers import components, run, station

THIN = "25 5.9 3.4 2.7 600 300\n0 7.9 4.5 3.3 600 300\n"


@pytest.fixture
def invert(files, tmp_path):
    sources = ("--waveforms", files / "waveforms.mseed", "--stations", files / "stations.xml")
    return lambda *more, event=files / "event.csv": run(
        "invert", event, *sources, *more, cwd=tmp_path
    )


def test_the_demo_ends_with_a_site(tmp_path):
    done = run("demo", cwd=tmp_path)
    assert done.returncode == 0 and "SYNTHETIC" in done.stdout and "truth" in done.stdout
    assert "SYN6: suspect polarity" in done.stdout
    for name in (
        "solution.json",
        "fits.png",
        "depths.png",
        "site/index.html",
        "site/events/synthetic-demo/index.en.html",
    ):
        assert (tmp_path / "mtinv-demo" / name).stat().st_size > 1000


def test_exit_codes_and_files(invert, tmp_path):
    assert invert("--out", "a").returncode == 0
    expected = {
        "solution.json",
        "records.npz",
        "solution.xml",
        "solution.scml",
        "solution.ndk",
        "CMTSOLUTION",
        "psmeca.txt",
        "bulletin.txt",
        "fits.png",
        "depths.png",
    }
    assert {path.name for path in (tmp_path / "a").iterdir()} == expected
    fits = (tmp_path / "a" / "fits.png").read_bytes()
    assert invert("--out", "a", event="2024-05-17T07:25:00,38.1,-2.6,5,4.4").returncode == 1
    left = {path.name for path in (tmp_path / "a").iterdir()}
    assert left == {"solution.json", "records.npz", "fits.png"}
    assert (tmp_path / "a" / "fits.png").read_bytes() != fits
    assert json.loads((tmp_path / "a" / "solution.json").read_text())["status"] == "no_solution"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--band", "20,50"), "a band is in Hz"),
        (("--band", "0.05"), "band_hz"),
        (("--depths", "9:3:1"), "--depths"),
        (("--source", "wild"), "'deviatoric', 'full' or 'dc'"),
        (("--use", "SYN11"), "is XX.SYN1 meant?"),
        (("--model", "atlantis"), "neither a model file nor"),
        (("--config", "missing.toml"), "missing.toml: No such file"),
        (("--shift", "SYN1"), "STATION=VALUE"),
    ],
)
def test_unusable_input_exits_2_with_its_cause(invert, tmp_path, flags, message):
    done = invert(*flags)
    assert done.returncode == 2 and message in done.stderr and not list(tmp_path.iterdir())


def test_the_method_and_the_centroid_are_flags(invert, classic, tmp_path):
    assert invert("--method", "classic", "--out", "a").returncode == 0
    assert mtinv.read_solution(tmp_path / "a").tensor_nm == pytest.approx(
        classic.solution.tensor_nm
    )
    flags = ("--method", "auto", "--centroid", "-2,-2", "--out", "b")
    assert run("invert", "a/solution.json", *flags, cwd=tmp_path).returncode == 0
    moved = mtinv.read_solution(tmp_path / "b")
    assert (moved.method, moved.centroid.north_km, moved.centroid.east_km) == ("multiband", -2, -2)


def test_a_result_repeats_exactly_without_its_sources_and_then_with_changes(invert, tmp_path):
    (tmp_path / "thin.txt").write_text(THIN)
    first = invert(
        "--model", "thin.txt", "--station-model", "SYN8=iberia", "--band", "0.025,0.06",
        "--depths", "8:16:2", "--exclude", "SYN2,SYN3:T", "--shift", "SYN1=-1.25",
        "--weight", "SYN4=0.5", "--no-figures", "--out", "a",
    )  # fmt: skip
    assert first.returncode == 0, first.stderr
    solution = mtinv.read_solution(tmp_path / "a")
    assert [fit.depth_km for fit in solution.depths] == [
        8,
        10,
        12,
        14,
        16,
    ] and solution.band_hz == (0.025, 0.06)
    assert (station(solution, "SYN1").shift_s, station(solution, "SYN4").weight) == (-1.25, 0.5)
    assert (components(solution, "SYN2"), components(solution, "SYN3")) == ("", "ZR")
    (tmp_path / "thin.txt").unlink()
    shutil.move(tmp_path / "a", tmp_path / "moved")
    run("invert", "moved/solution.json", "--no-figures", "--out", "b", cwd=tmp_path)
    assert (tmp_path / "b" / "solution.json").read_bytes() == (
        tmp_path / "moved" / "solution.json"
    ).read_bytes()

    run("invert", "b", "--exclude", "auto", "--source", "dc", "--no-figures", cwd=tmp_path)
    changed = mtinv.read_solution(tmp_path / "mtinv-synthetic-demo")
    assert len(changed.used_stations) == 8 and changed.percent["dc"] == pytest.approx(100)
    assert (changed.band_hz, changed.model, changed.station_models) == (
        solution.band_hz,
        solution.model,
        solution.station_models,
    )
    (tmp_path / "b" / "records.npz").write_bytes(b"PK")
    assert "records.npz: damaged" in run("invert", "b", cwd=tmp_path).stderr


def test_several_models_are_compared_on_the_same_traces(invert, tmp_path):
    (tmp_path / "thin.txt").write_text(THIN)
    done = invert("--model", "iberia", "--model", "thin.txt", "--model", "canarias", "--out", ".")
    assert done.returncode == 0 and (tmp_path / "comparison.png").exists()
    with (tmp_path / "comparison.csv").open() as file:
        rows = {row["model"]: float(row["variance_reduction"]) for row in csv.DictReader(file)}
    assert list(rows) == ["iberia", "thin", "canarias"] and rows["iberia"] > rows["canarias"]
    fitted = [mtinv.read_solution(tmp_path / "models" / name) for name in rows]
    assert len({(s.band_hz, *(components(s, f"SYN{i}") for i in range(1, 9))) for s in fitted}) == 1


def test_greens_commands_for_a_model_file(tmp_path):
    (tmp_path / "thin.txt").write_text("25 5900 3400\n0 7900 4500\n")
    built = run(
        "greens",
        "build",
        "thin.txt",
        "--distances",
        "40:60:5",
        "--depths",
        "3,9",
        "--out",
        "thin.h5",
        cwd=tmp_path,
    )
    assert "converted from m/s" in built.stdout and "100%" in built.stderr
    assert "5 from 40 to 60" in run("greens", "info", "thin.h5", cwd=tmp_path).stdout
    for source in ("thin.txt", "thin.h5"):
        run(
            "greens",
            "export",
            source,
            "--depths",
            "3,9",
            "--distances",
            "42.5",
            "--out",
            source[-2:],
            cwd=tmp_path,
        )
        assert len(list((tmp_path / source[-2:]).glob("*km_42.5km.*"))) == 20
    (tmp_path / "thin.h5").write_bytes(b"junk")
    done = run("greens", "info", "thin.h5", cwd=tmp_path)
    assert done.returncode == 2 and "damaged library" in done.stderr


@pytest.mark.parametrize("command", ["--help", "trigger"])
def test_quick_commands_load_nothing_heavy(files, tmp_path, command):
    (tmp_path / "s.toml").touch()
    words = [command, files / "event.csv", "--config", tmp_path / "s.toml"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mtinv", *words], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "mtinv.cli._main" in loaded
    assert not loaded & {"numpy", "obspy", "numba", "requests", "rich", "matplotlib"}


@pytest.mark.parametrize(
    "words",
    [
        ["--config", "s.toml", "--", "-a message", "1", "xx2020abcd", "9", "-0.5"],
        ["a message", "0", "xx2020abcd", "9", "", "--config", "s.toml"],
        ["--config=s.toml", "--again", "a message", "1", "xx2020abcd", "9", "-0.5"],
    ],
)
def test_a_trigger_is_queued_despite_a_mistake_elsewhere_in_the_settings(words, tmp_path):
    (tmp_path / "s.toml").write_text('[service]\noutput = "out"\n[guards]\nmistake = 1')
    assert run("trigger", *words, cwd=tmp_path).stdout == "xx2020abcd: queued\n"
    assert Queue(tmp_path / "out").due([LOOK_UP]) == [(LOOK_UP, "xx2020abcd", 0)]


def test_a_first_run_says_once_what_it_waits_for_and_a_second_waits_for_nothing(files, tmp_path):
    caches = {"MTINV_CACHE": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    words = ("invert", files / "event.csv", "--waveforms", files, "--stations", files)
    first, second = (run(*words, cwd=tmp_path, env=os.environ | caches) for _ in range(2))
    assert first.stderr.count("Compiling the numerical kernels") == 1
    assert first.stderr.count("Building the iberia library: 100%") == 1
    assert (second.returncode, second.stderr) == (0, "")
