"""A batch's work that no worker can share: 100,000 events, each answered by a stored result.

The scheduler, two workers and mtinv batch are separate processes on this machine.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import psutil

import mtinv
from benchmarks.archive import LAYOUT, write_events
from benchmarks.measuring import ENVIRONMENT, MTINV, Run, run, show, wait_for
from mtinv.demo._scenario import scenario

_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def cluster(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    """The scheduler's address and process."""
    found = folder / "scheduler.json"
    environment = ENVIRONMENT | {"MTINV_STORED_RESULT": os.fspath(folder)}
    with ExitStack() as stack:

        def start(*words: object) -> int:
            command = [sys.executable, "-m", "dask", *map(str, words), *_LOOPBACK]
            process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process.pid

        scheduler = start("scheduler", "--port", 0, "--scheduler-file", found)
        wait_for(lambda: found.exists() and found.read_text().rstrip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        preload = ("--preload", "benchmarks.stored_result")
        for _ in range(2):
            start("worker", address, "--nthreads", 1, "--no-nanny", *preload)
        yield address, psutil.Process(scheduler)


def main() -> None:
    made = scenario(layout=LAYOUT)

    def processor_s() -> tuple[float, float]:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), sum(scheduler.cpu_times()[:2])

    def batch(count: int) -> tuple[Run, float, float]:
        """With the processor seconds of the client and of the scheduler."""
        events = [
            replace(made.event, id=f"e{i:06}", time=made.event.time - timedelta(hours=i))
            for i in range(count)
        ]
        shutil.rmtree(folder / "out", ignore_errors=True)
        words = [*MTINV, "batch", write_events(folder / "events.csv", events), "--out", "out"]
        words += ["--waveforms", ".", "--stations", ".", "--scheduler", address]
        before, took, after = processor_s(), run(words, folder), processor_s()
        with (folder / "out" / "site" / "catalogue.csv").open() as listed:
            assert sum(1 for _ in listed) == count + 1
        return took, after[0] - before[0], after[1] - before[1]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mtinv.invert(made.event, made.stream, made.inventory).save(folder, figures=False)
        with cluster(folder) as (address, scheduler):
            tenth, *_ = batch(10_000)
            whole, client_s, scheduler_s = batch(100_000)
    show("100,000 events, from the catalogue's file to the lists, s", whole.seconds)
    show("  for each event, ms", whole.seconds / 100, most=3)
    show(
        "  processor time of client and scheduler, ms",
        (client_s + scheduler_s) / 100,
        most=3,
    )
    show("  of which the scheduler's, ms", scheduler_s / 100)
    show("  times the time of 10,000", whole.seconds / tenth.seconds, most=10.5)
    show("  peak memory of the client, MB", whole.peak_mb)
    show("  more than for 10,000, kB an event", (whole.peak_mb - tenth.peak_mb) / 90)
