"""The inner loops of the search."""

import numpy as np

from greens.compiling import compiled, helper

ABSENT = -1
_MAX_SWEEPS = 20


def gram_and_correlation(basis: np.ndarray, advanced: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return G'G and G'd of one window, at each depth.

    ``basis`` is [depth, basis tensor, time], and ``advanced`` is the record as [shift, time].
    """
    depths, size, length = basis.shape
    _fill_gram(basis, gram := np.empty((depths, size, size)))
    correlation = basis.reshape(depths * size, length) @ advanced.T
    return gram, correlation.reshape(depths, size, len(advanced))


@compiled
def _fill_gram(basis: np.ndarray, gram: np.ndarray) -> None:
    for depth in range(len(gram)):
        for i in range(gram.shape[1]):
            for j in range(i + 1):
                a, b, total = basis[depth, i], basis[depth, j], np.float32(0)
                for t in range(len(a)):
                    total += a[t] * b[t]
                gram[depth, i, j] = gram[depth, j, i] = total


def align_stations(
    correlation: np.ndarray,
    whitening: np.ndarray,
    weights: np.ndarray,
    limits: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    """Return indices of shift [depth, start, station] at which no one station can improve the fit.

    ``correlation`` is G'Wd as [depth, station, basis tensor, shift], and ``whitening`` is a root of
    the inverse of G'WG + D. In that basis, the energy that least squares explains is the squared
    length of the stations' summed correlations, which each station in turn makes greatest.
    Two starts are added to those given: the best of the depth above, and the best of this depth
    with its sign flipped, which finds the rival that skips half a cycle.
    """
    depths, stations, size, shifts = correlation.shape
    found = np.empty((depths, len(starts) + 2, stations), np.int64)
    found[:, :-2] = starts
    white, squares = np.empty((stations, size, shifts)), np.empty((stations, shifts))
    scratch = (white, squares, np.empty(size), np.zeros(size), np.empty(shifts))
    _align(correlation, whitening, weights, limits, found, *scratch)
    return found


@compiled
def _align(
    correlation: np.ndarray,
    whitening: np.ndarray,
    weights: np.ndarray,
    limits: np.ndarray,
    found: np.ndarray,
    white: np.ndarray,
    squares: np.ndarray,
    total: np.ndarray,
    best_total: np.ndarray,
    scores: np.ndarray,
) -> None:
    depths, stations, size, shifts = correlation.shape
    flipped, best = found.shape[1] - 1, found[0, 0]
    for depth in range(depths):
        for s in range(stations):
            found[depth, flipped - 1, s] = best[s]
            for k in range(shifts):
                squares[s, k] = 0
            for j in range(size):
                for k in range(shifts):
                    white[s, j, k] = 0
                for i in range(size):
                    factor = weights[s] * whitening[depth, i, j]
                    for k in range(shifts):
                        white[s, j, k] += factor * correlation[depth, s, i, k]
                for k in range(shifts):
                    squares[s, k] += white[s, j, k] * white[s, j, k]
        most = -1.0
        for start in range(flipped + 1):
            current = found[depth, start]
            if start == flipped:
                for s in range(stations):
                    for k in range(shifts):
                        scores[k] = 0
                    current[s] = _best_shift(white[s], best_total, -1.0, limits[s], scores, scores)
            explained = _ascend(white, squares, limits, current, total, scores)
            if explained > most:
                most, best = explained, current
                for j in range(size):
                    best_total[j] = total[j]


@helper
def _best_shift(
    white: np.ndarray,
    rest: np.ndarray,
    factor: float,
    limits: np.ndarray,
    base: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Return the allowed shift k at which base[k] + factor rest . white[:, k] is greatest."""
    for k in range(len(scores)):
        scores[k] = base[k]
    for j in range(len(rest)):
        weight = factor * rest[j]
        for k in range(len(scores)):
            scores[k] += weight * white[j, k]
    best, most = limits[0], scores[limits[0]]
    for k in range(limits[0] + 1, limits[1] + 1):
        if scores[k] > most:
            best, most = k, scores[k]
    return best


@helper
def _ascend(
    white: np.ndarray,
    squares: np.ndarray,
    limits: np.ndarray,
    current: np.ndarray,
    total: np.ndarray,
    scores: np.ndarray,
) -> float:
    """Move each station in turn to its best shift until none moves. Return the energy explained."""
    for j in range(len(total)):
        total[j] = 0
        for s in range(len(current)):
            if current[s] != ABSENT:
                total[j] += white[s, j, current[s]]
    settled = 0  # stations in a row that are at their best
    for turn in range(_MAX_SWEEPS * len(current)):
        s = turn % len(current)
        old = current[s]
        if old != ABSENT:
            for j in range(len(total)):
                total[j] -= white[s, j, old]
        current[s] = _best_shift(white[s], total, 2.0, limits[s], squares[s], scores)
        for j in range(len(total)):
            total[j] += white[s, j, current[s]]
        settled = settled + 1 if current[s] == old else 1
        if settled == len(current):
            break
    explained = 0.0
    for j in range(len(total)):
        explained += total[j] * total[j]
    return explained
