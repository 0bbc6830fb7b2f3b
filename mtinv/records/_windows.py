"""When the waves that matter pass a station, in seconds after the origin."""

import math
from dataclasses import dataclass

from mtinv.settings import MIN_BAND_HZ, Selection

Band = tuple[float, float]


@dataclass(frozen=True)
class Arrivals:
    first_s: float  # nothing comes earlier
    last_s: float  # the slowest surface waves have come
    opens_s: float  # the start of the window
    needed_s: float  # a record that lasts until then is usable
    unbroken_s: float  # a gap before then sets a channel aside; a later one just ends it

    def window(self, band: Band, half_duration_s: float = 0) -> tuple[int, int]:
        """A causal filter delays and draws out a pulse by its longest period and 1 / bandwidth."""
        end_s = self.last_s + 1 / band[0] + 1 / (band[1] - band[0]) + 2 * half_duration_s
        end_s = min(end_s, self.cut_s)
        return math.floor(self.opens_s), math.ceil(end_s)

    @property
    def cut_s(self) -> float:
        """The end of the longest window that any rerun can ask for."""
        return self.last_s + 1 / MIN_BAND_HZ


def arrivals_at(distance_km: float, depth_km: float | None, rules: Selection) -> Arrivals:
    shear_s = math.hypot(distance_km, depth_km or 0) / rules.deep_waves_km_s
    first_s = distance_km / rules.p_km_s
    main_s = max(distance_km / rules.main_waves_km_s, shear_s)
    last_s = max(distance_km / rules.slowest_waves_km_s, shear_s)
    return Arrivals(
        first_s,
        last_s,
        first_s - rules.early_s,
        main_s + rules.needed_after_s,
        last_s + rules.unbroken_after_s,
    )
