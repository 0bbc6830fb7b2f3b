"""Classical magnitudes and first-motion mechanisms, apart from the inversion. Internal to mtinv."""

from ._duration import fit_duration
from ._measure import Magnitude, measure_magnitudes, page_values
from ._polarity import PolaritySolution, first_motions

__all__ = [
    "Magnitude",
    "PolaritySolution",
    "first_motions",
    "fit_duration",
    "measure_magnitudes",
    "page_values",
]
