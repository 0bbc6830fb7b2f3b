"""The search in plain NumPy, written to be read. Tests and benchmarks compare the fast one."""

from collections.abc import Sequence

import numpy as np

from mtinv.inversion._basis import SHIFT_STEP_S, Waveforms, delayed
from mtinv.inversion._search import START_FRACTIONS


def plain_search(
    stations: Sequence[Waveforms], weights: np.ndarray
) -> list[tuple[float, np.ndarray, np.ndarray]]:
    """The variance reduction, coefficients and shifts in seconds at each depth."""
    steps = [int(np.ptp(station.shift_range_s) / 2 / SHIFT_STEP_S) for station in stations]
    shifts_s = [
        np.mean(s.shift_range_s) + SHIFT_STEP_S * np.arange(-n, n + 1)
        for s, n in zip(stations, steps)
    ]
    # Each station's weighted record at every shift, as [shift, component and time].
    records = [
        np.sqrt(weight) * np.hstack(list(delayed(station.observed, -shifts)))
        for station, shifts, weight in zip(stations, shifts_s, weights)
    ]
    results = []
    for depth in range(stations[0].basis.shape[1]):
        columns = [
            np.sqrt(w) * np.hstack(list(s.basis[:, depth])).T.astype(float)
            for s, w in zip(stations, weights)
        ]
        starts = ([round(n + fraction * n) for n in steps] for fraction in START_FRACTIONS)
        fits = (_alternate(records, columns, start) for start in starts)
        reduction, coefficients, chosen = max(fits, key=lambda fit: fit[0])
        results.append(
            (reduction, coefficients, np.array([s[k] for s, k in zip(shifts_s, chosen)]))
        )
    return results


def _alternate(
    records: list[np.ndarray], columns: list[np.ndarray], chosen: list[int]
) -> tuple[float, np.ndarray, list[int]]:
    """Solve, align each station with its synthetic, and repeat until nothing moves."""
    design = np.vstack(columns)
    while True:
        data = np.concatenate([record[k] for record, k in zip(records, chosen)])
        coefficients = np.linalg.lstsq(design, data, rcond=1e-3)[0]
        aligned = [
            int(np.argmax(record @ (own @ coefficients))) for record, own in zip(records, columns)
        ]
        if aligned == chosen:
            residual = data - design @ coefficients
            return float(100 * (1 - residual @ residual / (data @ data))), coefficients, chosen
        chosen = aligned
