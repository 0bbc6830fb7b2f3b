"""How wrong a flat-layered model is in a window, as a share of the station's amplitude."""

import math
from typing import NamedTuple

import numpy as np

from greens import VelocityModel
from mtinv.selection._candidates import Candidate
from mtinv.selection._plan import Plan
from mtinv.settings import Weighting

_HALVINGS = 40


class ModelError(NamedTuple):
    total: float
    shared: float  # the part that changes with frequency, of which all windows share some


def model_error(c: Candidate, model: VelocityModel, plan: Plan, rules: Weighting) -> ModelError:
    slow = np.maximum(1 / model.vs_km_s[:-1] - 1 / rules.basement_km_s, 0)
    cover_s = float(np.diff(model.tops_km) @ slow)
    hertz = math.sqrt(c.band[0] * c.band[1])
    phase = hertz * math.hypot(
        rules.path_error_s_km * c.record.distance_km,
        rules.site_error_s,
        2 * math.pi * cover_s,
        rules.duration_error * plan.half_duration_s,
    )
    shared = math.hypot(phase, rules.response_error_hz / hertz)
    position = rules.position_error_km / c.hypocentral_km
    return ModelError(math.hypot(rules.error_floor, shared, position), shared)


def tapers(errors: np.ndarray, information: np.ndarray, rules: Weighting) -> np.ndarray:
    """The factors on the weights that make the variance least, given that errors are shared.

    Independent errors average out, as 1 / sum(w). Shared ones do not: they add ``shared_error``
    times the square of the weighted mean error. The best factors then fall in a straight line
    with the error, to zero at a limit that is the lower the more information there is.
    """
    if not (rules.shared_error and errors @ information):
        return np.ones(len(errors))
    low, high = 0.0, 2 * errors.max() + 2 / (rules.shared_error * errors @ information)
    for _ in range(_HALVINGS):
        limit = (low + high) / 2
        pull = rules.shared_error * np.maximum(limit - errors, 0) * errors @ information
        low, high = (low, limit) if pull > 1 else (limit, high)
    shares = np.maximum(1 - errors / high, 0)
    return shares / shares[information > 0].max()
