"""What the benchmarks share: timing calls and commands, and printing figures beside targets."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
MTINV = (sys.executable, "-m", "mtinv")
# An installed program has its byte code, so commands may write theirs.
ENVIRONMENT = {name: text for name, text in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
_PATIENCE_S = 600
_RELEASE_2 = "58ce844"

misses: list[str] = []


class SkippedError(Exception):
    """What a benchmark lacks."""


def recorded(name: str) -> Path:
    if not (folder := SHARED / "events" / name).is_dir():
        raise SkippedError(f"needs the records of {name} in ../shared")
    return folder


def show(label: str, value: float, least: float = -math.inf, most: float = math.inf) -> None:
    targets = [f"{word} {x:g}" for word, x in (("at least", least), ("at most", most))]
    target = ", ".join(text for text in targets if not text.endswith("inf"))
    met = least <= value <= most
    misses.extend([] if met else [label])
    mark = "MISS" if not met else "ok" if target else ""
    number = f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"{mark:5}{label:62}{number:>9}   {target}".rstrip(), flush=True)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some calls, after one that warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def wait_for(condition: Callable[[], object], pause_s: float = 0.01) -> float:
    """The moment at which it first holds."""
    end = time.perf_counter() + _PATIENCE_S
    while not condition():
        if time.perf_counter() > end:
            raise TimeoutError("the service did not do it")
        time.sleep(pause_s)
    return time.perf_counter()


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float  # of the process and its children together


def megabytes(process: psutil.Process) -> float:
    total = 0
    with suppress(psutil.Error):
        for one in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += one.memory_info().rss
    return total / 1e6


def run(words: Sequence[object], cwd: Path | None = None, **variables: object) -> Run:
    """A command that must succeed. Its memory is sampled every 50 ms."""
    peak, ended = [0.0], threading.Event()
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        environment = ENVIRONMENT | {name: str(value) for name, value in variables.items()}
        process = subprocess.Popen(
            list(map(str, words)), cwd=cwd, env=environment, stdout=output, stderr=output
        )

        def watch(watched: psutil.Process) -> None:
            while not ended.wait(0.05):
                peak[0] = max(peak[0], megabytes(watched))

        threading.Thread(target=watch, args=[psutil.Process(process.pid)]).start()
        code = process.wait()
        elapsed = time.perf_counter() - start
        ended.set()
        if code:
            output.seek(0)
            raise RuntimeError(f"{words} exited with {code}:\n{output.read().decode()[-2000:]}")
    return Run(elapsed, peak[0])


def typical_run(words: Sequence[object], cwd: Path | None = None, repeats: int = 5) -> Run:
    """The median time and the greatest memory, after one run that warms the caches."""
    runs = [run(words, cwd) for _ in range(repeats + 1)][1:]
    return Run(statistics.median(r.seconds for r in runs), max(r.peak_mb for r in runs))


def release_in(folder: Path) -> Path:
    """Release 2.0, taken from git. ``MTINV`` runs it when this is the working folder."""
    packed = subprocess.run(["git", "archive", _RELEASE_2], cwd=ROOT, capture_output=True)
    if packed.returncode:
        raise SkippedError("the comparison with release 2.0 needs the git history")
    (old := folder / "release").mkdir()
    subprocess.run(["tar", "-x"], input=packed.stdout, cwd=old, check=True)
    return old
