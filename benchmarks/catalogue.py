"""mtinv batch on 100 and 1,000 synthetic events, with its default settings and the whole site."""

import shutil
import tempfile
import time
from pathlib import Path

import mtinv
from benchmarks.archive import write_archive, write_events
from benchmarks.measuring import MTINV, ROOT, Run, run, show
from mtinv.base._event import Catalogue
from mtinv.batch._batch import Batch
from mtinv.batch._outcomes import Filters


def batch(
    folder: Path, events: list[mtinv.Event], workers: int, *flags: str, code: Path = ROOT
) -> Run:
    shutil.rmtree(out := folder / "out", ignore_errors=True)
    sources = ("--waveforms", folder / "sds", "--stations", folder / "stations.xml", "--out", out)
    catalogue = write_events(folder / "events.csv", events)
    return run([*MTINV, "batch", catalogue, *sources, "--workers", workers, *flags], code)


def client_seconds(folder: Path, events: list[mtinv.Event]) -> float:
    """The processor time of the client and scheduler for each event: no worker can share it."""
    sources = ([str(folder / "sds")], [str(folder / "stations.xml")])
    marks = []

    def mark(done: float) -> None:
        marks.append((done * len(events), time.process_time()))

    job = Batch(*sources, folder / "client", mtinv.load_settings())
    job.run(Catalogue(tuple(events)), Filters(), 2, None, mark)
    (first, start), (last, end) = marks[0], marks[-1]
    return (end - start) / (last - first)


def measure(folder: Path, events: list[mtinv.Event]) -> None:
    batch(folder, events[:2], 2)  # compiles, and builds the library
    hundred, thousand = batch(folder, events[:100], 2), batch(folder, events, 2)
    show("100 events on two workers, s", hundred.seconds)
    show("1,000 events on two workers, s", thousand.seconds)
    show("  valid solutions", (folder / "out" / "outcomes.csv").read_text().count(",valid,"))
    show("  times the time of 100", thousand.seconds / hundred.seconds, most=10.5)
    show("  events an hour", 3600 * 1000 / thousand.seconds, least=6000)
    show("  peak memory of all processes, MB", thousand.peak_mb)
    show("  times the memory of 100", thousand.peak_mb / hundred.peak_mb, most=1.1)

    pair, alone = batch(folder, events[:300], 2), batch(folder, events[:300], 1)
    show("300 events: two workers, times faster than one", alone.seconds / pair.seconds, least=1.7)
    # So short a run sends small groups, and dask's heartbeat is shared between few events.
    client_s = client_seconds(folder, events[:300])
    show("  processor time of client and scheduler for each event, ms", 1e3 * client_s)

    classic = batch(folder, events, 2, "--method", "classic")
    show("events an hour with --method classic", 3600 * 1000 / classic.seconds)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), write_archive(Path(name), 1000))
