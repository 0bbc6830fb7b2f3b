from ._basis import SHIFT_STEP_S, Waveforms, matrices
from ._problem import Problem, set_up
from ._search import LEFT_OUT, Fits, at_shifts, explained, search
from ._tables import Tables

__all__ = [
    "LEFT_OUT",
    "SHIFT_STEP_S",
    "Fits",
    "Problem",
    "Tables",
    "Waveforms",
    "at_shifts",
    "explained",
    "matrices",
    "search",
    "set_up",
]
