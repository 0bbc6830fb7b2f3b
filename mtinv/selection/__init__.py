"""Records in, a window set out: which windows are fitted, and their weights. Internal to mtinv."""

from ._amendment import (
    Offers,
    Trace,
    available_traces,
    fitted_traces,
    included_traces,
    offered_windows,
    select_everything,
    with_traces,
)
from ._exclusions import Exclusions
from ._multiband import USUAL_DEPTH_KM
from ._plan import Plan
from ._selection import Selector

__all__ = [
    "USUAL_DEPTH_KM",
    "Exclusions",
    "Offers",
    "Plan",
    "Selector",
    "Trace",
    "available_traces",
    "fitted_traces",
    "included_traces",
    "offered_windows",
    "select_everything",
    "with_traces",
]
