"""Least squares among pure double couples."""

from functools import cache

import numpy as np

from mtinv.inversion._basis import ELEMENTARY
from mtinv.source import double_couple_grid

_DEVIATORIC = ELEMENTARY[:5]
_GRID_DEG = 15
_ITERATIONS = 15


def _coefficients(tensors: np.ndarray) -> np.ndarray:
    return np.tensordot(tensors, _DEVIATORIC, ((-2, -1), (1, 2)))


@cache
def _grid() -> np.ndarray:
    return _coefficients(double_couple_grid(_GRID_DEG))


def _split(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest double couple's direction, and the one direction that leads off the family."""
    vectors = np.linalg.eigh(np.tensordot(coefficients, _DEVIATORIC, 1))[1]
    p, b, t = (_coefficients(vectors[:, :, None, i] * vectors[:, None, :, i]) for i in range(3))
    return t - p, b


def constraint(normal: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """A term for the normal matrices that holds a solution to double couples near these."""
    away = _split(coefficients)[1]
    stiffness = 1e4 * np.trace(normal, axis1=1, axis2=2)
    return stiffness[:, None, None] * away[:, :, None] * away[:, None, :]


def best_double_couples(normal: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For stacks of normal equations: the best of a grid, refined by Gauss-Newton steps."""

    def scaled(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along = np.sum(direction * right, axis=1)
        size = along / np.einsum("ci,cij,cj->c", direction, normal, direction)
        return direction * size[:, None], size * along

    grid = _grid()
    squares = normal.reshape(-1, 25) @ (grid[:, :, None] * grid[:, None, :]).reshape(-1, 25).T
    best, explained = scaled(grid[np.argmax((right @ grid.T) ** 2 / squares, axis=1)])
    stride = np.ones((len(best), 1))
    for _ in range(_ITERATIONS):
        aim = np.linalg.solve(normal + constraint(normal, best), right[..., None])[..., 0]
        trial, gained = scaled(_split(best + stride * (aim - best))[0])
        better = gained > explained
        best[better], explained[better] = trial[better], gained[better]
        stride[~better] /= 2
    return best
