"""A result's records in one band for each station, beside what a solution predicts for them."""

from collections.abc import Mapping

import numpy as np

from mtinv.inversion import Fit, WindowSet, coefficients_of, synthetic
from mtinv.pipeline import records_seen_by
from mtinv.records import Band, Records
from mtinv.selection import Offers, offered_windows, select_everything
from mtinv.settings import load_settings, window_name
from mtinv.solution import Solution, TraceFit, stored_settings


class Waveforms:
    """Every trace that can be drawn, fitted or not: in ``band``, or else in its station's best."""

    def __init__(self, solution: Solution, records: Records, band: Band | None = None) -> None:
        settings, records = stored_settings(solution), records_seen_by(solution, records)
        self.offers: Offers = {} if band else offered_windows(solution, records, settings)
        self._shown = WindowSet.from_rows([])
        bands = {} if band else _best_bands(solution, self.offers)
        usual = band or solution.band_hz or settings.selection.bands[-2].hz
        shown = {
            window_name(station.id, letter, bands.get(station.id, usual)): 1
            for station in records.stations
            for letter in "ZRTNEH123" * bool(station.channels)
        }
        if not shown:
            return
        # A tilt pulse is shown, though it can never be fitted.
        settings = load_settings(settings, screening={"tilt_snr": 1e12})
        selector, windows = select_everything(solution, records, settings, windows=shown)
        self._depths_km = np.array(selector.depths_km)
        if len(windows):
            delay_s = solution.centroid.delay_s if solution.centroid else 0
            self._shown = selector.add_synthetics(windows, solution.half_duration_s or 0, delay_s)

    def traces(self, solution: Solution, unused_only: bool = True) -> dict[str, list[TraceFit]]:
        """Return them by station, beside this solution's synthetics if it has a tensor."""
        stations, shown = {station.id: station for station in solution.stations}, self._shown
        found = {}
        for rows in shown.stations:
            station = stations[shown.station_id[rows.start]]
            if unused_only and set(shown.component[rows]) <= {t.component for t in station.traces}:
                continue
            shift_s, synthetics = self._predict(rows, solution, station.shift_s)
            found[station.id] = [
                _trace(shown, row, predicted, shift_s)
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


def _best_bands(solution: Solution, offers: Offers) -> Mapping[str, Band]:
    """A station's traces are best compared in one band: that of its weightiest window."""
    windows = [(name, window) for (name, _), own in offers.items() for window in own]
    windows.sort(key=lambda pair: pair[1].weight * pair[1].energy_m2)
    bands = {name: window.band_hz for name, window in windows}
    return bands | {s.id: s.traces[0].band_hz or bands[s.id] for s in solution.used_stations}


def _trace(windows: WindowSet, row: int, predicted: np.ndarray, shift_s: float | None) -> TraceFit:
    noise_m = windows.noise_m[row]
    return TraceFit(
        component=windows.component[row],
        band_hz=windows.band(row),
        shift_s=shift_s,
        signal_to_noise=windows.signal_m[row] / noise_m if noise_m > 0 else None,
        start_s=windows.start_s[row] - windows.margin_s[row],
        observed_m=windows.observed[row].tolist(),
        synthetic_m=predicted.tolist(),
    )


def window_traces(fit: Fit, station_id: str) -> list[TraceFit]:
    """Return a trace for each of a station's windows, trimmed ones too, in the solution's order."""
    rows = np.flatnonzero(fit.windows.station_id == station_id).tolist()
    return [_trace(fit.windows, row, fit.synthetics[row], None) for row in rows]
