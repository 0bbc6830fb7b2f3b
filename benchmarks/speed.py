"""A first run, libraries, a batch and a rendering, each as a share of release 2.0's time.

The two releases take turns, since a machine's speed drifts by more than they differ.
"""

import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import mtinv
from benchmarks.archive import write_archive
from benchmarks.catalogue import batch
from benchmarks.measuring import MTINV, ROOT, Run, recorded, release_in, run, show

SEDIMENTS = """1.5 2.0 0.8 2.0 100 50
9.5 6.1 3.49 2.74 600 300
13 6.4 3.66 2.81 600 300
7 6.9 3.94 2.94 600 300
0 8.0 4.57 3.29 600 300
"""


def compare(label: str, work: Callable[[Path], Run], old: Path, pairs: int, most: float) -> float:
    """Show the median time of some work, and its median share of release 2.0's time."""
    times = []
    for pair in range(pairs):
        found = {code: work(code).seconds for code in ((ROOT, old), (old, ROOT))[pair % 2]}
        times.append((found[ROOT], found[ROOT] / found[old]))
    seconds, share = map(statistics.median, zip(*times))
    show(f"{label}, s", seconds)
    show("  share of release 2.0's time", share, most=most)
    return seconds


def first_runs(folder: Path, old: Path) -> None:
    case = recorded("granada-2021")
    words = [*MTINV, "invert", case / "event.xml", "--out", folder / "result"]
    words += ["--waveforms", case / "waveforms", "--stations", case / "stations"]

    def invert(code: Path, empty: bool = False) -> Run:
        cache = folder / f"cache-{code.name}"
        for used in (folder / "result", *[cache] * empty):
            shutil.rmtree(used, ignore_errors=True)
        return run(words, code, MTINV_CACHE=cache, NUMBA_CACHE_DIR=cache / "numba")

    compare("the first mtinv invert, with empty caches", lambda c: invert(c, True), old, 3, 0.5)
    compare("the same command again", invert, old, 5, 0.85)


def libraries(folder: Path, old: Path) -> None:
    (folder / "sediments.txt").write_text(SEDIMENTS)

    def build(code: Path, model: object) -> Run:
        (out := folder / "library.h5").unlink(missing_ok=True)
        return run([*MTINV, "greens", "build", model, "--out", out], code)

    for code in (ROOT, old):
        build(code, "iberia")  # compiles
    # The target is 250 times PyGRT's speed, where release 2.0 had 196.
    compare("the Iberia library", lambda code: build(code, "iberia"), old, 9, 196 / 250)
    label = "a library with 1.5 km of Vs 0.8 km/s on top"
    compare(label, lambda code: build(code, folder / "sediments.txt"), old, 3, 0.6)


def catalogues(folder: Path, old: Path, count: int, rendered: int) -> None:
    events = write_archive(folder, count)
    for code in (ROOT, old):
        batch(folder, events[:2], 2, code=code)  # compiles

    def solve(code: Path) -> Run:
        took = batch(folder, events, 2, code=code)
        shutil.rmtree(kept := folder / f"batch-{code.name}", ignore_errors=True)
        (folder / "out").rename(kept)
        return took

    # The target is 1.5 times the rate.
    seconds = compare(f"a batch of {count} events", solve, old, 1, 0.667)
    show("  events an hour", 3600 * count / seconds)
    for code in (ROOT, old):
        _add_copies(folder / f"batch-{code.name}", events, rendered)

    def render(code: Path) -> Run:
        (config := folder / f"batch-{code.name}" / "mtinv.toml").write_text('service.output = "."')
        return run([*MTINV, "render", "--config", config], code)

    compare(f"rendering {max(count, rendered)} events again", render, old, 1, 0.4)


def _add_copies(output: Path, events: list[mtinv.Event], count: int) -> None:
    """Bring an output to so many events, by copies under other IDs."""
    for number in range(len(events), count):
        name, new = events[number % len(events)].id, f"copy{number}"
        for parent in (output / "events", output / "site" / "events"):
            if (parent / name).exists():
                shutil.copytree(parent / name, parent / new)
        for path in (output / "events" / new).rglob("solution.json"):
            path.write_text(path.read_text("utf-8").replace(name, new), "utf-8")


def main(full: bool = False) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old = release_in(folder)
        for code in (ROOT, old):  # as pip does when it installs
            run([sys.executable, "-m", "compileall", "-q", "mtinv", "greens"], code)
        libraries(folder, old)
        catalogues(folder, old, *((1000, 2000) if full else (120, 300)))
        first_runs(folder, old)
