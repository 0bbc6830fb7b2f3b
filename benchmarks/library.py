"""The whole Iberia library, beside PyGRT on the same distances, samples and cores.

PyGRT solves each depth apart, so it runs at three, whose mean stands for each of the 51. That
favours PyGRT, which is far slower near the surface. It too writes only the ten functions.
"""

import importlib.util
import shutil
import tempfile
from pathlib import Path

import numpy as np

import greens
import mtinv
from benchmarks.measuring import MTINV, SkippedError, run, seconds, show, typical_run

SAMPLED_KM = (24, 75, 126)


def pygrt_program() -> Path:
    package = importlib.util.find_spec("pygrt")
    if package is None:
        raise SkippedError("the comparison needs pygrt-kit: pip install '.[benchmark]'")
    return Path(package.origin).parent / "C_extension" / "bin" / "grt"


def write_pygrt_model(model: greens.VelocityModel, path: Path) -> None:
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in model.layers))


def pygrt_seconds(model: greens.VelocityModel, samples: int, folder: Path) -> float:
    program = pygrt_program()
    write_pygrt_model(model, folder / "model")
    words = (program, "greenfn", "-Mmodel", f"-N{samples}/1", "-R40/800/5", "-Osac", "-Ges", "-s")
    times = []
    for depth_km in SAMPLED_KM:
        times.append(run([*words, f"-D{depth_km}/0"], folder).seconds)
        shutil.rmtree(folder / "sac")
    show(f"PyGRT at {len(SAMPLED_KM)} depths, s", sum(times))
    return float(np.mean(times)) * len(greens.Grid().depths_km)


def main() -> None:
    model = mtinv.load_model("iberia")
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "iberia.h5")
        command = typical_run([*MTINV, "greens", "build", "iberia", "--out", path], repeats=9)
        warm_s = seconds(lambda: greens.build_library(model, path))
        show("mtinv greens build, s", command.seconds)
        show("  peak memory, MB", command.peak_mb, most=1500)
        show("in a warm process, s", warm_s)
        theirs_s = pygrt_seconds(model, greens.Library(path).info()["samples"], Path(name))
    show("PyGRT at all 51 depths, by their mean, s", theirs_s)
    show("times faster as a command", theirs_s / command.seconds, least=250)
    show("times faster in a warm process", theirs_s / warm_s, least=300)
