"""The classic selection, after Dreger's practice: one band, and weights by distance."""

import numpy as np

from mtinv.base import Reason, ReasonCode
from mtinv.inversion import WindowSet
from mtinv.records import Band, StationRecord
from mtinv.selection._choices import Criteria
from mtinv.selection._exclusions import Exclusions, RejectedWindows
from mtinv.selection._measurement import measure_station
from mtinv.selection._paths import Paths
from mtinv.selection._plan import Plan
from mtinv.selection._stations import (
    distance_rejections,
    is_amplitude_outlier,
    max_distances_km,
    order_by_sector,
)
from mtinv.settings import Screening


def distance_weights(distances_km: np.ndarray) -> np.ndarray:
    """Return Dreger's weights, D / min(D), which undo the spreading of surface waves."""
    return np.asarray(distances_km / distances_km.min())


def select_classic(
    stations: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    _paths: Paths,
    criteria: Criteria,
    exclusions: Exclusions,
) -> tuple[WindowSet, Exclusions]:
    """Return the windows of one band: the first that has nearly as many traces as any.

    Long periods depend least on the crust, so the plan lists them first. A trace beyond the band's
    maximum distance counts for half.
    """
    rules, enough = criteria.selection, 3 * criteria.selection.enough_stations

    def in_band(band: Band) -> tuple[WindowSet, Exclusions]:
        return _select_in_band(stations, band, depth_km, plan, criteria, exclusions.copy())

    options, counts = [], []
    for band in plan.bands:
        options.append(in_band(band))
        windows = options[-1][0]
        if len(windows) and np.isnan(windows.noise_m).all():
            return in_band(plan.band_without_noise)
        is_far = windows.distance_km > max_distances_km(windows, rules)
        counts.append(min(np.sum(1 / (1 + is_far)), enough))
        if counts[0] >= rules.band_share * enough:
            break
    return next(one for one, n in zip(options, counts) if n >= rules.band_share * max(counts))


def _select_in_band(
    stations: list[StationRecord],
    band: Band,
    depth_km: float | None,
    plan: Plan,
    criteria: Criteria,
    exclusions: Exclusions,
) -> tuple[WindowSet, Exclusions]:
    rejected = RejectedWindows()
    measured = (measure_station(s, [band], depth_km, plan, criteria, rejected) for s in stations)
    windows = WindowSet.from_rows([row for rows in measured for row in rows])
    windows = windows[rejected.add_rows(windows, _noise_rejections(windows, criteria.screening))]
    for station_id, reason in _amplitude_outliers(windows, criteria).items():
        exclusions.mark_suspect(station_id, reason, confirmed=True)  # no fit had a say in it
    windows = windows[~np.isin(windows.station_id, list(exclusions.suspects))]
    too_far = distance_rejections(windows, plan.half_duration_s, criteria)
    windows = windows[rejected.add_rows(windows, too_far)]

    fullest_first = sorted(windows.stations, key=lambda rows: rows.start - rows.stop)
    azimuths = [windows.azimuth[rows.start] for rows in fullest_first]
    order = order_by_sector(azimuths, criteria.selection.sectors)
    for index in order[criteria.selection.max_stations :]:
        exclusions.leave_out(
            windows.station_id[fullest_first[index].start], ReasonCode.NOT_NEEDED()
        )
    windows = windows[~np.isin(windows.station_id, list(exclusions.stations))]
    rejected.explain(stations, windows, exclusions)
    return windows, exclusions


def _reduced_amplitudes(windows: WindowSet, signal_m: np.ndarray) -> np.ndarray:
    """Return each station's sqrt(mean energy of a component times distance).

    That undoes the spreading of surface waves. ``signal_m`` is an rms for each window.
    """
    reduced = signal_m**2 * windows.duration_s * windows.distance_km
    return np.sqrt([reduced[rows].mean() for rows in windows.stations])


def _noise_rejections(windows: WindowSet, limits: Screening) -> dict[int, Reason]:
    """Return the reason of each row whose signal-to-noise ratio is too low.

    A quiet trace with no signal is on a node, and says as much as a large one. So a trace is judged
    by the median station's signal at its distance, if that is larger than its own.
    """
    signal, noise = windows.signal_m, windows.noise_m
    amplitudes = _reduced_amplitudes(windows, np.where(signal >= limits.min_snr * noise, signal, 0))
    clear = amplitudes[amplitudes > 0]
    typical = np.median(clear) if len(clear) >= limits.quorum else 0
    expected = typical / np.sqrt(windows.duration_s * windows.distance_km)
    noisy = np.flatnonzero(np.maximum(signal, expected) < limits.min_snr * noise).tolist()
    return {i: ReasonCode.NOISY(ratio=signal[i] / noise[i], least=limits.min_snr) for i in noisy}


def _amplitude_outliers(windows: WindowSet, criteria: Criteria) -> dict[str, Reason]:
    """Return the reason of each station whose amplitude is far from the median station's."""
    if criteria.keeps_stations or len(windows.stations) < criteria.screening.quorum:
        return {}
    amplitudes = _reduced_amplitudes(windows, windows.signal_m)
    ratios = amplitudes / np.exp(np.median(np.log(amplitudes)))
    most = criteria.screening.max_amplitude_ratio
    return {
        str(windows.station_id[rows.start]): ReasonCode.ODD_AMPLITUDE(ratio=ratio)
        for rows, ratio in zip(windows.stations, ratios)
        if is_amplitude_outlier(ratio, windows.component[rows].tolist(), most)
    }
