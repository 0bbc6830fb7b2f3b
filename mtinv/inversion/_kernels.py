"""The inner loops of the search."""

import numpy as np
from numba import njit

from greens.compiling import compiled

ABSENT = -1
_MAX_SWEEPS = 20


@compiled
def gram_and_correlation(basis: np.ndarray, advanced: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return G'G and G'd of one window, at each depth.

    ``basis`` is [depth, basis tensor, time], and ``advanced`` is the record as [shift, time].
    """
    depths, size, length = basis.shape
    gram = np.empty((depths, size, size))
    for depth in range(depths):
        for i in range(size):
            for j in range(i + 1):
                a, b, total = basis[depth, i], basis[depth, j], np.float32(0)
                for t in range(length):
                    total += a[t] * b[t]
                gram[depth, i, j] = gram[depth, j, i] = total
    correlation = np.dot(basis.reshape(depths * size, length), advanced.T)
    return gram, correlation.reshape(depths, size, len(advanced))


@compiled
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
    white = np.zeros((stations, size, shifts))
    squares = np.empty((stations, shifts))
    total, best_total, scores = np.empty(size), np.zeros(size), np.empty(shifts)
    best = starts[0].copy()
    for depth in range(depths):
        white[:] = 0
        squares[:] = 0
        for s in range(stations):
            for j in range(size):
                for i in range(size):
                    factor = weights[s] * whitening[depth, i, j]
                    for k in range(shifts):
                        white[s, j, k] += factor * correlation[depth, s, i, k]
                for k in range(shifts):
                    squares[s, k] += white[s, j, k] ** 2
        most = -1.0
        found[depth, :-2], found[depth, -2] = starts, best
        for start in range(len(starts) + 2):
            current = found[depth, start]
            if start == len(starts) + 1:
                for s in range(stations):
                    scores[:] = 0
                    current[s] = _best_shift(white[s], best_total, -1.0, limits[s], scores)
            explained = _ascend(white, squares, limits, current, total, scores)
            if explained > most:
                most, best[:], best_total[:] = explained, current, total
    return found


@njit(inline="always", fastmath=True)
def _best_shift(
    white: np.ndarray, rest: np.ndarray, factor: float, limits: np.ndarray, scores: np.ndarray
) -> int:
    for j in range(len(rest)):
        for k in range(len(scores)):
            scores[k] += factor * rest[j] * white[j, k]
    best = limits[0]
    for k in range(limits[0] + 1, limits[1] + 1):
        if scores[k] > scores[best]:
            best = k
    return best


@compiled
def _ascend(
    white: np.ndarray,
    squares: np.ndarray,
    limits: np.ndarray,
    current: np.ndarray,
    total: np.ndarray,
    scores: np.ndarray,
) -> float:
    total[:] = 0
    for s, k in enumerate(current):
        if k != ABSENT:
            for j in range(len(total)):
                total[j] += white[s, j, k]
    for _ in range(_MAX_SWEEPS):
        moved = False
        for s, old in enumerate(current):
            if old != ABSENT:
                for j in range(len(total)):
                    total[j] -= white[s, j, old]
            for k in range(len(scores)):
                scores[k] = squares[s, k]
            new = _best_shift(white[s], total, 2.0, limits[s], scores)
            for j in range(len(total)):
                total[j] += white[s, j, new]
            current[s], moved = new, moved or new != old
        if not moved:
            break
    return (total**2).sum()
