"""The fit of a mechanism that is given, such as an agency's."""

from dataclasses import replace

import numpy as np

from mtinv.inversion._fit import Fit
from mtinv.inversion._search import Optima
from mtinv.inversion._synthetics import coefficients_of


def fit_given_tensor(
    fit: Fit, tensor_nm: np.ndarray, keeps_moment: bool, depth_km: float | None
) -> Fit:
    """Return the fit of this tensor [3, 3] to the same windows, at its best shifts.

    At each depth, each station takes the shift at which c = m'G'Wd is greatest. With e = m'G'WGm,
    the best factor on the moment is a = sum c / sum e, and VR = 100 (2 a sum c - a^2 sum e) / d'Wd.
    A negative factor would reverse the mechanism, so its size is taken. With ``keeps_moment`` it is
    1. The depth is the nearest to ``depth_km``, or else the best.
    """
    tables, weights = fit.full_tables.with_weights(fit.tables.weights), fit.station_weights
    m = coefficients_of(tensor_nm)
    by_shift = np.where(tables.is_allowed, m @ tables.correlation.astype(float), -np.inf)
    correlations = by_shift.max(axis=2) @ weights  # [depth]
    normal = np.einsum("s,dsij->dij", weights, tables.gram)
    energies = normal @ m @ m
    factors = np.ones_like(energies) if keeps_moment else np.abs(correlations) / energies
    reductions = 100 * (2 * factors * correlations - factors**2 * energies) / fit.energy
    rank = -reductions if depth_km is None else np.abs(fit.depths_km - depth_km)
    order = np.argsort(rank, kind="stable")
    optima = Optima(
        order,
        by_shift.argmax(axis=2)[order],
        factors[order, None] * m,
        reductions[order],
        normal[order],
        np.zeros_like(normal),
    )
    return replace(fit, tables=tables, optima=optima)
