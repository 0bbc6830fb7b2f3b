"""Judges each station against the tensor that the others agree on.

One broken station decides a least-squares fit, so the consensus is sought by a measure that no
station can dominate. A station is set aside only for a fault that can be named, never for a poor
fit alone.
"""

from itertools import combinations

import numpy as np

from mtinv.appraisal._diagnosis import diagnose
from mtinv.base import Reason
from mtinv.inversion import LEFT_OUT, Fits, Problem, Tables, at_shifts, search


def suspects(problem: Problem) -> dict[str, Reason]:
    """The cause for each station that looks broken."""
    tables, limits = problem.tables, problem.settings.screening
    count, floor = len(problem.stations), problem.settings.inversion.damping_floor
    if count < limits.quorum:
        return {}
    share = np.bincount(tables.owner, tables.weights * problem.by_window("expected"))
    typical = np.median(tables.energy / share) * share
    nodal = limits.nodal_share * typical
    weights = 1 / np.maximum(tables.energy, typical)

    def fit(part: Tables, absent: np.ndarray | list[int]) -> tuple[Fits, int, np.ndarray]:
        own = weights.copy()
        own[absent] *= LEFT_OUT
        fits = search(part, own, floor)
        misfits = _misfits(part, fits, nodal)
        best = int(np.argmin(_loss(misfits)))
        return fits, best, misfits[best]

    fits, best, misfits = fit(tables, [])
    if misfits.max() > limits.agreeing_misfit / 2:
        # Depths ever more widely spaced: waveforms change fastest near the surface.
        steps = (
            np.geomspace(1, len(problem.depths_km), limits.consensus_depths).round().astype(int) - 1
        )
        coarse = tables.of_depths(np.union1d(steps, fits.depth[best : best + 1]))
        worst = np.argsort(-misfits)[: limits.consensus_trials].tolist()
        sizes = range(1, min(2, (count - 1) // 2) + 1)
        trials = [fit(coarse, list(out))[2] for n in sizes for out in combinations(worst, n)]
        misfits = min([misfits, *trials], key=_loss)
        for _ in range(2):
            agreeing = misfits < limits.agreeing_misfit
            if agreeing.sum() < 2:
                return {}
            fits, best, misfits = fit(tables, ~agreeing)
    agreeing = misfits < limits.agreeing_misfit
    found = {}
    for i, station in enumerate(problem.stations):
        own, pick = fits, best
        # A station that is partly wrong bends the consensus towards itself.
        if (
            agreeing[i]
            and agreeing.sum() > limits.quorum
            and misfits[i] > limits.outlier_misfit_ratio * np.median(misfits)
        ):
            own, pick, _ = fit(tables, ~agreeing | (np.arange(count) == i))
        parts = [part for part, _ in problem.parts_of(i)]
        predicted = [p.waveforms.synthetic(own.depth[pick], own.coefficients[pick]) for p in parts]
        if reason := diagnose(parts, predicted, nodal[i], limits):
            found[station.id] = reason
    return found if len(found) < count else {}


def _misfits(tables: Tables, fits: Fits, nodal: np.ndarray) -> np.ndarray:
    """|d - s|^2 / (|d|^2 + |s|^2) as [optimum, station], and small for a station on a node."""
    m = fits.coefficients
    synthetic = np.einsum("csi,ci->cs", (tables.gram[fits.depth] @ m[:, None, :, None])[..., 0], m)
    cross = np.einsum("csi,ci->cs", at_shifts(tables, fits.depth, fits.shifts), m)
    both = tables.energy + synthetic
    return (both - 2 * cross) / np.maximum(both, 2 * nodal)


def _loss(misfits: np.ndarray) -> np.ndarray:
    """A station that contradicts the tensor counts no more than one that is unrelated to it."""
    return np.minimum(misfits, 1).sum(axis=-1)
