"""Leaves out the few windows that fit far worse than the rest. The others keep their weights."""

from dataclasses import replace

import numpy as np

from mtinv.inversion._problem import Problem
from mtinv.inversion._search import Fits

_PASSES = 2
_LEAST_TYPICAL = 0.5  # of the variance that a window was given


def trimmed(problem: Problem, fits: Fits) -> tuple[Problem, Fits]:
    """``fits`` are to all windows. An outlier bends them, so a robust fit names the outliers."""
    rules, manual, tables = problem.settings.weighting, problem.settings.manual, problem.tables
    most = int(rules.trim_share * len(tables.owner) + 1e-9)
    if not most or manual.method == "classic" or manual.windows:
        return problem, fits

    def scores(found: Fits) -> np.ndarray:
        residuals = tables.residuals(found.depth[0], found.coefficients[0], found.shifts[0])
        return residuals * problem.by_window("weights")

    score = scores(fits)
    for _ in range(_PASSES):
        softer = 1 + score / (rules.trim_ratio * max(np.median(score), _LEAST_TYPICAL))
        score = scores(problem.solve(tables=replace(tables, weights=tables.weights / softer)))
    worst = np.argsort(-score, kind="stable")[:most]
    worst = worst[score[worst] > rules.trim_ratio * max(np.median(score), 1)]
    if not len(worst):
        return problem, fits
    rest = replace(problem, kept=~np.isin(np.arange(len(score)), worst))
    return rest, rest.solve()
