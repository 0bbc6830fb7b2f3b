"""Dreger and Helmberger's (1993) least squares at every depth, with one shift for each station."""

from dataclasses import dataclass

import numpy as np

from mtinv.inversion._double_couple import best_double_couples, double_couple_penalty
from mtinv.inversion._kernels import ABSENT, align_stations
from mtinv.inversion._tables import Tables

# What is left out keeps this much of its weight, so that it is still aligned with the others'
# tensor.
LEFT_OUT = 1e-9
# The search starts with all stations at these fractions of their largest shift,
START_FRACTIONS = (0, -0.4, 0.4, -0.8, 0.8)
# and with each of this many nearest stations alone, which the rest then join.
_SEED_STATIONS = 3


@dataclass(frozen=True, eq=False)
class Optima:
    """Every local optimum that a search found, the best first.

    Attributes
    ----------
    depth : [optimum]
        An index of the depths searched.
    shifts : [optimum, station]
        Indices of the tabulated shifts.
    coefficients : [optimum, basis tensor]
    variance_reduction : [optimum]
        In percent.
    normal, damping : [optimum, basis tensor, basis tensor]
        G'WG, and the matrix D that was added to it.
    """

    depth: np.ndarray
    shifts: np.ndarray
    coefficients: np.ndarray
    variance_reduction: np.ndarray
    normal: np.ndarray
    damping: np.ndarray

    def best_by_depth(self) -> np.ndarray:
        """Return the index of the best optimum at each depth."""
        return np.unique(self.depth, return_index=True)[1]


def search(
    tables: Tables, station_weights: np.ndarray, damping: float, double_couple: bool = False
) -> Optima:
    """Find the tensors and shifts that fit best at each depth.

    At given shifts the coefficients m solve (G'WG + D) m = G'Wd, where G holds the synthetics of
    the basis tensors, W the weights and d the records. The variance reduction is
    100 (1 - |d - G m|^2 / |d|^2), with both sums weighted. Shifts and tensor are improved in turn
    from several starts, which is our own way to avoid a skipped cycle.

    Parameters
    ----------
    tables
    station_weights : [station]
    damping
        D raises each eigenvalue of G'WG to at least this share of the largest.
    double_couple
        Whether the tensor must be a pure double couple.
    """
    normal = np.einsum("s,dsij->dij", station_weights, tables.gram)
    values, vectors = np.linalg.eigh(normal)
    raised = np.maximum(values, damping * values[:, -1:])
    added = (vectors * (raised - values)[:, None]) @ vectors.swapaxes(1, 2)
    whitening = vectors / np.sqrt(raised)[:, None]
    starts = _starting_shifts(tables.limits, station_weights)
    depth, shifts = align_stations(
        tables.correlation, whitening, station_weights, tables.limits, starts
    )
    normal, added = normal[depth], added[depth]
    right = station_weights @ correlations_at(tables, depth, shifts)
    if double_couple:
        for _ in range(2):
            coefficients = best_double_couples(normal + added, right)
            shifts = _best_shifts(tables, depth, coefficients)
            right = station_weights @ correlations_at(tables, depth, shifts)
        coefficients = best_double_couples(normal + added, right)
        added = added + double_couple_penalty(normal, coefficients)
    else:
        coefficients = np.linalg.solve(normal + added, right[..., None])[..., 0]
    explained = explained_energy(normal, right, coefficients)
    reduction = 100 * explained / (station_weights @ tables.energy)
    order = np.argsort(-reduction, kind="stable")
    return Optima(*(a[order] for a in (depth, shifts, coefficients, reduction, normal, added)))


def explained_energy(normal: np.ndarray, right: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return |d|^2 - |d - G m|^2 = m'(2 G'Wd - G'WG m), for stacks of G'WG, G'Wd and m."""
    return np.sum(coefficients * (2 * right - (normal @ coefficients[..., None])[..., 0]), axis=-1)


def correlations_at(tables: Tables, depth: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Return G'Wd as [optimum, station, basis tensor], at each optimum's depth and shifts."""
    return tables.correlation[depth[:, None], np.arange(shifts.shape[1]), :, shifts].astype(float)


def _best_shifts(tables: Tables, depth: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return the allowed shift [optimum, station] at which each record best matches a tensor."""
    correlation = np.einsum("ci,csik->csk", coefficients, tables.correlation[depth])
    return np.where(tables.is_allowed, correlation, -np.inf).argmax(axis=-1)


def _starting_shifts(limits: np.ndarray, station_weights: np.ndarray) -> np.ndarray:
    """Return indices of shift as [start, station]."""
    middle, largest = limits.mean(axis=1), np.diff(limits)[:, 0] / 2
    together = np.round(middle + np.outer(START_FRACTIONS, largest))
    in_use = station_weights > 1e3 * LEFT_OUT * station_weights.max()
    seeds = np.flatnonzero(in_use)[:_SEED_STATIONS]
    alone = np.where(np.arange(len(middle)) == seeds[:, None], middle, ABSENT)
    return np.vstack([together, alone]).astype(np.int64)
