"""La Palma's busiest day of 2021 through the real service, which is killed again and again.

The triggers are IGN's, and the records are those of the ``triggers`` benchmark, joined into one
day. The outcome is compared with that of a service that is left in peace.
"""

import csv
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
from obspy import Trace, UTCDateTime
from scipy import fft

import mtinv
from benchmarks import triggers
from benchmarks.measuring import ENVIRONMENT, MTINV, SkippedError, show, wait_for
from benchmarks.service import configure, trigger
from mtinv.demo import Realism, synthetic_inventory
from mtinv.demo._synthetic import FULL_SCALE, RATE_HZ, _noise, sensor
from mtinv.service import Queue
from mtinv.site import Archive
from mtinv.solution import tensor_history

_MARGIN_S = 3600  # of records, before and after the day
_NOTE = "import sys; print(*sys.argv[1:], file=open('told', 'a'))"


def busiest_day() -> list[mtinv.Event]:
    own = [one for one in triggers.catalogue() if triggers.group_of(one) == "at La Palma"]
    ((day, _),) = Counter(one.time.date() for one in own).most_common(1)
    return sorted((one for one in own if one.time.date() == day), key=lambda one: one.time)


def write_records(shocks: list[mtinv.Event], folder: Path) -> None:
    start, count = UTCDateTime(shocks[0].time.date()) - _MARGIN_S, RATE_HZ * (86400 + 2 * _MARGIN_S)
    sites, model = triggers.sites_for(shocks[0]), mtinv.load_model("canarias")
    hertz = fft.rfftfreq(count, 1 / RATE_HZ)
    for site in sites:
        noise = _noise(hertz, triggers.generator(0, site.code), Realism(noise_db=6, season_db=-4))
        counts = fft.irfft(noise * sensor(hertz))
        for shock in shocks:
            waves = triggers.waves_of(shock, site, model, 0)
            first = round((waves[0].stats.starttime - start) * RATE_HZ)
            for row, own in zip(counts, waves):
                row[first : first + len(own)] += own.data - own.data[0]
        for row, own in zip(counts.clip(-FULL_SCALE, FULL_SCALE - 1), waves):
            header = {name: own.stats[name] for name in ("network", "station", "channel")}
            trace = Trace(row.astype(np.int32), header | {"starttime": start, "delta": 1 / RATE_HZ})
            trace.write(str(folder / f"{trace.id}.mseed"), "MSEED")
    synthetic_inventory(sites).write(str(folder / "stations.xml"), "STATIONXML")


def play(shocks: list[mtinv.Event], records: Path, folder: Path, kills: bool) -> int:
    """Send each trigger twice, in order. Return how often the service was killed."""
    hook = [sys.executable, "-c", _NOTE, "{id}", "{version}"]
    configure(folder, records / "*.mseed", records / "stations.xml", after_publish=hook)
    chance, killed, queue = random.Random(0), 0, Queue(folder)

    def start() -> "subprocess.Popen[bytes]":
        with (folder / "log").open("w") as log:
            words = [*MTINV, "serve", "--config", "mtinv.toml"]
            return subprocess.Popen(words, cwd=folder, env=ENVIRONMENT, stderr=log)

    process = start()
    try:
        for shock in shocks:
            wait_for(lambda: "ready" in (folder / "log").read_text(), 0.1)
            trigger(folder, [shock])
            if kills:
                time.sleep(chance.uniform(0, 1.2))  # while it solves, files or announces
                process.kill()
                process.wait()
                process, killed = start(), killed + 1
            trigger(folder, [shock])
        wait_for(lambda: not queue.rows("SELECT 1 FROM tasks WHERE due IS NOT NULL"), 0.2)
    finally:
        process.terminate()
        process.wait()
    return killed


def listed(folder: Path) -> list[tuple[str, ...]]:
    with (folder / "site" / "catalogue.csv").open() as file:
        return [(row["id"], row["mw"], row["strike1"]) for row in csv.DictReader(file)]


def main() -> None:
    if not triggers.CATALOGUE.is_file():
        raise SkippedError("needs the catalogue and the sites in ../shared")
    shocks = busiest_day()
    with tempfile.TemporaryDirectory() as name:
        records, calm, rough = (Path(name, part) for part in ("records", "calm", "rough"))
        records.mkdir()
        write_records(shocks, records)
        play(shocks, records, calm, kills=False)
        kills = play(shocks, records, rough, kills=True)
        archive = Archive(rough, mtinv.load_settings())
        histories = {shock.id: archive.history(shock.id) for shock in shocks}
        told = Counter((rough / "told").read_text().splitlines())
        newest = [
            f"{k} {shown[-1].number}"
            for k, own in histories.items()
            if (shown := tensor_history(own))
        ]
        repeats = sum(a.key == b.key for own in histories.values() for a, b in pairwise(own))
        tensors = listed(rough)
        show(f"triggers on {shocks[0].time:%Y-%m-%d}, with {kills} kills", len(shocks))
        show("  tensors published", len(tensors), least=1)
        show("  events with no result", sum(not own for own in histories.values()), most=0)
        show("  rows unlike those without kills", len({*tensors} ^ {*listed(calm)}), most=0)
        show("  rows or versions doubled", len(tensors) - len(set(tensors)) + repeats, most=0)
        show("  newest versions never announced", sum(one not in told for one in newest), most=0)
        # A kill between the hook and its record repeats it, as the manual says.
        show("  announcements repeated", told.total() - len(told))
