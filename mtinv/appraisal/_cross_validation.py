"""Does a source explain the records? Each station is predicted from the others.

The variance reduction cannot tell, because the fit chooses its own evidence: it sets stations aside
as broken, and trims its worst windows. The prediction is of all windows, as they were before any
was trimmed. The score is our own.
"""

from dataclasses import dataclass

import numpy as np

from mtinv.inversion import Fit, Tables, tensors_from
from mtinv.source import kagan_angles

# One station can be wrong by any amount, so it counts as at least this variance reduction.
LEAST_PREDICTION = -20
_LARGEST_TURN_DEG = 120.0


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The result of leaving out each station in turn. Variance reductions are in percent.

    Attributes
    ----------
    predicted : [station]
        The variance reduction of the tensor that the other stations give, at the best shift.
    attainable : [station]
        That of the same synthetics, if each trace could have any amplitude and sign.
    coefficients : [station, basis tensor]
        Of the other stations' tensor.
    all_coefficients : [basis tensor]
        Of the tensor that all stations give, with no window trimmed.
    """

    predicted: np.ndarray
    attainable: np.ndarray
    coefficients: np.ndarray
    all_coefficients: np.ndarray

    @property
    def turns_deg(self) -> np.ndarray:
        """[station]: the Kagan angle by which the mechanism turns without each station."""
        if len(self.coefficients) == 1:
            return np.array([_LARGEST_TURN_DEG])
        return kagan_angles(*map(tensors_from, (self.all_coefficients, self.coefficients)))

    def score(self, broken_stations: int) -> float:
        """Return the share of the attainable variance reduction that is predicted, in percent.

        Noise and the crust lower both alike. Only a wrong radiation pattern lowers their ratio,

            100 sum(attainable predicted) / sum(attainable^2) n / (n + b).

        A station thus counts by how much of its waveforms can be fitted at all. There are n in the
        fit. The b that are called broken on their misfit alone count as not predicted at all.
        """
        ratio = max(self.attainable @ self.predicted, 0) / max(
            self.attainable @ self.attainable, 1e-9
        )
        return float(100 * ratio * len(self.predicted) / (len(self.predicted) + broken_stations))


def cross_validate(fit: Fit) -> CrossValidation:
    """Search for the tensor and depth without each station in turn, and predict that station."""
    untrimmed = fit.of_windows(np.ones(len(fit.windows), bool))
    tables, optima = untrimmed.tables, untrimmed.optima
    energies = untrimmed.station_weights * tables.energy
    shares = 100 * energies / energies.sum()
    behind = optima.variance_reduction[0] - optima.variance_reduction[optima.best_by_depth()]
    predicted, attainable, coefficients = [], [], []
    for station, rows in enumerate(fit.windows.stations):
        # A depth can win only if the station has the energy to make up what it fits worse.
        depths = np.flatnonzero(behind <= 2 * shares[station])
        others = untrimmed.search_again(tables.of_depths(depths), without=station)
        depth, m = depths[others.depth[0]], others.coefficients[0]
        reductions = _predict(tables, rows, fit.windows.component[rows], depth, m)
        predicted.append(max(reductions[0], LEAST_PREDICTION) if len(energies) > 1 else 0)
        attainable.append(reductions[1])
        coefficients.append(m)
    return CrossValidation(
        np.array(predicted), np.array(attainable), np.array(coefficients), untrimmed.coefficients
    )


def _predict(
    tables: Tables, rows: slice, components: np.ndarray, depth: int, coefficients: np.ndarray
) -> tuple[float, float]:
    """Return one station's predicted and attainable variance reductions, each at its best shift.

    With the records d and the synthetics s of each trace, summed over its bands, they are
    100 sum(2 d.s - s.s) / sum(d.d) and 100 sum((d.s)^2 / s.s) / sum(d.d).
    """
    station = tables.station_index[rows.start]
    first, last = tables.limits[station]
    # [trace, window]
    weights = (np.unique(components)[:, None] == components) * tables.weights[rows]
    d_s = weights @ (coefficients @ tables.window_correlation[rows, depth, :, first : last + 1])
    s_s = weights @ (tables.window_gram[rows, depth] @ coefficients @ coefficients)
    predicted = np.max(2 * d_s.sum(axis=0) - s_s.sum())
    attainable = np.max(np.sum(d_s**2 / np.maximum(s_s, 1e-300)[:, None], axis=0))
    return 100 * predicted / tables.energy[station], 100 * attainable / tables.energy[station]
