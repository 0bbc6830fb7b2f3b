"""The inner loops of the search."""

import numpy as np

from greens.compiling import compiled, helper

ABSENT = -1
_MAX_SWEEPS = 20


def gram_and_correlation(
    factors: np.ndarray, functions: np.ndarray, advanced: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return G'G and G'd of one window, at each depth.

    G = U F', for the ``functions`` U [depth, function, time] and their ``factors`` F [basis tensor,
    function]. So G'G = F U'U F' and G'd = F U'd. ``advanced`` is the record d as [shift, time].
    """
    depths, count, length = functions.shape
    _fill_gram(functions, products := np.empty((depths, count, count)))
    correlation = functions.reshape(depths * count, length) @ advanced.T
    return factors @ products @ factors.T, factors @ correlation.reshape(depths, count, -1)


@compiled
def _fill_gram(functions: np.ndarray, gram: np.ndarray) -> None:
    for depth in range(len(gram)):
        for i in range(gram.shape[1]):
            for j in range(i + 1):
                a, b, total = functions[depth, i], functions[depth, j], np.float32(0)
                for t in range(len(a)):
                    total += a[t] * b[t]
                gram[depth, i, j] = gram[depth, j, i] = total


def align_stations(
    correlation: np.ndarray,
    whitening: np.ndarray,
    weights: np.ndarray,
    limits: np.ndarray,
    starts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the shifts at which no one station can improve the fit, from each start at each depth.

    ``correlation`` is G'Wd as [depth, station, basis tensor, shift], and ``whitening`` is a root of
    the inverse of G'WG + D. In that basis, the energy that least squares explains is the squared
    length of the stations' summed correlations, which each station in turn makes greatest.
    Two starts are added to those given: the best of the depth above, and the best of this depth
    with its sign flipped, which finds the rival that skips half a cycle.

    Returns the indices of depth [optimum] and of shift [optimum, station]. An optimum that several
    starts reach is given once.
    """
    depths, stations, size, shifts = correlation.shape
    found = np.empty((depths, len(starts) + 2, stations), np.int64)
    found[:, :-2] = starts
    is_new = np.empty(found.shape[:2], bool)
    white, squares = np.empty((stations, size, shifts)), np.empty((stations, shifts))
    scratch = (white, squares, np.empty(size), np.zeros(size))
    _align(correlation, whitening, weights, limits, found, is_new, *scratch)
    return np.nonzero(is_new)[0], found[is_new]


@compiled
def _align(
    correlation: np.ndarray,
    whitening: np.ndarray,
    weights: np.ndarray,
    limits: np.ndarray,
    found: np.ndarray,
    is_new: np.ndarray,
    white: np.ndarray,
    squares: np.ndarray,
    total: np.ndarray,
    best_total: np.ndarray,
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
                    current[s] = _best_shift(white[s], best_total, -1.0, squares[s], 0.0, limits[s])
            is_new[depth, start] = _ascend(white, squares, limits, found[depth], start, total)
            explained = 0.0
            for j in range(size):
                explained += total[j] * total[j]
            if is_new[depth, start] and explained > most:
                most, best = explained, current
                for j in range(size):
                    best_total[j] = total[j]


@helper
def _best_shift(
    white: np.ndarray, rest: np.ndarray, a: float, squares: np.ndarray, b: float, limits: np.ndarray
) -> int:
    """Return the allowed shift k at which a rest . white[:, k] + b squares[k] is greatest."""
    best, most = limits[0], -1e300
    # With an unsigned index and the sum written out, this loop is nearly twice as quick.
    for k in range(np.uint64(limits[0]), np.uint64(limits[1] + 1)):
        product = rest[0] * white[0, k] + rest[1] * white[1, k] + rest[2] * white[2, k]
        product += rest[3] * white[3, k] + rest[4] * white[4, k]
        if len(rest) == 6:
            product += rest[5] * white[5, k]
        score = a * product + b * squares[k]
        if score > most:
            best, most = np.int64(k), score
    return best


@helper
def _ascend(
    white: np.ndarray,
    squares: np.ndarray,
    limits: np.ndarray,
    found: np.ndarray,
    start: int,
    total: np.ndarray,
) -> bool:
    """Move each station of ``found[start]`` in turn to its best shift, until none moves.

    ``total`` is left with the summed correlations. The result is False, and the ascent ends at
    once, on coming to an optimum that an earlier start has found.
    """
    current = found[start]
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
        current[s] = _best_shift(white[s], total, 2.0, squares[s], 1.0, limits[s])
        for j in range(len(total)):
            total[j] += white[s, j, current[s]]
        settled = settled + 1 if current[s] == old else 1
        for earlier in range(start if settled == 1 else 0):
            alike = 0
            while alike < len(current) and found[earlier, alike] == current[alike]:
                alike += 1
            if alike == len(current):
                return False
        if settled == len(current):
            break
    return True
