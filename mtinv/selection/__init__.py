"""Which windows of the records are fitted, and their weights. Internal to mtinv."""

from ._candidates import Candidate, Exclusions
from ._energies import USUAL_DEPTH_KM
from ._plan import Plan, plan_for
from ._selection import Chosen, depths_to_search, idle_choices, select

__all__ = [
    "USUAL_DEPTH_KM",
    "Candidate",
    "Chosen",
    "Exclusions",
    "Plan",
    "depths_to_search",
    "idle_choices",
    "plan_for",
    "select",
]
