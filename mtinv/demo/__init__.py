"""Synthetic earthquakes with a known answer, for the demo, tests and benchmarks.

Internal to mtinv.
"""

from ._demo import run_demo
from ._scenario import TRUTH, scenario
from ._synthetic import Realism, SyntheticStation, synthetic_inventory, synthetic_stream

__all__ = [
    "TRUTH",
    "Realism",
    "SyntheticStation",
    "run_demo",
    "scenario",
    "synthetic_inventory",
    "synthetic_stream",
]
