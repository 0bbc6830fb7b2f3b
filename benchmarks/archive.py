"""An SDS archive of synthetic earthquakes, one every 20 minutes, at 12 stations."""

import io
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from mtinv import Event
from mtinv.demo._scenario import TRUTH, ring, scenario
from mtinv.earth import PROCESS
from mtinv.formats._catalogue import events_csv

LAYOUT = ring(12)


def _earthquake(number: int) -> tuple[Event, dict[str, bytes]]:
    PROCESS.threads = 1
    random = np.random.default_rng(number)
    truth = replace(
        TRUTH,
        id=f"synthetic{number:04}",
        time=datetime(2024, 1, 1, 0, 8) + number * timedelta(minutes=20),
        depth_km=random.uniform(3, 25),
        magnitude=random.uniform(4, 5),
    )
    made = scenario(truth, tuple(random.uniform((0, 20, -180), (360, 90, 180))), LAYOUT, number)
    files = {}
    for trace in made.stream:
        s, buffer = trace.stats, io.BytesIO()
        trace.write(buffer, format="MSEED", reclen=512)
        name = f"{trace.id}.D.{truth.time:%Y.%j}"
        files[f"{truth.time:%Y}/{s.network}/{s.station}/{s.channel}.D/{name}"] = buffer.getvalue()
    return made.event, files


def write_archive(folder: Path, count: int) -> list[Event]:
    """Writes ``sds`` and ``stations.xml``, and gives the locator's events."""
    events = []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for event, files in pool.map(_earthquake, range(count)):
            events.append(event)
            for name, content in files.items():
                (path := folder / "sds" / name).parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab") as file:
                    file.write(content)
    scenario(layout=LAYOUT).inventory.write(str(folder / "stations.xml"), format="STATIONXML")
    return events


def write_events(path: Path, events: list[Event]) -> Path:
    path.write_text(events_csv(events), "utf-8")
    return path
