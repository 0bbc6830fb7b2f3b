"""Ten times the stations, and day-long files."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import mtinv
from benchmarks.measuring import seconds, show
from mtinv.demo._scenario import Scenario, ring, scenario


def cost(made: Scenario, folder: Path) -> tuple[float, float]:
    """Seconds and peak megabytes, from files to a solution in a warm process."""
    folder.mkdir()
    for trace in made.stream:
        trace.write(str(folder / trace.id), format="MSEED", reclen=512)
    stations = folder.with_suffix(".xml")
    made.inventory.write(str(stations), format="STATIONXML")

    def solve() -> None:
        assert mtinv.invert(made.event, folder, stations).solution.status == "valid"

    took_s = seconds(solve)
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return took_s, peak / 1e6


def day_long(made: Scenario) -> Scenario:
    """The same records amid their own noise, 80 times as long."""
    for trace in made.stream:
        rate, noise = trace.stats.sampling_rate, trace.data[:8000]
        filler = np.resize(noise, round(43200 * rate) - len(trace) // 2)
        trace.stats.starttime -= len(filler) / rate
        trace.data = np.r_[filler, trace.data, filler]
    return made


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        base_s, base_mb = cost(scenario(layout=ring(12)), Path(name, "base"))
        many_s, many_mb = cost(scenario(layout=ring(120)), Path(name, "many"))
        long_s, long_mb = cost(day_long(scenario(layout=ring(12))), Path(name, "long"))
    show("12 stations, 18-minute files, s", base_s)
    show("  peak memory allocated, MB", base_mb)
    show("120 stations, times the time", many_s / base_s, most=10)
    show("  times the memory", many_mb / base_mb, most=10)
    # The data needed are the same, but each record's header must be read to find them.
    show("day-long files (80 times the size), times the time", long_s / base_s, most=2)
    show("  times the memory", long_mb / base_mb, most=2)
