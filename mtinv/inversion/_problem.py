"""The chosen windows beside their synthetics, ready to be searched."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from greens import Greens
from mtinv.base import ALL, cached, value_for
from mtinv.inversion._basis import Waveforms, elementary_synthetics, window_taper
from mtinv.inversion._search import LEFT_OUT, Fits, search
from mtinv.inversion._tables import Tables, tabulate
from mtinv.records import Band, Motion, StationRecord
from mtinv.selection import Candidate
from mtinv.settings import Settings


@dataclass(frozen=True, eq=False)
class Part:
    """A station in one band, as it is fitted. Its first sample is at ``start_s``."""

    candidate: Candidate
    waveforms: Waveforms
    start_s: int


@dataclass(frozen=True, eq=False)
class Problem:
    """Windows are in the order of the parts, and of their components.

    ``whole`` has every window, and may have the isotropic element though the source lacks it.
    ``kept`` marks the windows that are not left out for poor fit.
    """

    parts: list[Part]
    whole: Tables
    kept: np.ndarray
    depths_km: np.ndarray
    half_duration_s: float
    settings: Settings
    misfit: float = 0  # the share of the energy that a first fit left

    @property
    def floor(self) -> float:
        """Combinations that radiate under this share of the strongest one's energy are damped."""
        rules = self.settings.inversion
        return max(rules.damping_floor, min(rules.misfit_damping * self.misfit, rules.max_damping))

    @cached_property
    def tables(self) -> Tables:
        return self.tables_for(6 if self.settings.manual.source == "full" else 5)

    def tables_for(self, elements: int) -> Tables:
        weights = self.whole.weights * np.where(self.kept, 1, LEFT_OUT)
        return replace(self.whole.of_elements(elements), weights=weights)

    @cached_property
    def stations(self) -> list[StationRecord]:
        return list(
            {part.candidate.record.id: part.candidate.record for part in self.parts}.values()
        )

    @property
    def used(self) -> np.ndarray:
        """The indices of the stations that have a window left."""
        return np.unique(self.whole.owner[self.kept])

    @property
    def distances_km(self) -> np.ndarray:
        return np.array([station.distance_km for station in self.stations])

    @property
    def azimuths(self) -> np.ndarray:
        return np.array([station.azimuth for station in self.stations])

    @cached_property
    def bands(self) -> np.ndarray:
        """[window, 2] in Hz."""
        return np.array([p.candidate.band for p in self.parts for _ in p.candidate.motion.names])

    @property
    def band(self) -> Band:
        """From the lowest to the highest corner in use."""
        return float(self.bands[self.kept].min()), float(self.bands[self.kept].max())

    def by_window(self, name: str) -> np.ndarray:
        """One of the candidates' arrays."""
        return np.concatenate([getattr(part.candidate, name) for part in self.parts])

    def parts_of(self, station: int) -> Iterator[tuple[Part, slice]]:
        """Each with the indices of its windows."""
        first = 0
        for part in self.parts:
            last = first + len(part.waveforms.observed)
            if self.whole.owner[first] == station:
                yield part, slice(first, last)
            first = last

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the stations: the analyst's, else in the classic method Dreger's, and else 1."""
        given = (value_for(self.settings.manual.weights, s.id, ALL) for s in self.stations)
        usual = self.distances_km / self.distances_km.min()
        if self.settings.manual.method != "classic":
            usual = np.ones(len(usual))
        return np.array([own or default for own, default in zip(given, usual)])

    def solve(self, without: int | None = None, tables: Tables | None = None) -> Fits:
        weights = self.weights.copy()
        if without is not None:
            weights[without] *= LEFT_OUT
        is_couple = self.settings.manual.source == "dc"
        return search(tables or self.tables, weights, self.floor, is_couple)

    def without_each(self, fits: Fits) -> np.ndarray:
        """The best coefficients with each used station left out in turn.

        A depth is tried only if the station has the energy to make up what it fits worse.
        """
        if self.settings.manual.method == "classic":
            return np.array([self.solve(i).coefficients[0] for i in self.used])
        shares = 100 * self.weights * self.tables.energy / (self.weights @ self.tables.energy)
        behind = fits.variance_reduction[0] - fits.variance_reduction[fits.best_by_depth()]
        found = []
        for i in self.used:
            near = self.tables.of_depths(np.flatnonzero(behind <= 2 * shares[i]), by_window=False)
            found.append(self.solve(i, near).coefficients[0])
        return np.array(found)

    def damped(self) -> "Problem":
        """The model's error leaks into what radiates little, as Mxz and Myz do near the surface."""
        if not self.settings.inversion.misfit_damping:
            return self
        return replace(self, misfit=1 - self.solve().variance_reduction[0] / 100)

    def shifts_s(self, fits: Fits) -> np.ndarray:
        """Each station's, in the best fit."""
        return self.whole.shifts_s[np.arange(len(self.stations)), fits.shifts[0]]

    def synthetic(self, fits: Fits, station: int, part: Part) -> np.ndarray:
        """Of the best fit, shifted, as [component, time]."""
        shift_s = self.whole.shifts_s[station, fits.shifts[0, station]]
        return part.waveforms.synthetic(fits.depth[0], fits.coefficients[0], shift_s)

    def without(self, names: set[str]) -> "Problem":
        others = [i for i, station in enumerate(self.stations) if station.id not in names]
        if len(others) == len(self.stations):
            return self
        return replace(
            self,
            parts=[part for part in self.parts if part.candidate.record.id not in names],
            whole=self.whole.of_stations(others),
            kept=self.kept[np.isin(self.whole.owner, others)],
        )

    def with_component_weights(self) -> "Problem":
        """A weight that the analyst gives to a component stands in place of its station's."""
        given = [
            value_for(self.settings.manual.weights, part.candidate.record.id, name) or np.nan
            for part in self.parts
            for name in part.candidate.motion.names
        ]
        if np.isnan(given).all():
            return self
        factors = np.nan_to_num(given / self.weights[self.whole.owner], nan=1)
        return replace(self, whole=replace(self.whole, weights=self.whole.weights * factors))


