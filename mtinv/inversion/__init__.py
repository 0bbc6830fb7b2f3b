"""Arrays in, fits out. It reads and writes nothing. Internal to mtinv."""

from ._basis import ELEMENTARY, SHIFT_STEP_S, matrices
from ._centroid import Location, Offset, locate
from ._kernels import station_sums
from ._problem import Part, Problem, set_up
from ._search import LEFT_OUT, Fits, at_shifts, explained, search
from ._tables import Tables
from ._trimming import trimmed

__all__ = [
    "ELEMENTARY",
    "LEFT_OUT",
    "SHIFT_STEP_S",
    "Fits",
    "Location",
    "Offset",
    "Part",
    "Problem",
    "Tables",
    "at_shifts",
    "explained",
    "locate",
    "matrices",
    "search",
    "set_up",
    "station_sums",
    "trimmed",
]
