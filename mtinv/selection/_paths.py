"""The model and the Green's functions along each station's path, and the shifts that it allows."""

import numpy as np

from greens import Greens, VelocityModel
from mtinv.base import InputError
from mtinv.earth import Models
from mtinv.inversion import WindowSet
from mtinv.settings import Inversion, Selection

# The solver's least distance. No epicentre is so sure that a nearer station would differ.
_NEAREST_KM = 1


class Paths:
    """Gives each station's Green's functions at the depths searched, and computes them once."""

    def __init__(
        self, models: Models, depths_km: tuple[float, ...], fine_depths_km: tuple[float, ...]
    ) -> None:
        if min(depths_km) < (floor_km := models.main.model.water_km):
            raise InputError(
                f"the depth {min(depths_km):g} km is in the model's water; depths count from the "
                f"sea's surface, and the sea floor is at {floor_km:g} km"
            )
        self._models, self._fine_depths_km = models, fine_depths_km
        self._known: dict[tuple[str, float], Greens] = {}
        self.depths_km = depths_km

    def model(self, station_id: str) -> VelocityModel:
        return self._models.of_station(station_id).model

    def functions(self, windows: WindowSet) -> dict[str, Greens]:
        """Return the functions of these windows' stations, by station."""
        paths = dict.fromkeys(
            zip(windows.station_id.tolist(), np.maximum(windows.distance_km, _NEAREST_KM).tolist())
        )
        if missing := dict(path for path in paths if path not in self._known):
            found = self._models.functions(missing, self.depths_km, self._fine_depths_km)
            self._known.update(zip(missing.items(), found))
        return {path[0]: self._known[path] for path in paths}


def automatic_depths_km(models: Models, rules: Selection) -> tuple[float, ...]:
    """Return the library's depths and the finer ones between them, from the shallowest allowed."""
    own = models.main.depths_km
    fine = (km for km in rules.fine_depths_km if own[0] < km < own[-1])
    least_km = models.main.model.water_km + rules.min_depth_km
    return tuple(km for km in sorted({*own, *fine}) if km >= least_km) or own[-1:]


def shift_limits_s(
    distances_km: np.ndarray, half_duration_s: float, delay_s: float, rules: Inversion
) -> np.ndarray:
    """Return the least and greatest shift [window, 2], on either side of the centroid's delay.

    The largest shift is shift_base_s + shift_s_per_100_km D / 100, and at most max_shift_s. The
    centroid of a long source is no better known than its half duration, which is added.
    """
    path_s = rules.shift_base_s + rules.shift_s_per_100_km * distances_km / 100
    source_s = half_duration_s * (half_duration_s >= rules.long_source_s) * (path_s > 0)
    largest_s = np.minimum(path_s, rules.max_shift_s) + source_s
    return delay_s + np.c_[-largest_s, largest_s]
