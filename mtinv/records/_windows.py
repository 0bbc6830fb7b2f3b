"""When the waves that matter pass a station, in seconds after the origin."""

import math
from dataclasses import dataclass

from mtinv.settings import MIN_BAND_HZ, Selection

Band = tuple[float, float]

# Errors of origin time and epicentre may bring P this much early.
_EARLY_S = 5
_DEEP_S_KM_S = 3.5


@dataclass(frozen=True)
class Arrivals:
    first_s: float  # nothing comes earlier
    main_s: float  # the main surface waves have come
    last_s: float  # and the slowest ones

    def window(self, band: Band, half_duration_s: float = 0) -> tuple[int, int]:
        """A causal filter delays and draws out a pulse by its longest period and 1 / bandwidth."""
        end_s = self.last_s + 1 / band[0] + 1 / (band[1] - band[0]) + 2 * half_duration_s
        end_s = min(end_s, self.cut_s)
        return math.floor(self.first_s - _EARLY_S), math.ceil(end_s)

    @property
    def needed_s(self) -> float:
        """A record is usable if it lasts a period of 20 s past the main waves."""
        return self.main_s + 20

    @property
    def unbroken_s(self) -> float:
        """A gap before this time sets a channel aside; a later one just ends it."""
        return self.last_s + 60

    @property
    def cut_s(self) -> float:
        """The end of the longest window that any rerun can ask for."""
        return self.last_s + 1 / MIN_BAND_HZ


def arrivals_at(distance_km: float, depth_km: float | None, speeds: Selection) -> Arrivals:
    shear_s = math.hypot(distance_km, depth_km or 0) / _DEEP_S_KM_S
    return Arrivals(
        distance_km / speeds.p_km_s,
        max(distance_km / speeds.main_waves_km_s, shear_s),
        max(distance_km / speeds.slowest_waves_km_s, shear_s),
    )
