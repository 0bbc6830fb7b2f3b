"""Takes traces out of a solution's list of windows, or puts them in. All else stays as it was."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from mtinv.base import ALL, ReasonCode, named_components
from mtinv.earth import Models
from mtinv.inversion import WindowSet, window_taper
from mtinv.records import Records
from mtinv.selection._selection import Selector
from mtinv.settings import Settings, load_settings
from mtinv.solution import Solution, StationFit, WindowFit

Trace = tuple[str, str]  # the station and the component
Offers = Mapping[Trace, tuple[WindowFit, ...]]


def select_everything(
    solution: Solution, records: Records, settings: Settings, **manual: Any
) -> tuple[Selector, WindowSet]:
    """Select for a solution's source, from all stations and however noisy they are."""
    names = [station.id for station in records.stations if station.channels]
    choices = {"use": names, "exclude": [], "windows": {}, "screen_use": False}
    models = Models.of_solution(solution)
    if solution.band_hz and Selector(models, settings).method.has_one_band:
        choices["band_hz"] = solution.band_hz
    settings = load_settings(settings, manual=choices | manual, selection={"same_site_km": 0})
    selector, origin = Selector(models, settings), solution.origin
    plan = selector.plan(solution.mw or origin.magnitude or settings.selection.assumed_magnitude)
    depth_km = origin.depth_km if solution.depth_km is None else solution.depth_km
    return selector, selector.select(records, depth_km, plan)[0]


def offered_windows(solution: Solution, records: Records, settings: Settings) -> Offers:
    """Return the windows with which each trace would enter: its clear ones, or else its best."""
    if not any(station.channels for station in records.stations):
        return {}
    windows = select_everything(solution, records, settings)[1]
    parts = windows.weight * windows.energy_m2
    is_noisy = windows.signal_m < settings.screening.min_snr * windows.noise_m
    rows_of = defaultdict(list)
    for row, trace in enumerate(zip(windows.station_id.tolist(), windows.component.tolist())):
        rows_of[trace].append(row)
    return {
        trace: tuple(
            _unfitted(windows, row)
            for row in [row for row in rows if not is_noisy[row]] or [rows[parts[rows].argmax()]]
        )
        for trace, rows in rows_of.items()
    }


def _unfitted(windows: WindowSet, row: int) -> WindowFit:
    start_s, duration_s, noise_m = (
        windows.start_s[row],
        windows.duration_s[row],
        windows.noise_m[row],
    )
    energy_m2 = np.sum((windows.cut_record(row) * window_taper(duration_s, 0)) ** 2)
    return WindowFit(
        component=windows.component[row],
        band_hz=windows.band(row),
        span_s=(start_s, start_s + duration_s),
        used=True,
        weight=windows.weight[row],
        signal_to_noise=windows.signal_m[row] / noise_m if noise_m > 0 else None,
        energy_m2=energy_m2,
        residual_m2=energy_m2,
    )


def fitted_traces(solution: Solution) -> set[Trace]:
    return {(one.id, w.component) for one in solution.stations for w in one.windows if w.used}


def available_traces(solution: Solution, offers: Offers) -> set[Trace]:
    """Return those that are fitted, and those that could be."""
    return {
        (station.id, window.component)
        for station in solution.stations
        for window in (*station.windows, *station.excluded_windows, *_new(station, offers))
    }


def included_traces(solution: Solution, offers: Offers, patterns: tuple[str, ...]) -> set[Trace]:
    """Return the traces that these patterns name, and that are not fitted yet."""
    return {
        (station, component)
        for station, component in available_traces(solution, offers) - fitted_traces(solution)
        if {ALL, component} & set(named_components(patterns, station))
    }


def with_traces(solution: Solution, wanted: Mapping[Trace, bool], offers: Offers) -> Solution:
    """Return the solution with another list of windows. It is still to be fitted to them."""
    stations = []
    for station in solution.stations:
        own = {letter: is_in for (name, letter), is_in in wanted.items() if name == station.id}
        stations.append(_amended_station(station, own, offers) if own else station)
    return solution.model_copy(update={"stations": tuple(stations)})


def _new(station: StationFit, offers: Offers) -> list[WindowFit]:
    """Return the offered windows of the components that it has never had.

    The windows of one band share their span, and are all rotated or all not.
    """
    known, found = (*station.windows, *station.excluded_windows), []
    for letter in set("ZRTNEH123") - {window.component for window in known}:
        for window in offers.get((station.id, letter), ()):
            same_band = [one for one in known if one.band_hz == window.band_hz]
            horizontals = {one.component for one in (*same_band, window)} - {"Z"}
            if len({name in "RT" for name in horizontals}) < 2:
                span_s = same_band[0].span_s if same_band else window.span_s
                found.append(window.model_copy(update={"span_s": span_s}))
    return found


def _amended_station(station: StationFit, wanted: Mapping[str, bool], offers: Offers) -> StationFit:
    fitted = {window.component for window in station.windows}
    kept, excluded = [], []
    for window in (*station.windows, *station.excluded_windows, *_new(station, offers)):
        if wanted.get(window.component, window.component in fitted):
            kept.append(window)
        elif window.component in fitted or window in station.excluded_windows:
            excluded.append(window)
    # A trace that had lost all its windows for their poor fit gets them back.
    lost = {k for k, is_in in wanted.items() if is_in} - {w.component for w in kept if w.used}
    kept = [w.model_copy(update={"used": True}) if w.component in lost else w for w in kept]
    kept.sort(key=lambda w: (w.band_hz, "ZRT".find(w.component) % 4, w.component))

    reasons = {k: why for k, why in station.left_out_causes.items() if not wanted.get(k)}
    if kept and not station.windows and station.causes:  # the rest of it stays out for that reason
        others = {w.component for w in _new(station, offers)} - {w.component for w in kept}
        reasons = dict.fromkeys(sorted(others), station.causes[0]) | reasons
    reasons |= dict.fromkeys((window.component for window in excluded), ReasonCode.EXCLUDED())
    causes = () if kept else (ReasonCode.EXCLUDED(),) if station.windows else station.causes
    changes = {"windows": tuple(kept), "excluded_windows": tuple(excluded), "causes": causes}
    return station.model_copy(update=changes | {"left_out_causes": reasons})
