"""The figures of docs/validation.md. Each part runs in a fresh process.

With no name, the headline parts run, in under 20 minutes on two cores. A missed target is marked,
and only a part that breaks makes the exit code 1, unless --strict is given.
"""

import argparse
import importlib
import inspect
import platform
import subprocess
import sys

import psutil

from benchmarks import measuring
from greens.threads import cores

HEADLINE = ("library", "speed", "event", "desk", "service", "board", "accuracy")
LONG = (
    "water",
    "records",
    "scaling",
    "swarm",
    "catalogue",
    "cluster",
    "triggers",
    "sparse",
    "granada",
)


def run_part(name: str, full: bool, arguments: list[str]) -> None:
    module = importlib.import_module(f"benchmarks.{name}")
    taken = inspect.signature(module.main).parameters
    if arguments and "arguments" not in taken:
        sys.exit(f"{name} takes no further options")
    print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
    given = {"full": full, "arguments": arguments}
    try:
        module.main(**{key: value for key, value in given.items() if key in taken})
    except measuring.SkippedError as reason:
        print(f"     skipped: {reason}")


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("name", nargs="?", choices=HEADLINE + LONG, help="only this part")
    parser.add_argument("--full", action="store_true", help="the long parts too: over two hours")
    parser.add_argument("--strict", action="store_true", help="exit 1 if a target is missed")
    options, rest = parser.parse_known_args()
    if options.name:
        run_part(options.name, options.full, rest)
        return int(options.strict and bool(measuring.misses))
    if rest:
        parser.error(f"unknown options: {' '.join(rest)}")
    memory_gb = psutil.virtual_memory().total / 2**30
    print(f"{platform.machine()}, {cores()} cores, {memory_gb:.0f} GiB", flush=True)
    codes = [
        subprocess.call([sys.executable, "-m", "benchmarks", name, *sys.argv[1:]])
        for name in HEADLINE + LONG * options.full
    ]
    return int(any(codes))


if __name__ == "__main__":
    sys.exit(main())
