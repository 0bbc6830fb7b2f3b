"""The window set, and least squares on it. Internal to mtinv."""

from ._centroid import Offset, ShiftModel, locate_centroid, shift_model
from ._double_couple import best_double_couples
from ._fit import BASIS_SIZES, Fit, fit_tensor, hold_fit, trim_outliers
from ._given import fit_given_tensor
from ._search import LEFT_OUT, Optima, correlations_at, search
from ._synthetics import (
    BASIS_TENSORS,
    SHIFT_STEP_S,
    UNIT_NM,
    add_synthetics,
    coefficients_of,
    synthetic,
    tensors_from,
    window_taper,
)
from ._tables import Tables, tabulate
from ._windows import WindowSet

__all__ = [
    "BASIS_SIZES",
    "BASIS_TENSORS",
    "LEFT_OUT",
    "SHIFT_STEP_S",
    "UNIT_NM",
    "Fit",
    "Offset",
    "Optima",
    "ShiftModel",
    "Tables",
    "WindowSet",
    "add_synthetics",
    "best_double_couples",
    "coefficients_of",
    "correlations_at",
    "fit_given_tensor",
    "fit_tensor",
    "hold_fit",
    "locate_centroid",
    "search",
    "shift_model",
    "synthetic",
    "tabulate",
    "tensors_from",
    "trim_outliers",
    "window_taper",
]
