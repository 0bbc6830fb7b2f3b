"""Dreger and Helmberger's least squares at every depth, with one bounded shift per station."""

from dataclasses import dataclass

import numpy as np

from mtinv.inversion._double_couple import best_double_couples, constraint
from mtinv.inversion._kernels import ABSENT, align
from mtinv.inversion._tables import Tables

# A station left out keeps a trace of weight, so that it is still aligned with the others' tensor.
LEFT_OUT = 1e-9
START_FRACTIONS = (0, -0.4, 0.4, -0.8, 0.8)  # of each station's largest shift
_SEED_STATIONS = 3


@dataclass(frozen=True, eq=False)
class Fits:
    """Every local optimum found, best first. Arrays are by optimum."""

    depth: np.ndarray  # an index
    shifts: np.ndarray  # [optimum, station], indices
    coefficients: np.ndarray
    variance_reduction: np.ndarray
    normal: np.ndarray  # the undamped normal matrix
    damping: np.ndarray  # what was added to it

    def best_by_depth(self) -> np.ndarray:
        """The index of the best optimum at each depth."""
        return np.unique(self.depth, return_index=True)[1]


def search(tables: Tables, weights: np.ndarray, floor: float, double_couple: bool = False) -> Fits:
    """``floor`` is the least eigenvalue allowed to a normal matrix, as a share of its greatest."""
    normal = np.einsum("s,dsij->dij", weights, tables.gram)
    values, vectors = np.linalg.eigh(normal)
    raised = np.maximum(values, floor * values[:, -1:])
    damping = (vectors * (raised - values)[:, None]) @ vectors.swapaxes(1, 2)
    whitening = vectors / np.sqrt(raised)[:, None]
    found = align(tables.correlation, whitening, weights, tables.bounds, _starts(tables, weights))

    same = (found[:, :, None] == found[:, None, :]).all(axis=-1)
    depth, start = np.nonzero(~np.tril(same, -1).any(axis=-1))
    shifts, normal, damping = found[depth, start], normal[depth], damping[depth]
    right = weights @ at_shifts(tables, depth, shifts)
    if double_couple:
        for _ in range(2):
            coefficients = best_double_couples(normal + damping, right)
            shifts = _aligned(tables, depth, coefficients)
            right = weights @ at_shifts(tables, depth, shifts)
        coefficients = best_double_couples(normal + damping, right)
        damping = damping + constraint(normal, coefficients)
    else:
        coefficients = np.linalg.solve(normal + damping, right[..., None])[..., 0]
    reduction = 100 * explained(normal, right, coefficients) / (weights @ tables.energy)
    order = np.argsort(-reduction, kind="stable")
    return Fits(*(a[order] for a in (depth, shifts, coefficients, reduction, normal, damping)))


def explained(normal: np.ndarray, right: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The energy of the records less that of the residual."""
    return np.sum(coefficients * (2 * right - (normal @ coefficients[..., None])[..., 0]), axis=-1)


def at_shifts(tables: Tables, depth: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Correlations as [optimum, station, element]."""
    return tables.correlation[depth[:, None], np.arange(shifts.shape[1]), :, shifts].astype(float)


def _aligned(tables: Tables, depth: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    scores = np.einsum("ci,csik->csk", coefficients, tables.correlation[depth])
    index = np.arange(scores.shape[-1])
    allowed = (index >= tables.bounds[:, :1]) & (index <= tables.bounds[:, 1:])
    return np.where(allowed, scores, -np.inf).argmax(axis=-1)


def _starts(tables: Tables, weights: np.ndarray) -> np.ndarray:
    """All stations early or late together, and single stations that the rest then join."""
    middle, reach = tables.bounds.mean(axis=1), np.diff(tables.bounds)[:, 0] / 2
    together = np.round(middle + np.outer(START_FRACTIONS, reach))
    seeds = np.flatnonzero(weights > 1e3 * LEFT_OUT * weights.max())[:_SEED_STATIONS]
    alone = np.where(np.arange(len(middle)) == seeds[:, None], middle, ABSENT)
    return np.vstack([together, alone]).astype(np.int64)
