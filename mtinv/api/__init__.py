"""The functions and results that programs use: invert, rerun and compare_models.

Internal to mtinv.
"""

from ._comparison import Comparison, compare_models
from ._held import windows_of
from ._invert import invert, rerun, with_choices
from ._result import Result, read_result
from ._unused_traces import UnusedTraces

__all__ = [
    "Comparison",
    "Result",
    "UnusedTraces",
    "compare_models",
    "invert",
    "read_result",
    "rerun",
    "windows_of",
    "with_choices",
]
