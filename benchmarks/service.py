"""The running service: from the start of mtinv trigger to the event's page, and its memory."""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import psutil

import mtinv
from benchmarks.archive import write_archive, write_events
from benchmarks.measuring import ENVIRONMENT, MTINV, megabytes, recorded, run, show, wait_for
from mtinv.demo._scenario import ring, scenario
from mtinv.service._queue import MEASURE, SOLVE, Queue
from mtinv.site._archive import Archive
from mtinv.site._pages import EventFiles, event_files

_PAIRS = 25
_IDLE_S = 6  # after which the service has given its memory back


def configure(folder: Path, waveforms: Path, stations: Path, **more: object) -> None:
    values = {"output": ".", "waveforms": str(waveforms), "stations": str(stations)}
    lines = (f"{k} = {json.dumps(v)}" for k, v in (values | {"preview": False} | more).items())
    folder.mkdir(exist_ok=True)
    (folder / "mtinv.toml").write_text("\n".join(["[service]", *lines]))


@contextmanager
def serving(folder: Path, waveforms: Path, stations: Path) -> Iterator[psutil.Process]:
    # One earthquake comes under many IDs, and none may count as a duplicate.
    configure(folder, waveforms, stations, same_quake_s=0)
    with (folder / "log").open("w") as log:
        words = [*MTINV, "serve", "--config", "mtinv.toml"]
        process = subprocess.Popen(words, cwd=folder, env=ENVIRONMENT, stderr=log)
    try:
        wait_for(lambda: "ready" in (folder / "log").read_text(), 0.1)
        yield psutil.Process(process.pid)
    finally:
        process.terminate()
        process.wait()


def trigger(folder: Path, events: list[mtinv.Event]) -> None:
    run(
        [*MTINV, "trigger", "--config", "mtinv.toml", write_events(folder / "e.csv", events)],
        folder,
    )


def wait_until_idle(folder: Path) -> None:
    wait_for(lambda: not Queue(folder).due([SOLVE, MEASURE]), 0.2)


def latency(folder: Path, event: mtinv.Event) -> tuple[float, float]:
    """To the event's page and to its row in the index. It leaves the service idle."""
    site, start = folder / "site", time.perf_counter()
    trigger(folder, [event])
    page = wait_for((site / "events" / event.id / "index.html").exists)
    row = wait_for(lambda: event.id.encode() in (site / "index.html").read_bytes(), 0.05)
    wait_until_idle(folder)
    time.sleep(2)  # the lists are written apart from the queue
    return page - start, row - start


def fill(source: Path, folder: Path, count: int) -> None:
    """A site and queue of many events: each is the first of another site, under its own ID."""
    settings = mtinv.load_settings()
    old, new, queue = Archive(source, settings), Archive(folder, settings), Queue(folder)
    solution, history = mtinv.read_solution(old.folder("granada0")), old.history("granada0")
    parts = event_files(solution, history, {}, settings).parts
    for i in range(count):
        event = replace(solution.event, id=f"old{i}", time=solution.event.time - timedelta(hours=i))
        own = {kind: text.replace("granada0", event.id) for kind, text in parts.items()}
        copy = solution.model_copy(update={"event": event})
        listing = new.site.put(copy, history[-1].number, history[-1].filed, EventFiles({}, own))
        new.site.enter([listing])
        for where in (Archive.folder, lambda archive, name: archive.site.event_folder(name)):
            shutil.copytree(where(old, "granada0"), where(new, event.id), copy_function=os.link)
        queue.submit(event)
        queue.finish(queue.start(SOLVE, event.id, 0), "published")


def speed(folder: Path) -> None:
    case, empty, full = recorded("granada-2021"), folder / "empty", folder / "full"
    shock, sources = mtinv.read_event(case / "event.xml"), (case / "waveforms", case / "stations")
    times: dict[Path, list[tuple[float, float]]] = {empty: [], full: []}
    with serving(empty, *sources):
        first, _ = latency(empty, replace(shock, id="granada0"))
        fill(empty, full, 5000)
        with serving(full, *sources):
            # The sites take turns, since a machine's speed drifts by more than they could differ.
            for i in range(1, _PAIRS + 1):
                for site in (empty, full) if i % 2 else (full, empty):
                    times[site].append(latency(site, replace(shock, id=f"granada{i}")))
    few, many = (statistics.median(page for page, _ in times[site]) for site in (empty, full))
    show("Granada: trigger to page, first event after a start, s", first, most=3)
    show(f"  median of {_PAIRS}, s", few, most=3)
    show("with 5,000 events on the site, median, s", many, most=3)
    # A tenth is the scatter between runs.
    show("  times as long", many / few, most=1.1)
    show("  to the row in the index, s", statistics.median(row for _, row in times[full]))


def many_stations(folder: Path) -> None:
    made, sources = scenario(layout=ring(24)), (folder / "waveforms.mseed", folder / "stations.xml")
    made.stream.write(str(sources[0]), format="MSEED")
    made.inventory.write(str(sources[1]), format="STATIONXML")
    with serving(site := folder / "out", *sources) as process:
        show("idle with both regions, after the start, MB", megabytes(process), most=500)
        times = [latency(site, replace(made.event, id=f"ring{i}"))[0] for i in range(9)]
        time.sleep(_IDLE_S)
        show("  after nine events, MB", megabytes(process), most=500)
        rested = latency(site, replace(made.event, id="rested"))[0]
    used = len(mtinv.read_solution(site / "events" / "ring0").used_stations)
    show(f"{used} stations: trigger to page, median, s", statistics.median(times), most=2)
    show("  the first event after the start, s", times[0], most=2)
    show("  after the memory was given back, s", rested, most=2)


def rendering(folder: Path) -> None:
    """A new event arrives while mtinv render works through a site of 2,000."""
    case, first, full = recorded("granada-2021"), folder / "first", folder / "full"
    shock, sources = mtinv.read_event(case / "event.xml"), (case / "waveforms", case / "stations")
    with serving(first, *sources):
        latency(first, replace(shock, id="granada0"))
    fill(first, full, 2000)
    with serving(full, *sources), ThreadPoolExecutor() as pool:
        rendered, times = pool.submit(run, [*MTINV, "render", "--config", "mtinv.toml"], full), []
        while len(times) < 5:
            time.sleep(1)
            times.append(latency(full, replace(shock, id=f"new{len(times)}"))[0])
        assert not rendered.done()
        rendered.result()
    show(
        "trigger to page while 2,000 events are rendered, median, s",
        statistics.median(times),
        most=3,
    )


def memory(folder: Path) -> None:
    events, sizes = write_archive(folder, 500), []
    with serving(folder / "out", folder / "sds", folder / "stations.xml") as process:
        for first in range(0, len(events), 10):
            trigger(folder / "out", events[first : first + 10])
            wait_until_idle(folder / "out")
            sizes.append(megabytes(process))
        time.sleep(_IDLE_S)
        show("idle after 500 events, MB", megabytes(process), most=500)
    early, late = statistics.median(sizes[5:10]), statistics.median(sizes[-5:])
    show("memory over events 51-100, MB", early)
    show("memory over events 451-500, MB", late)
    show("  times as much", late / early, most=1.1)


def main(full: bool = False) -> None:
    for part in (many_stations, memory, speed, rendering) if full else [many_stations]:
        with tempfile.TemporaryDirectory() as name:
            part(Path(name))
