from .api import Comparison, Result, compare_models, invert, read_result, rerun
from .base import Event, InputError, __version__
from .earth import load_model
from .inputs.events import read_event
from .magnitudes import Magnitude, PolaritySolution, first_motions, measure_magnitudes
from .settings import Settings, load_settings
from .solution import Solution, read_solution
from .source import MomentTensor, kagan_angle

__all__ = [
    "Comparison",
    "Event",
    "InputError",
    "Magnitude",
    "MomentTensor",
    "PolaritySolution",
    "Result",
    "Settings",
    "Solution",
    "__version__",
    "compare_models",
    "first_motions",
    "invert",
    "kagan_angle",
    "load_model",
    "load_settings",
    "measure_magnitudes",
    "read_event",
    "read_result",
    "read_solution",
    "rerun",
]
