"""The functions and results that programs use: invert, rerun and compare_models.

Internal to mtinv.
"""

from ._comparison import Comparison, compare_models, compare_sources
from ._invert import invert, rerun, with_choices
from ._mechanism import MechanismFit, fit_mechanism
from ._plots import COLUMN_IN, plot_ball, plot_depths, plot_fits, plot_map, plot_source_type
from ._result import Result, read_result
from ._ticks import with_ticks
from ._waveforms import Waveforms, window_traces

__all__ = [
    "COLUMN_IN",
    "Comparison",
    "MechanismFit",
    "Result",
    "Waveforms",
    "compare_models",
    "compare_sources",
    "fit_mechanism",
    "invert",
    "plot_ball",
    "plot_depths",
    "plot_fits",
    "plot_map",
    "plot_source_type",
    "read_result",
    "rerun",
    "window_traces",
    "with_choices",
    "with_ticks",
]
