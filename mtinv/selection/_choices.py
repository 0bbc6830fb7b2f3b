"""The analyst's choices, and all that they change of the automatic selection.

No other module reads the chosen stations, windows, shifts or weights. The steps of the selection
get `Criteria`, in which the choices have already loosened the automatic limits.
"""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mtinv.base import ALL, Reason, ReasonCode, named_components, unmatched_patterns, value_for
from mtinv.inversion import WindowSet
from mtinv.records import Records, StationRecord, own_name
from mtinv.selection._plan import Plan
from mtinv.settings import Manual, Screening, Selection, Weighting, band_of, window_name

_NEAREST_CHOSEN_KM = 1


@dataclass(frozen=True)
class Criteria:
    """The limits by which windows are selected.

    Attributes
    ----------
    selection, screening, weighting
        The sections of the settings, as the method and the analyst have changed them.
    choices
        Which stations and components the analyst has ruled out.
    keeps_stations
        No station is dropped for its distance, or for disagreeing with the others.
    keeps_a_band
        No station loses its last band in favour of other stations' longer periods.
    """

    selection: Selection
    screening: Screening
    weighting: Weighting
    choices: "Choices"
    keeps_stations: bool
    keeps_a_band: bool


@dataclass(frozen=True)
class Choices:
    """What the analyst has fixed of the stations, bands, windows, shifts and weights."""

    manual: Manual

    @property
    def lists_windows(self) -> bool:
        """Whether exactly the listed windows are fitted, with the listed weights."""
        return bool(self.manual.windows)

    @property
    def _chosen_stations(self) -> Collection[str]:
        return self.manual.use or {name.rsplit(":", 2)[0] for name in self.manual.windows}

    def criteria(
        self, selection: Selection, screening: Screening, weighting: Weighting
    ) -> Criteria:
        """Return the automatic limits, loosened so that they do not undo a choice."""
        manual = self.manual
        if self._chosen_stations:
            unlimited = {
                "min_distance_km": 0,
                "min_hypocentral_km": _NEAREST_CHOSEN_KM,
                "max_distance_km": math.inf,
                "max_stations": sys.maxsize,
            }
            selection = selection.model_copy(update=unlimited)
        if manual.use and not manual.screen_use:
            screening = screening.model_copy(update={"min_snr": 0})
        if manual.windows:
            weighting = weighting.model_copy(update={"trim_share": 0})
        keeps_stations, keeps_a_band = (
            bool(self._chosen_stations),
            bool(manual.use or manual.band_hz),
        )
        return Criteria(selection, screening, weighting, self, keeps_stations, keeps_a_band)

    def amend_plan(self, plan: Plan) -> Plan:
        """Return the plan with the analyst's bands and duration."""
        manual = self.manual
        bands = sorted(set(map(band_of, manual.windows))) or [*filter(None, [manual.band_hz])]
        if bands:
            plan = replace(plan, bands=tuple(bands), band_without_noise=bands[-1])
        if manual.half_duration_s is not None:
            plan = replace(plan, half_duration_s=manual.half_duration_s)
        return plan

    def station_exclusion(self, record: StationRecord) -> Reason | None:
        """Return the reason, if the analyst has ruled out the whole station."""
        has_no_channel = record.channels and all(
            channel.code in self.excluded_channels(record) for channel in record.channels
        )
        if ALL in named_components(self.manual.exclude, record.id) or has_no_channel:
            return ReasonCode.EXCLUDED()
        if self._chosen_stations and not named_components(self._chosen_stations, record.id):
            return ReasonCode.NOT_CHOSEN()
        return None

    def excluded_channels(self, record: StationRecord) -> list[str]:
        """Return the codes that letters such as N and 1 rule out. They go before any rotation."""
        used, excluded = self._letters(record.id)
        names_channels = used.isdisjoint(f"RT{ALL}") and used != {"Z"}
        return [
            channel.code
            for channel in record.channels
            if (letter := channel.code[-1]) not in "ZRT"
            and (letter in excluded or (names_channels and used.isdisjoint((letter, "H"))))
        ]

    def excluded_components(self, station_id: str, components: Collection[str]) -> set[str]:
        """Return those of a station's rotated components that are ruled out."""
        used, excluded = self._letters(station_id)
        if used.isdisjoint("RT") and used != {"Z"}:  # chosen channels give whatever they determine
            used |= {"R", "T"}
        if not excluded.isdisjoint("RT"):  # a horizontal that is not rotated holds some of each
            excluded |= set(components) - set("ZRT")
        return {name for name in components if name in excluded or used.isdisjoint((ALL, name))}

    def _letters(self, station_id: str) -> tuple[set[str], set[str]]:
        """Return the letters that ``use`` names at a station, and those that ``exclude`` names."""
        used = named_components(self.manual.use, station_id) or ALL
        return set(used), set(named_components(self.manual.exclude, station_id))

    def listed_weights(self, windows: WindowSet) -> np.ndarray:
        """Return each window's listed weight, or 0 if it is not listed."""
        names = map(window_name, windows.station_id, windows.component, windows.band_hz.tolist())
        return np.array([self.manual.windows.get(name, 0.0) for name in names])

    def fix_shifts(self, windows: WindowSet) -> WindowSet:
        """Return the windows with the shifts that are fixed for stations and for components."""
        of_station, of_component = _given_values(self.manual.shifts_s, windows)
        fixed_s = of_station[:, None]
        limits_s = np.where(np.isnan(fixed_s), windows.shift_limits_s, fixed_s)
        return windows.with_columns(shift_limits_s=limits_s, fixed_shift_s=of_component)

    def fix_weights(self, windows: WindowSet) -> WindowSet:
        """Return the windows with the analyst's weights.

        That of a station replaces the method's own. That of a component replaces its station's.
        """
        of_station, of_component = _given_values(self.manual.weights, windows)
        station_weight = np.where(np.isnan(of_station), windows.station_weight, of_station)
        component_weight = np.nan_to_num(of_component / station_weight, nan=1)
        return windows.with_columns(
            station_weight=station_weight, component_weight=component_weight
        )

    def unmatched_notes(self, records: Records, model_patterns: Collection[str]) -> list[str]:
        """Return a sentence for each station or component that is named and not recorded."""
        manual, names = self.manual, [station.id for station in records.stations]
        patterns = [
            *manual.use,
            *manual.exclude,
            *manual.include,
            *manual.shifts_s,
            *manual.weights,
        ]
        missing = unmatched_patterns([*patterns, *model_patterns], names)
        notes = [f"No station in the records matches {one!r}." for one in missing]
        for pattern in (one for one in patterns if one not in missing):
            named = [s for s in records.stations if named_components([pattern], s.id)]
            letters = set(named_components([pattern], named[0].id)) - {ALL, *"ZRT"}
            # Shifts and weights are of fitted traces, and two horizontals are turned to R and T.
            by_channel = pattern in (*manual.use, *manual.exclude, *manual.include)
            for station in named:
                codes = [channel.code for channel in station.channels]
                if by_channel:
                    letters -= {own_name(code) for code in (*codes, *station.left_out)}
                elif len(codes) < 3:
                    letters -= set(map(own_name, codes))
            notes += [
                f"{pattern!r} names a component {one} that is not there." for one in sorted(letters)
            ]
        return notes


def _given_values(values: Mapping[str, float], windows: WindowSet) -> tuple[np.ndarray, np.ndarray]:
    """Return the value given for each window's station, and for its component; else NaN."""
    traces = list(zip(windows.station_id.tolist(), windows.component.tolist()))
    given = {
        (station, component): (
            value_for(values, station, ALL),
            value_for(values, station, component),
        )
        for station, component in set(traces)
    }
    of_station, of_component = np.array([given[trace] for trace in traces], float).T
    return of_station, of_component
