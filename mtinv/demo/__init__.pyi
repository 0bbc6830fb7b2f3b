from ._demo import run_demo
from ._scenario import rehearse

__all__ = ["rehearse", "run_demo"]
