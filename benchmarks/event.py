"""One event: the search, the warm pipeline and the commands."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Literal

import mtinv
from benchmarks.measuring import MTINV, recorded, run, seconds, show, typical_run
from greens.threads import one_blas_thread
from mtinv.demo._scenario import ring, scenario
from mtinv.earth import models_for
from mtinv.inputs._sources import Sources
from mtinv.inversion import search, tabulate
from mtinv.records._gather import gather
from mtinv.selection import Selector
from tests.support.plain_search import plain_search

SETTINGS = mtinv.load_settings()


def the_search() -> None:
    """Both start from filtered records and synthetics, and end with a fit at each depth."""
    made = scenario(layout=ring(12))
    records = gather(made.event, Sources(made.stream, made.inventory, SETTINGS), SETTINGS)
    classic = mtinv.load_settings(manual={"method": "classic"})
    selector = Selector(models_for(made.event, classic), classic)
    windows = selector.select(records, 10, selector.plan(4.6))[0]
    windows = selector.weigh_stations(selector.add_synthetics(windows, 0))
    weights = windows.by_station(windows.station_weight)
    with one_blas_thread():
        fast_s = seconds(lambda: search(tabulate(windows).of_basis(5), weights, 1e-3), 50)
        plain_s = seconds(lambda: plain_search(windows, weights))
    size = f"{len(selector.depths_km)} depths, {len(weights)} stations"
    show(f"search of {size}, ms", 1e3 * fast_s, most=20)
    show("  times faster than plain NumPy", plain_s / fast_s, least=20)


def many_stations() -> None:
    made = scenario(layout=ring(24))
    took_s = seconds(
        lambda: mtinv.invert(made.event, made.stream, made.inventory).solution.to_json()
    )
    show("24 stations: raw records to solution.json, warm, s", took_s, most=1.5)


def byron(folder: Path) -> None:
    case = recorded("byron-2019")
    inputs = (case / "event.xml", case / "waveforms", case / "stations")
    library = folder / "library.h5"
    run([*MTINV, "greens", "build", case / "model.d", "--out", library])

    def pipeline(model: Path, method: Literal["multiband", "classic"]) -> None:
        solution = mtinv.invert(*inputs, model=model, method=method).solution
        (folder / "solution.json").write_text(solution.to_json())

    for label, model in (("a library", library), ("its model file", case / "model.d")):
        for method, most in (("classic", 0.5), ("multiband", 1.5)):
            took_s = seconds(partial(pipeline, model, method))
            show(f"byron-2019: to solution.json, warm, {label}, {method}, s", took_s, most=most)
    words = (*MTINV, "invert", inputs[0], "--waveforms", inputs[1], "--stations", inputs[2])
    cached, new = (
        typical_run([*words, "--out", folder, "--model", model])
        for model in (library, case / "model.d")
    )
    show("byron-2019: mtinv invert with figures, s", cached.seconds, most=5)
    show("  peak memory, MB", cached.peak_mb)
    show("  longer with a model file, s", new.seconds - cached.seconds, most=2)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        config = Path(name, "mtinv.toml")
        config.write_text("")
        show("mtinv --help, s", typical_run([*MTINV, "--help"], repeats=11).seconds, most=0.3)
        scalert = ("A message", 1, "xx2020abcd", 20, 4.2)
        trigger = typical_run([*MTINV, "trigger", "--config", config, *scalert], repeats=11)
        show("mtinv trigger, s", trigger.seconds, most=0.3)
        the_search()
        many_stations()
        byron(Path(name))