def set_up(
    candidates: list[Candidate],
    functions: Mapping[str, Greens],
    half_duration_s: float,
    settings: Settings,
    delay_s: float = 0,
) -> Problem:
    """Shifts are allowed about ``delay_s``."""
    elements = 6 if settings.manual.source == "full" or settings.guards.max_volume_gain < 1 else 5
    parts = [
        _part(one, functions[one.record.id], elements, half_duration_s, delay_s, settings)
        for one in candidates
    ]
    names = list(dict.fromkeys(one.record.id for one in candidates))
    weights = np.concatenate([one.weights for one in candidates])
    owners = [names.index(one.record.id) for one in candidates]
    tables = tabulate([part.waveforms for part in parts], owners, weights)
    depths_km = functions[names[0]].depths_km
    return Problem(parts, tables, np.ones(len(weights), bool), depths_km, half_duration_s, settings)


def _part(
    candidate: Candidate,
    functions: Greens,
    elements: int,
    half_duration_s: float,
    delay_s: float,
    settings: Settings,
) -> Part:
    record, motion = candidate.record, candidate.motion
    shifts = _shift_range_s(record, half_duration_s, delay_s, settings)
    given = (value_for(settings.manual.shifts_s, record.id, name) for name in motion.names)
    fixed = {i: shift_s for i, shift_s in enumerate(given) if shift_s is not None}
    margin = int(np.abs([*shifts, *fixed.values()]).max()) + 3
    span = (candidate.window[0] - margin, candidate.window[0] + candidate.seconds + margin, margin)
    # These determine the motion, whose object a selection may make anew.
    key = (record, motion.names, candidate.band, span, shifts, tuple(fixed.items()))
    waveforms = cached(_waveforms, *key, functions, elements, half_duration_s, motion=motion)
    return Part(candidate, waveforms, span[0])


def _waveforms(
    record: StationRecord,
    _names: tuple[str, ...],
    band: Band,
    span: tuple[int, int, int],
    shifts: tuple[float, float],
    fixed: tuple[tuple[int, float], ...],
    functions: Greens,
    elements: int,
    half_duration_s: float,
    motion: Motion,
) -> Waveforms:
    start_s, end_s, margin = span
    lead_s, taper = start_s - round(functions.start_s), window_taper(end_s - start_s, margin)
    basis = elementary_synthetics(
        functions.data[0],
        lead_s,
        taper,
        motion.directions,
        record.azimuth,
        elements,
        band,
        half_duration_s,
    )
    return Waveforms(motion.padded(start_s, end_s) * taper, basis, shifts, dict(fixed))


def _shift_range_s(
    record: StationRecord, half_duration_s: float, delay_s: float, settings: Settings
) -> tuple[float, float]:
    if (fixed := value_for(settings.manual.shifts_s, record.id, ALL)) is not None:
        return fixed, fixed
    rules = settings.inversion
    path_s = rules.shift_base_s + rules.shift_s_per_100_km * record.distance_km / 100
    is_long = half_duration_s >= rules.long_source_s and path_s
    most = min(path_s, rules.max_shift_s) + (half_duration_s if is_long else 0)
    return delay_s - most, delay_s + most
