"""The distances and depths that can be asked for. A library is read without loading the solver."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from greens._errors import GreensError

Progress = Callable[[float], None]

DISTANCE_LIMITS_KM = (1.0, 2000.0)
DEPTH_LIMITS_KM = (0.0, 800.0)


def checked(values_km: ArrayLike, what: str, limits: tuple[float, float]) -> np.ndarray:
    values = np.atleast_1d(np.asarray(values_km, dtype=float))
    if values.ndim != 1 or not values.size:
        raise GreensError(f"give a list of at least one {what}")
    for value in values:
        if not limits[0] <= value <= limits[1]:
            raise GreensError(f"{what} {value:g} km is outside {limits[0]:g}-{limits[1]:g} km")
    return values
