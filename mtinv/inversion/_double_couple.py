"""Least squares among pure double couples, by our own grid search and refinement.

The double couples form a curved surface among the deviatoric tensors: those whose middle
eigenvalue is zero. Arrays are stacks of normal equations, G'WG as [case, 5, 5] and G'Wd as
[case, 5], and of coefficients [case, 5].
"""

from functools import cache

import numpy as np

from mtinv.inversion._synthetics import UNIT_NM, coefficients_of, tensors_from
from mtinv.source import double_couple_grid

_GRID_DEG = 15  # near enough for Gauss-Newton steps to converge
_ITERATIONS = 15
_STIFFNESS = 1e4  # of the penalty, over the trace of G'WG


def best_double_couples(normal: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the best double couples: the best of a grid, refined by Gauss-Newton steps."""

    def best_size(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the best multiple of each tensor, and the energy that it explains."""
        correlation = np.sum(direction * right, axis=1)
        size = correlation / np.einsum("ci,cij,cj->c", direction, normal, direction)
        return direction * size[:, None], size * correlation

    grid = _grid()
    energies = normal.reshape(-1, 25) @ (grid[:, :, None] * grid[:, None, :]).reshape(-1, 25).T
    best, explained = best_size(grid[np.argmax((right @ grid.T) ** 2 / energies, axis=1)])
    step = np.ones((len(best), 1))
    for _ in range(_ITERATIONS):
        penalised = normal + double_couple_penalty(normal, best)
        target = np.linalg.solve(penalised, right[..., None])[..., 0]
        trial, trial_explained = best_size(_nearest_double_couple(best + step * (target - best))[0])
        better = trial_explained > explained
        best[better], explained[better] = trial[better], trial_explained[better]
        step[~better] /= 2
    return best


def double_couple_penalty(normal: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return the term k b b' that, added to G'WG, holds a solution to double couples near these.

    b is the direction in which the middle eigenvalue grows, and k is very large.
    """
    b = _nearest_double_couple(coefficients)[1]
    k = _STIFFNESS * np.trace(normal, axis1=1, axis2=2)
    return k[:, None, None] * b[:, :, None] * b[:, None, :]


def _nearest_double_couple(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients of TT' - PP' and of BB', for the principal axes P, B and T."""
    axes = np.linalg.eigh(tensors_from(coefficients))[1]
    p, b, t = (_deviatoric(axes[:, :, None, i] * axes[:, None, :, i]) for i in range(3))
    return t - p, b


def _deviatoric(unit_tensors: np.ndarray) -> np.ndarray:
    return coefficients_of(UNIT_NM * unit_tensors)[..., :5]


@cache
def _grid() -> np.ndarray:
    return _deviatoric(double_couple_grid(_GRID_DEG))
