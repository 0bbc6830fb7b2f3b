"""The traces that a solution does not fit: what they look like, and what weight they would get."""

from collections import defaultdict

import numpy as np

from mtinv.earth import Models
from mtinv.inversion import WindowSet, coefficients_of, synthetic
from mtinv.records import Band, Records
from mtinv.selection import Selector
from mtinv.settings import Settings, load_settings, window_name
from mtinv.solution import Solution, TraceFit, stored_settings


class UnusedTraces:
    """``windows`` has, by station and component, the windows with which each trace would enter."""

    def __init__(self, solution: Solution, records: Records) -> None:
        self._solution, stored = solution, stored_settings(solution)
        if solution.centroid and not solution.centroid.position_fixed:
            records = records.seen_from((solution.centroid.latitude, solution.centroid.longitude))
        self._records = records
        self.windows: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        self._shown = WindowSet.from_rows([])
        if not (names := [station.id for station in records.stations if station.channels]):
            return
        everything = {"use": names, "exclude": [], "windows": {}, "screen_use": False}
        fixed: dict[str, Band] = {}
        if solution.band_hz and Selector(Models.of_solution(solution), stored).method.has_one_band:
            fixed["band_hz"] = solution.band_hz
        settings = load_settings(stored, manual=everything | fixed, selection={"same_site_km": 0})
        bands = self._offer(self._select(settings)[1], stored.screening.min_snr)
        # A station's traces are best compared in one band.
        bands |= {s.id: s.traces[0].band_hz or bands[s.id] for s in solution.used_stations}
        usual = solution.band_hz or stored.selection.bands[-2].hz
        shown = {
            window_name(name, letter, bands.get(name, usual)): 1
            for name in names
            for letter in "ZRTNEH123"
        }
        # A tilt pulse is shown, though it can never be fitted.
        settings = load_settings(settings, manual={"windows": shown}, screening={"tilt_snr": 1e12})
        selector, windows = self._select(settings)
        self._depths_km = np.array(selector.depths_km)
        if len(windows):
            self._shown = selector.add_synthetics(windows, solution.half_duration_s or 0)

    def _select(self, settings: Settings) -> tuple[Selector, WindowSet]:
        s = self._solution
        selector = Selector(Models.of_solution(s), settings)
        plan = selector.plan(s.mw or s.event.magnitude or settings.selection.assumed_magnitude)
        depth_km = s.event.depth_km if s.depth_km is None else s.depth_km
        return selector, selector.select(self._records, depth_km, plan)[0]

    def _offer(self, windows: WindowSet, min_snr: float) -> dict[str, Band]:
        """Give each trace its clear windows, or its best one. Return each station's best band."""
        parts = windows.weight * windows.energy_m2
        is_noisy = windows.signal_m < min_snr * windows.noise_m
        rows_of = defaultdict(list)
        for row, trace in enumerate(zip(windows.station_id.tolist(), windows.component.tolist())):
            rows_of[trace].append(row)
        for trace, rows in rows_of.items():
            for row in [row for row in rows if not is_noisy[row]] or [rows[parts[rows].argmax()]]:
                name = window_name(*trace, windows.band(row))
                self.windows[trace][name] = float(windows.weight[row])
        return {str(windows.station_id[row]): windows.band(row) for row in np.argsort(parts)}

    def traces(self, solution: Solution) -> dict[str, list[TraceFit]]:
        """Return them by station, beside this solution's synthetics if it has a tensor."""
        stations, shown = {station.id: station for station in solution.stations}, self._shown
        found = {}
        for rows in shown.stations:
            station = stations[shown.station_id[rows.start]]
            if set(shown.component[rows]) <= {trace.component for trace in station.traces}:
                continue
            shift_s, synthetics = self._predict(rows, solution, station.shift_s)
            found[station.id] = [
                TraceFit(
                    component=shown.component[row],
                    band_hz=shown.band(row),
                    shift_s=shift_s,
                    signal_to_noise=shown.signal_m[row] / shown.noise_m[row]
                    if shown.noise_m[row] > 0
                    else None,
                    start_s=shown.start_s[row] - shown.margin_s[row],
                    observed_m=shown.observed[row].tolist(),
                    synthetic_m=predicted.tolist(),
                )
                for row, predicted in enumerate(synthetics, rows.start)
            ]
        return found

    def _predict(
        self, rows: slice, solution: Solution, shift_s: float | None
    ) -> tuple[float | None, np.ndarray]:
        """Return a station's shift, or else the best one allowed, and its synthetics there."""
        shown = self._shown
        if not solution.tensor_nm:
            return None, np.empty((rows.stop - rows.start, 0))
        coefficients = coefficients_of(solution.tensor.matrix)
        depth = int(np.abs(self._depths_km - (solution.depth_km or 0)).argmin())
        if shift_s is None:
            unshifted = synthetic(shown, rows, depth, coefficients)
            observed, (low, high) = (
                np.stack(list(shown.observed[rows])),
                shown.shift_limits_s[rows.start],
            )
            lags = range(round(low), round(high) + 1)
            shift_s = float(
                max(lags, key=lambda k: np.sum(np.roll(unshifted, k, axis=1) * observed))
            )
        return shift_s, synthetic(shown, rows, depth, coefficients, shift_s)
