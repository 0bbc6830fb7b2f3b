"""Automatic regional moment tensors from three-component waveforms.

The names in ``__all__`` are the public interface; everything under them is private. Each is
imported on first use, which keeps the command line quick to start.
"""

from typing import TYPE_CHECKING

from greens._lazy import lazy_names
from mtinv._version import __version__

if TYPE_CHECKING:
    from mtinv._api import invert, rerun
    from mtinv._comparison import Comparison, compare_models
    from mtinv._errors import InputError
    from mtinv._models import load_model
    from mtinv._result import Result, read_result
    from mtinv._settings import load_settings
    from mtinv._settings_schema import Settings
    from mtinv._solution import Solution, read_solution
    from mtinv.magnitudes._measure import Magnitude, measure_magnitudes
    from mtinv.magnitudes._polarity import PolaritySolution, first_motions
    from mtinv.records._event import Event
    from mtinv.records._events import read_event
    from mtinv.source._tensor import MomentTensor, kagan_angle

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

__getattr__ = lazy_names(
    __name__,
    {
        "_api": ["invert", "rerun"],
        "_comparison": ["Comparison", "compare_models"],
        "_errors": ["InputError"],
        "_models": ["load_model"],
        "_result": ["Result", "read_result"],
        "_settings": ["load_settings"],
        "_settings_schema": ["Settings"],
        "_solution": ["Solution", "read_solution"],
        "magnitudes._measure": ["Magnitude", "measure_magnitudes"],
        "magnitudes._polarity": ["PolaritySolution", "first_motions"],
        "records._event": ["Event"],
        "records._events": ["read_event"],
        "source._tensor": ["MomentTensor", "kagan_angle"],
    },
)
