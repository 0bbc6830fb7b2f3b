"""The search in plain NumPy, written to be read. Tests and benchmarks compare the fast one."""

import numpy as np

from mtinv.inversion import SHIFT_STEP_S
from mtinv.inversion._search import START_FRACTIONS
from mtinv.inversion._synthetics import delay_traces


def plain_search(windows, weights):
    """The variance reduction, deviatoric coefficients and shifts in seconds at each depth."""
    stations = [windows[rows] for rows in windows.stations]
    limits_s = windows.by_station(windows.shift_limits_s)
    steps = [int(np.ptp(limits) / 2 / SHIFT_STEP_S) for limits in limits_s]
    shifts_s = [
        np.mean(limits) + SHIFT_STEP_S * np.arange(-n, n + 1) for limits, n in zip(limits_s, steps)
    ]
    # Each station's weighted record at every shift, as [shift, component and time].
    records = [
        np.sqrt(weight) * np.hstack(list(delay_traces(np.stack(station.observed), -shifts)))
        for station, shifts, weight in zip(stations, shifts_s, weights)
    ]
    results = []
    for depth in range(len(windows.basis[0].functions)):
        columns = [
            np.sqrt(w) * np.hstack([basis.at_depth(depth)[:5] for basis in s.basis]).T.astype(float)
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
