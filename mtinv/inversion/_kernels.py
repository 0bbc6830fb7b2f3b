"""The inner loops of the search."""

import numpy as np
from numba import njit

ABSENT = -1
_MAX_SWEEPS = 20

_compiled = njit(cache=True, nogil=True, fastmath=True)


@_compiled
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


@_compiled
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


@_compiled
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


@_compiled
def station_sums(
    gram: np.ndarray,
    correlation: np.ndarray,
    station_index: np.ndarray,
    depth: np.ndarray,
    weights: np.ndarray,
    gains: np.ndarray,
    offsets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each member's own tables as [member, station, ...], from the windows' at its ``depth``.

    The last three are [member, window]. An offset moves a record by that many steps of shift.
    """
    members, (_, _, size, shifts) = len(depth), correlation.shape
    grams = np.zeros((members, station_index.max() + 1, size, size))
    sums = np.zeros((members, station_index.max() + 1, size, shifts))
    for m in range(members):
        for w, s in enumerate(station_index):
            factor = weights[m, w] * gains[m, w]
            offset = min(max(offsets[m, w], -shifts), shifts)
            first, last = max(-offset, 0), min(shifts - offset, shifts)
            for i in range(size):
                for j in range(size):
                    grams[m, s, i, j] += weights[m, w] * gram[w, depth[m], i, j]
                row, total = correlation[w, depth[m], i], sums[m, s, i]
                # Apart from its ends, this is a plain sum of two rows, which is quick.
                inner, moved = total[first:last], row[first + offset : last + offset]
                for k in range(last - first):
                    inner[k] += factor * moved[k]
                for k in range(first):
                    total[k] += factor * row[0]
                for k in range(last, shifts):
                    total[k] += factor * row[-1]
    return grams, sums
