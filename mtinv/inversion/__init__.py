"""The window set, and least squares on it. Internal to mtinv."""

from ._centroid import Location, Offset, locate_centroid
from ._fit import BASIS_SIZES, Fit, fit_tensor, hold_fit, leave_one_out, trim_outliers
from ._kernels import station_sums
from ._search import LEFT_OUT, Optima, correlations_at, explained_energy, search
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
    "Location",
    "Offset",
    "Optima",
    "Tables",
    "WindowSet",
    "add_synthetics",
    "coefficients_of",
    "correlations_at",
    "explained_energy",
    "fit_tensor",
    "hold_fit",
    "leave_one_out",
    "locate_centroid",
    "search",
    "station_sums",
    "synthetic",
    "tabulate",
    "tensors_from",
    "trim_outliers",
    "window_taper",
]
