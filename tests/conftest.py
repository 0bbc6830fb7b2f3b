import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

# One cache for the whole run, shared with its workers and subprocesses, and never the user's own.
if "MTINV_TEST_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="mtinv-tests-")
    os.environ["MTINV_TEST_CACHE"] = _cache.name
os.environ["MTINV_CACHE"] = os.environ["MTINV_TEST_CACHE"]
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1"

settings.register_profile(
    "seeded", derandomize=True, max_examples=100, deadline=None, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the recorded data in ../shared")
    return folder


@pytest.fixture(scope="session")
def made():
    """The demo's earthquake at eight sound stations. Tests must not change it."""
    from mtinv.demo._scenario import scenario

    return scenario()


@pytest.fixture
def stream(made):
    return made.stream.copy()


@pytest.fixture
def inventory(made):
    return made.inventory.copy()


@pytest.fixture(scope="session")
def result(made):
    import mtinv

    return mtinv.invert(made.event, made.stream, made.inventory)


@pytest.fixture(scope="session")
def clean(result):
    return result.solution


@pytest.fixture(scope="session")
def classic(made):
    """The result of the classic method."""
    import mtinv

    return mtinv.invert(made.event, made.stream, made.inventory, method="classic")


@pytest.fixture(scope="session")
def mw_alone(result):
    """A result whose mechanism is less sure than its guard allows."""
    import mtinv

    return mtinv.rerun(result, settings=mtinv.load_settings(guards={"max_kagan_deg": 1}))


@pytest.fixture(scope="session")
def files(made, tmp_path_factory):
    """A folder with event.csv, waveforms.mseed and stations.xml."""
    from tests.support.helpers import event_csv

    folder = tmp_path_factory.mktemp("inputs")
    (folder / "event.csv").write_text(event_csv(made.event))
    made.stream.write(str(folder / "waveforms.mseed"), format="MSEED")
    made.inventory.write(str(folder / "stations.xml"), format="STATIONXML")
    return folder


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    from tests.support.browser import QUIET

    paths = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(paths, None)):
        pytest.skip("needs Chromium on the PATH")
    expect.set_options(timeout=120_000)  # only a limit: a refit may have to compile first
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="session")
def untidy(made):
    """A result with trimmed windows at SYN3, and a reversed SYN6."""
    import numpy as np

    import mtinv

    stream = made.stream.copy()
    for trace in stream.select(station="SYN3"):
        trace.data = trace.data + np.roll(trace.data, 440) - 0.8 * np.roll(trace.data, 820)
    for trace in stream.select(station="SYN6"):
        trace.data = -trace.data
    return mtinv.invert(made.event, stream, made.inventory)
