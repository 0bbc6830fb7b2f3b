import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import greens
from mtinv import load_model
from tests.support.helpers import wait_for

MODEL = load_model("iberia")
SMALL = greens.Grid(tuple(range(40, 76, 5)), (0, 6, 30))
BUILD = """
import greens, mtinv, pathlib, sys, time
def progress(share):
    if share == 1:
        print("built", flush=True)
    if len(sys.argv) > 1:
        pathlib.Path(sys.argv[1]).touch()
        time.sleep(100)
grid = greens.Grid(range(40, 76, 5), (0, 6, 30))
greens.cached_library(mtinv.load_model("iberia"), grid, progress=progress)
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MTINV_CACHE", str(tmp_path))
    return tmp_path / "greens"


@pytest.mark.parametrize("name", ["iberia", "canarias"])
def test_interpolation_is_within_two_percent_of_a_direct_computation(name):
    library = greens.cached_library(load_model(name))
    assert (len(library.grid.distances_km), len(library.grid.depths_km)) == (153, 51)
    distances = [41.7, 47.5, 122.5, 402.5, 798.3]
    ours, direct = (
        library.get(distances),
        greens.compute(library.model, distances, library.grid.depths_km),
    )
    band, length = (
        butter(4, [0.02, 0.1], "bandpass", fs=1, output="sos"),
        min(len(ours.times_s), len(direct.times_s)),
    )
    a, b = (sosfilt(band, x.data[..., :length].astype(float)) for x in (ours, direct))
    size = np.linalg.norm(b, axis=-1)
    # Dip-slip functions vanish at the surface, where a relative error means nothing.
    assert (
        np.linalg.norm(a - b, axis=-1)
        < 0.02 * np.maximum(size, 1e-3 * size.max(axis=-1, keepdims=True))
    ).all()
    # The slowest waves at the far end have passed before the series ends.
    speed = np.abs(np.diff(library.get([800], [3]).data[0, 0]))
    assert speed[:, -20:].max() < 0.05 * speed.max()


def test_a_library_describes_itself(tmp_path):
    greens.build_library(MODEL, tmp_path / "a.h5", SMALL)
    library = greens.Library(tmp_path / "a.h5")
    assert (library.model, library.model.name, library.grid) == (MODEL, "iberia", SMALL)
    assert (
        library.info().items() >= {"format_version": 1, "units": "m per N m", "delta_s": 1}.items()
    )
    with pytest.raises(greens.GreensError, match="39 km is outside 40-75"):
        library.get([39])
    with pytest.raises(greens.GreensError, match="no depth of 7 km"):
        library.get([50], [7])


def test_only_the_distances_needed_are_read_and_each_is_checked(tmp_path):
    path = greens.build_library(MODEL, tmp_path / "a.h5", SMALL).path
    with h5py.File(path, "r+") as file:
        file["greens"][-1] = 0
    assert greens.Library(path).get([47]).data.any()
    with pytest.raises(greens.GreensError, match="75 km fails its checksum"):
        greens.Library(path).get([72])


def test_a_newer_format_is_refused(tmp_path):
    path = greens.build_library(MODEL, tmp_path / "a.h5", SMALL).path
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(greens.GreensError, match="upgrade"):
        greens.Library(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: b"",
        lambda raw: raw[: len(raw) // 2],
        lambda raw: raw[:100] + b"\xff" * 400 + raw[500:],
        lambda raw: raw[:50_000] + bytes(30_000) + raw[80_000:],
    ],
    ids=["empty", "cut short", "header", "samples"],
)
def test_a_damaged_cache_is_built_again(cache, damage):
    first = greens.cached_library(MODEL, SMALL)
    good = first.get(SMALL.distances_km).data
    first.path.write_bytes(damage(first.path.read_bytes()))
    assert np.array_equal(greens.cached_library(MODEL, SMALL).get(SMALL.distances_km).data, good)


def test_the_key_is_of_model_and_grid(cache):
    renamed = greens.VelocityModel(MODEL.layers, "other")
    pairs = [
        (MODEL, SMALL),
        (renamed, SMALL),
        (load_model("canarias"), SMALL),
        (MODEL, greens.Grid((40,), (3,))),
    ]
    paths = [greens.cached_library(*pair).path for pair in pairs]
    assert paths[0] == paths[1] and len(set(paths)) == 3


def test_two_builds_at_once_and_a_killed_one_end_in_one_good_library(cache, tmp_path):
    doomed = subprocess.Popen([sys.executable, "-c", BUILD, tmp_path / "started"])
    try:
        wait_for((tmp_path / "started").exists)
        rivals = [
            subprocess.Popen([sys.executable, "-c", BUILD], stdout=subprocess.PIPE) for _ in "ab"
        ]
        assert not list(cache.glob("*.h5"))
    finally:
        doomed.kill()
        doomed.wait()
    assert sorted(rival.communicate()[0].strip() for rival in rivals) == [b"", b"built"]
    assert [rival.returncode for rival in rivals] == [0, 0]
    (path,) = cache.glob("*.h5")
    greens.Library(path).verify()
    assert not list(cache.glob(".*.partial"))


def test_a_huge_grid_is_refused_at_once(tmp_path):
    with pytest.raises(greens.GreensError, match="over the limit"):
        greens.build_library(MODEL, tmp_path / "a.h5", greens.Grid(range(1, 2000), range(800)))
    assert not (tmp_path / "a.h5").exists()


def test_a_disk_that_fails_while_the_rest_is_computed_leaves_no_library(tmp_path, monkeypatch):
    failures = [OSError("input/output error")]

    def fail_once(_):  # as Linux reports a lost write
        if failures:
            raise failures.pop()

    monkeypatch.setattr("os.fsync", fail_once)
    with pytest.raises(greens.GreensError, match="input/output error"):
        greens.build_library(MODEL, tmp_path / "a.h5", greens.Grid(range(40, 60), (6,)))
    assert not list(tmp_path.glob("*.h5")) and not list(tmp_path.glob(".*.partial"))
