from ._demo import run_demo
from ._scenario import TRUTH
from ._synthetic import Realism, SyntheticStation, synthetic_inventory, synthetic_stream

__all__ = [
    "TRUTH",
    "Realism",
    "SyntheticStation",
    "run_demo",
    "synthetic_inventory",
    "synthetic_stream",
]
