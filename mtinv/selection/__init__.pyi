from ._candidates import Candidate, Ledger
from ._plan import Plan, plan_for
from ._selection import select

__all__ = ["Candidate", "Ledger", "Plan", "plan_for", "select"]
