"""Records in, a window set out: by either method, from the analyst's list, or as it was stored.

Nothing here sees a residual, so no choice can be made to raise the variance reduction.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mtinv.base import ReasonCode
from mtinv.earth import Models
from mtinv.inversion import SHIFT_STEP_S, WindowSet, add_synthetics
from mtinv.records import Records, StationRecord
from mtinv.selection._choices import Choices, Criteria
from mtinv.selection._classic import distance_weights, select_classic
from mtinv.selection._exclusions import Exclusions, RejectedWindows
from mtinv.selection._measurement import measure_station, restore_station
from mtinv.selection._multiband import select_multiband
from mtinv.selection._paths import Paths, automatic_depths_km, shift_limits_s
from mtinv.selection._plan import Plan, classic_plan, multiband_plan
from mtinv.selection._stations import eligible_stations
from mtinv.settings import Screening, Selection, Settings
from mtinv.solution import StationFit


@dataclass(frozen=True)
class Method:
    """All that differs between the methods, besides the defaults of their settings.

    Attributes
    ----------
    plan
        Gives the bands and the duration for a magnitude.
    select
        Gives the windows of the eligible stations, and the reasons for the rest.
    station_weights
        Gives the weights of whole stations from their distances.
    has_one_band
        Whether all stations share one band. Otherwise each window has a weight of its own, which
        follows the source's depth.
    turned_off
        By section, the settings that the method has no use for, with the values that disable them.
    """

    plan: Callable[[float, Selection, Screening], Plan]
    select: Callable[
        [list[StationRecord], float | None, Plan, Paths, Criteria, Exclusions],
        tuple[WindowSet, Exclusions],
    ]
    station_weights: Callable[[np.ndarray], np.ndarray]
    has_one_band: bool
    turned_off: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


METHODS = {
    "multiband": Method(multiband_plan, select_multiband, np.ones_like, has_one_band=False),
    "classic": Method(
        classic_plan,
        select_classic,
        distance_weights,
        has_one_band=True,
        turned_off={"screening": {"noise_sure_periods": 0}, "weighting": {"trim_share": 0}},
    ),
}


class Selector:
    """Makes window sets for one event, by the method and the choices in the settings."""

    def __init__(self, models: Models, settings: Settings) -> None:
        self.method = METHODS[settings.manual.method]
        self.choices = Choices(settings.manual)
        sections = (
            getattr(settings, name).model_copy(update=self.method.turned_off.get(name))
            for name in ("selection", "screening", "weighting")
        )
        self.criteria = self.choices.criteria(*sections)
        self.depths_km = settings.manual.depths_km or automatic_depths_km(
            models, settings.selection
        )
        self._paths = Paths(models, self.depths_km, settings.selection.fine_depths_km)
        self._sensor_order, self._shift_rules = settings.records.sensor_order, settings.inversion

    @property
    def weights_follow_depth(self) -> bool:
        """Whether a source at another depth would get other weights."""
        return not (self.method.has_one_band or self.choices.lists_windows)

    def plan(self, magnitude: float) -> Plan:
        """Return the bands and the duration for a source of this magnitude."""
        automatic = self.method.plan(magnitude, self.criteria.selection, self.criteria.screening)
        return self.choices.amend_plan(automatic)

    def select(
        self, records: Records, depth_km: float | None, plan: Plan
    ) -> tuple[WindowSet, Exclusions]:
        """Return the windows to fit, and the reasons for all that is left out.

        ``depth_km`` is where the source is taken to be, if that is known.
        """
        exclusions = Exclusions()
        stations = eligible_stations(
            records, max(depth_km or 0, 0), self.criteria, self._sensor_order, exclusions
        )
        select = _select_listed if self.choices.lists_windows else self.method.select
        return select(stations, depth_km, plan, self._paths, self.criteria, exclusions)

    def restore(
        self,
        records: Records,
        listed: Sequence[StationFit],
        depth_km: float | None,
        plan: Plan,
        delay_s: float,
    ) -> tuple[WindowSet, np.ndarray]:
        """Return the windows that a solution lists, with their synthetics, and which it used."""
        half_duration_s, by_id = plan.half_duration_s, {one.id: one for one in records.stations}
        stations = sorted((s for s in listed if s.windows), key=lambda s: s.distance_km or 0)
        rows = []
        for station in stations:
            own = restore_station(by_id[station.id], station.windows, depth_km, plan, self.criteria)
            usual_s = self._limits_s(own[0]["distance_km"], half_duration_s, delay_s)
            limits_s = station.shift_limits_s or _widened(usual_s[0], station.shift_s)
            rows += [row | {"shift_limits_s": limits_s} for row in own]
        windows = self.choices.fix_shifts(WindowSet.from_rows(rows))
        windows = self.weigh_stations(windows)
        # A stored weight holds the analyst's factor for the component.
        windows = windows.with_columns(weight=windows.weight / windows.component_weight)
        windows = add_synthetics(windows, self._paths.functions(windows), half_duration_s)
        return windows, np.array(
            [window.used for station in stations for window in station.windows]
        )

    def add_synthetics(
        self, windows: WindowSet, half_duration_s: float, delay_s: float = 0
    ) -> WindowSet:
        """Return the windows with their limits of shift, about this delay, and their synthetics."""
        limits_s = self._limits_s(windows.distance_km, half_duration_s, delay_s)
        windows = self.choices.fix_shifts(windows.with_columns(shift_limits_s=limits_s))
        return add_synthetics(windows, self._paths.functions(windows), half_duration_s)

    def weigh_stations(self, windows: WindowSet) -> WindowSet:
        """Return the windows with the weights of whole stations and components."""
        automatic = self.method.station_weights(windows.distance_km)
        return self.choices.fix_weights(windows.with_columns(station_weight=automatic))

    def _limits_s(self, distances_km: np.ndarray, half_s: float, delay_s: float) -> np.ndarray:
        on_grid_s = SHIFT_STEP_S * round(delay_s / SHIFT_STEP_S)
        return shift_limits_s(distances_km, half_s, on_grid_s, self._shift_rules)


def _select_listed(
    stations: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    _paths: Paths,
    criteria: Criteria,
    exclusions: Exclusions,
) -> tuple[WindowSet, Exclusions]:
    """Return the windows that the analyst has listed, with their weights."""
    rejected = RejectedWindows()
    measured = (
        measure_station(s, plan.bands, depth_km, plan, criteria, rejected) for s in stations
    )
    windows = WindowSet.from_rows([row for rows in measured for row in rows])
    weights = criteria.choices.listed_weights(windows)
    unlisted = dict.fromkeys(np.flatnonzero(weights == 0).tolist(), ReasonCode.EXCLUDED())
    windows = windows.with_columns(weight=weights)[rejected.add_rows(windows, unlisted)]
    rejected.explain(stations, windows, exclusions)
    return windows, exclusions


def _widened(limits_s: np.ndarray, shift_s: float | None) -> np.ndarray:
    """Return limits with the same middle that hold this shift."""
    middle_s, largest_s = limits_s.mean(), np.ptp(limits_s) / 2
    largest_s = max(largest_s, 0 if shift_s is None else abs(shift_s - middle_s))
    return np.asarray(middle_s + np.array([-largest_s, largest_s]))
