"""The traces that a solution does not fit: what they look like, and what weight they would get."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mtinv.api._stored import stored_settings
from mtinv.base import cached
from mtinv.earth import Models
from mtinv.inversion import ELEMENTARY, Part, Problem, matrices, set_up
from mtinv.records import Band, Records, StationRecord
from mtinv.selection import Candidate, Chosen, plan_for, select
from mtinv.settings import Settings, load_settings, window_name
from mtinv.solution import Solution, TraceFit


class UnusedTraces:
    """``windows`` has, by station and component, the windows with which each trace would enter."""

    def __init__(self, solution: Solution, records: Records) -> None:
        self._solution, self._settings = solution, stored_settings(solution)
        if solution.centroid and not solution.centroid.position_fixed:
            place = (solution.centroid.latitude, solution.centroid.longitude)
            moved = (cached(StationRecord.seen_from, s, place) for s in records.stations)
            records = replace(records, stations=tuple(moved))
        self._records = records
        self.windows: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        self._problem: Problem | None = None
        if not (names := [station.id for station in records.stations if station.channels]):
            return
        everything: dict[str, object] = {
            "use": names,
            "exclude": [],
            "windows": {},
            "screen_use": False,
        }
        if solution.method == "classic" and solution.band_hz:
            everything["band_hz"] = solution.band_hz
        settings = load_settings(self._settings, manual=everything, selection={"same_site_km": 0})
        bands = self._offer(self._chosen(settings).candidates)
        if solution.used_stations:  # a station's traces are best compared in one band
            bands |= {s.id: s.traces[0].band_hz or bands[s.id] for s in solution.used_stations}
        usual = solution.band_hz or self._settings.selection.bands[-2].hz
        shown = {
            window_name(name, letter, bands.get(name, usual)): 1
            for name in names
            for letter in "ZRTNEH123"
        }
        # A tilt pulse is shown, though it can never be fitted.
        settings = load_settings(settings, manual={"windows": shown}, screening={"tilt_snr": 1e12})
        if (chosen := self._chosen(settings)).candidates:
            duration_s = solution.half_duration_s or 0
            self._problem = set_up(chosen.candidates, chosen.functions, duration_s, settings)

    def _chosen(self, settings: Settings) -> Chosen:
        s = self._solution
        plan = plan_for(s.mw or s.event.magnitude or settings.selection.assumed_magnitude, settings)
        depth_km = s.event.depth_km if s.depth_km is None else s.depth_km
        return select(self._records, depth_km, plan, Models.of_solution(s), settings)

    def _offer(self, candidates: list[Candidate]) -> dict[str, Band]:
        """A trace gets its windows above the noise, or its best. Gives each station's best band."""
        found = defaultdict(list)
        for c in candidates:
            for name, weight, signal, noise in zip(c.motion.names, c.weights, c.signal, c.noise):
                is_clear = not signal < self._settings.screening.min_snr * noise
                share = weight * signal**2 * c.seconds
                found[c.record.id, name].append((share, c.band, weight, is_clear))
        for key, own in found.items():
            for _, band, weight, _ in [one for one in own if one[3]] or [max(own)]:
                self.windows[key][window_name(*key, band)] = float(weight)
        best = sorted((max(own), station) for (station, _), own in found.items())
        return {station: band for (_, band, *_), station in best}

    def traces(self, solution: Solution) -> dict[str, list[TraceFit]]:
        """By station, beside what this solution predicts for them, if it has a tensor."""
        fitted = {s.id: (s.shift_s, {t.component for t in s.traces}) for s in solution.stations}
        found = {}
        for part in self._problem.parts if self._problem else ():
            c = part.candidate
            shift_s, own = fitted[c.record.id]
            if own >= set(c.motion.names):
                continue
            shift_s, synthetics = self._predicted(part, solution, shift_s)
            found[c.record.id] = [
                TraceFit(
                    component=name,
                    band_hz=c.band,
                    shift_s=shift_s,
                    signal_to_noise=c.signal[i] / c.noise[i] if c.noise[i] > 0 else None,
                    start_s=part.start_s,
                    observed_m=part.waveforms.observed[i].tolist(),
                    synthetic_m=synthetics[i].tolist(),
                )
                for i, name in enumerate(c.motion.names)
            ]
        return found

    def _predicted(
        self, part: Part, solution: Solution, shift_s: float | None
    ) -> tuple[float | None, np.ndarray]:
        """At its station's shift, or else at the best one allowed."""
        waveforms = part.waveforms
        if not (solution.tensor_nm and self._problem):
            return None, np.empty((len(waveforms.observed), 0))
        elements = waveforms.basis.shape[2]
        unit = np.linalg.norm(matrices(np.eye(elements)[0]))
        coefficients = np.tensordot(ELEMENTARY[:elements], solution.tensor.matrix) / unit
        depth = int(np.abs(self._problem.depths_km - (solution.depth_km or 0)).argmin())
        if shift_s is None:
            still = waveforms.synthetic(depth, coefficients)
            low, high = waveforms.shift_range_s
            shift_s = float(
                max(
                    range(round(low), round(high) + 1),
                    key=lambda lag: np.sum(np.roll(still, lag, axis=1) * waveforms.observed),
                )
            )
        return shift_s, waveforms.synthetic(depth, coefficients, shift_s)
