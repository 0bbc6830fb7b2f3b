from ._comparison import Comparison, compare_models
from ._invert import invert, rerun, with_choices
from ._result import Result, read_result

__all__ = [
    "Comparison",
    "Result",
    "compare_models",
    "invert",
    "read_result",
    "rerun",
    "with_choices",
]
