"""python -m benchmarks [NAME [OPTIONS]]: one benchmark, or all, each in a fresh process."""

import importlib
import platform
import subprocess
import sys

import psutil

from benchmarks import measuring
from greens.threads import cores

NAMES = (
    "library",
    "water",
    "records",
    "event",
    "desk",
    "scaling",
    "service",
    "swarm",
    "catalogue",
    "cluster",
    "board",
    "accuracy",
    "triggers",
    "sparse",
    "granada",
)


def one(name: str, options: list[str]) -> int:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
    try:
        module.main(*[options] * bool(options))
    except measuring.SkippedError as reason:
        print(f"     skipped: {reason}")
    return int(bool(measuring.misses))


def main(name: str = "", *options: str) -> int:
    if name in NAMES and (name in ("accuracy", "triggers") or not options):
        return one(name, list(options))
    if name:
        print(f"{__doc__}\nThe names are {', '.join(NAMES)}. Accuracy and triggers have options.")
        return 2
    memory_gb = psutil.virtual_memory().total / 2**30
    print(f"{platform.machine()}, {cores()} cores, {memory_gb:.0f} GiB", flush=True)
    return max(subprocess.call([sys.executable, "-m", "benchmarks", name]) != 0 for name in NAMES)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
