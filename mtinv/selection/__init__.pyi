from ._candidates import Candidate, Exclusions
from ._plan import Plan, plan_for
from ._selection import select

__all__ = ["Candidate", "Exclusions", "Plan", "plan_for", "select"]
