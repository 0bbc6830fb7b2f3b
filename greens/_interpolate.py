"""Green's functions between the distances of a library."""

import math

import numpy as np

from greens._functions import DELTA_S
from greens.compiling import compiled

# Nodes are aligned on waves of this speed, between P and the slowest surface waves, so that
# every arrival moves little from one node to the next.
_ALIGNMENT_KM_S = 3.5
_HALF_TAPS = 6


def neighbours(nodes_km: np.ndarray, distance_km: float) -> range:
    """The nodes that a distance needs: itself if it is one, else the four around it."""
    nearest = int(np.abs(nodes_km - distance_km).argmin())
    if abs(nodes_km[nearest] - distance_km) < 1e-6:
        return range(nearest, nearest + 1)
    first = max(0, min(int(np.searchsorted(nodes_km, distance_km)) - 2, len(nodes_km) - 4))
    return range(first, min(first + 4, len(nodes_km)))


def interpolate(
    nodes_km: np.ndarray,
    blocks: list[np.ndarray],
    distance_km: float,
    depths_km: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the Lagrange polynomial through time-aligned nodes, less their spreading, to ``out``."""
    if len(blocks) == 1:
        out += blocks[0]
        return
    path_km = np.hypot(distance_km, depths_km)
    node_paths_km = np.hypot(nodes_km[:, None], depths_km)
    nodes = nodes_km.tolist()
    lagrange = [math.prod((distance_km - b) / (a - b) for b in nodes if b != a) for a in nodes]
    weights = np.array(lagrange)[:, None] * np.sqrt(node_paths_km / path_km)  # [node, depth]
    whole, part = np.divmod((node_paths_km - path_km) / _ALIGNMENT_KM_S / DELTA_S, 1)
    x = (np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1) - part[..., None]).astype(np.float32)
    taps = np.sinc(x) * np.exp(6.5 * np.sqrt(1 - (x / _HALF_TAPS) ** 2))
    taps *= (weights / taps.sum(axis=-1))[..., None]
    for block, own, first in zip(blocks, taps, whole.astype(int) + 1 - _HALF_TAPS):
        _add_filtered(block, own, first, out)


def _add_filtered(block: np.ndarray, taps: np.ndarray, first: np.ndarray, out: np.ndarray) -> None:
    """At each depth, out[t] += sum of taps[j] * row[t + first + j], holding a row's end values."""
    margin = int(np.abs(first).max()) + taps.shape[1]
    _add_padded(block, taps, first + margin, np.empty(block.shape[2] + 2 * margin, np.float32), out)


@compiled
def _add_padded(
    block: np.ndarray, taps: np.ndarray, first: np.ndarray, padded: np.ndarray, out: np.ndarray
) -> None:
    length = block.shape[2]
    margin = (len(padded) - length) // 2
    middle = padded[margin:]
    for depth in range(block.shape[0]):
        own = taps[depth]
        for function in range(block.shape[1]):
            row, target = block[depth, function], out[depth, function]
            for t in range(margin):
                padded[t], middle[length + t] = row[0], row[length - 1]
            for t in range(length):
                middle[t] = row[t]
            for j in range(0, taps.shape[1], 4):  # four taps at a time are twice as quick
                a, b, c, d = own[j], own[j + 1], own[j + 2], own[j + 3]
                x = padded[first[depth] + j :]
                for t in range(length):
                    target[t] += a * x[t] + b * x[t + 1] + c * x[t + 2] + d * x[t + 3]
