from .api import (
    Comparison,
    MechanismFit,
    Result,
    compare_models,
    compare_sources,
    fit_mechanism,
    invert,
    plot_ball,
    plot_depths,
    plot_fits,
    plot_map,
    plot_source_type,
    read_result,
    rerun,
)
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
    "MechanismFit",
    "MomentTensor",
    "PolaritySolution",
    "Result",
    "Settings",
    "Solution",
    "__version__",
    "compare_models",
    "compare_sources",
    "first_motions",
    "fit_mechanism",
    "invert",
    "kagan_angle",
    "load_model",
    "load_settings",
    "measure_magnitudes",
    "plot_ball",
    "plot_depths",
    "plot_fits",
    "plot_map",
    "plot_source_type",
    "read_event",
    "read_result",
    "read_solution",
    "rerun",
]
