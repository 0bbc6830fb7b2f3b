"""The multiband selection: each trace in every band in which it can be trusted."""

import numpy as np

from mtinv.base import Reason, ReasonCode
from mtinv.inversion import WindowSet
from mtinv.records import StationRecord
from mtinv.selection._choices import Criteria
from mtinv.selection._exclusions import Exclusions, RejectedWindows
from mtinv.selection._measurement import Row, measure_station
from mtinv.selection._paths import Paths
from mtinv.selection._plan import Plan
from mtinv.selection._stations import (
    distance_rejections,
    is_amplitude_outlier,
    max_distances_km,
    min_point_source_km,
    order_by_sector,
)
from mtinv.selection._weights import (
    Energies,
    average_energies,
    down_weighting_factors,
    estimate_energies,
    model_errors,
    sediment_delay_s,
)

USUAL_DEPTH_KM = 10  # where the locator gives none


def select_multiband(
    stations: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    paths: Paths,
    criteria: Criteria,
    exclusions: Exclusions,
) -> tuple[WindowSet, Exclusions]:
    """Return the windows that are in range and above the noise, weighted by inverse variance."""
    rules, rejected = criteria.weighting, RejectedWindows()
    windows = _measure_stations(stations, depth_km, plan, criteria, rejected, exclusions)
    kept = rejected.add_rows(windows, distance_rejections(windows, plan.half_duration_s, criteria))
    if not kept.any():
        rejected.explain(stations, windows[kept], exclusions)
        return windows[kept], exclusions

    # The variance of each window: its noise, and the model's error times its signal.
    middle_km = USUAL_DEPTH_KM if depth_km is None else depth_km
    depths_km = middle_km + rules.depth_spread_km * np.array([-1, 0, 1])
    average = average_energies(windows, paths.functions(windows), depths_km, plan.half_duration_s)
    energies = estimate_energies(windows, average, kept, criteria.screening.quorum, rules)
    models = map(paths.model, windows.by_station(windows.station_id))
    sediment_s = np.array([sediment_delay_s(model, rules.basement_km_s) for model in models])
    errors, correlated_errors = model_errors(
        windows, sediment_s[windows.station_index], plan.half_duration_s, rules
    )
    weights = 1 / (energies.noise + errors**2 * energies.signal)

    noisy = _noise_rejections(windows, energies, kept, criteria.screening.min_snr)
    kept &= rejected.add_rows(windows, noisy)
    for station_id, reason in _amplitude_outliers(windows, energies, kept, criteria).items():
        exclusions.mark_suspect(station_id, reason, confirmed=True)  # no fit had a say in it
    trusted = kept & ~np.isin(windows.station_id, list(exclusions.suspects))

    # Short periods give way where long ones are well recorded.
    factors, information = np.zeros(len(windows)), weights * energies.signal * trusted
    factors[kept] = down_weighting_factors(
        correlated_errors[kept], information[kept], rules.shared_error
    )
    wanted = (factors >= rules.least_taper) | (criteria.keeps_a_band & _longest_band(windows, kept))
    unwanted = np.flatnonzero(trusted & ~wanted).tolist()
    kept = trusted & rejected.add_rows(windows, dict.fromkeys(unwanted, ReasonCode.NOT_WANTED()))

    windows = windows.with_columns(
        weight=weights * np.maximum(factors, rules.least_taper),
        noise_m=np.sqrt(energies.noise / windows.duration_s),
        expected_m2=energies.expected,
    )[kept]
    rejected.explain(stations, windows, exclusions)
    return windows, exclusions


def _measure_stations(
    stations: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    criteria: Criteria,
    rejected: RejectedWindows,
    exclusions: Exclusions,
) -> WindowSet:
    """Measure stations in every band, from each sector in turn, until enough have signal.

    Stations that show none fill any places that are left: they may lie on a node.
    """
    most = criteria.selection.max_stations
    fullest_first = sorted(stations, key=lambda record: -len(record.channels))
    clear: list[list[Row]] = []
    doubtful: list[tuple[list[Row], Reason]] = []
    for index in order_by_sector([r.azimuth for r in fullest_first], criteria.selection.sectors):
        record = fullest_first[index]
        if len(clear) == most:
            exclusions.leave_out(record.id, ReasonCode.NOT_NEEDED())
        elif rows := measure_station(record, plan.bands, depth_km, plan, criteria, rejected):
            if reason := _lack_of_signal(WindowSet.from_rows(rows), plan, criteria):
                doubtful.append((rows, reason))
            else:
                clear.append(rows)
    places = most - len(clear)
    for rows, reason in doubtful[places:]:
        exclusions.leave_out(rows[0]["station_id"], reason)
    taken = [*clear, *(rows for rows, _ in doubtful[:places])]
    taken.sort(key=lambda rows: rows[0]["distance_km"])
    return WindowSet.from_rows([row for rows in taken for row in rows])


def _lack_of_signal(station: WindowSet, plan: Plan, criteria: Criteria) -> Reason | None:
    """Return the reason, if none of a station's windows is both in range and above the noise."""
    min_km = min_point_source_km(plan.half_duration_s, criteria.selection)
    max_km, least = max_distances_km(station, criteria.selection), criteria.screening.min_snr
    if station.hypocentral_km[0] < min_km:
        return ReasonCode.NO_POINT_SOURCE(km=min_km)
    near = station[station.distance_km <= max_km]
    if not len(near):
        return ReasonCode.OUT_OF_REACH(km=max_km[0])
    if np.all(near.signal_m < least * near.noise_m):
        return ReasonCode.NOISY(ratio=np.max(near.signal_m / near.noise_m), least=least)
    return None


def _noise_rejections(
    windows: WindowSet, energies: Energies, kept: np.ndarray, min_snr: float
) -> dict[int, Reason]:
    """Return the reason of each kept row whose signal-to-noise ratio is too low.

    The ratio is sqrt(max(E, S + N) / N). A small trace is thus judged by the signal S that it would
    have off its node, and a quiet nodal one stays.
    """
    with np.errstate(divide="ignore"):
        off_node = np.maximum(windows.energy_m2, energies.signal + energies.noise)
        ratios = np.sqrt(off_node / energies.noise)
    noisy = np.flatnonzero(kept & (ratios < min_snr)).tolist()
    return {row: ReasonCode.NOISY(ratio=ratios[row], least=min_snr) for row in noisy}


def _amplitude_outliers(
    windows: WindowSet, energies: Energies, kept: np.ndarray, criteria: Criteria
) -> dict[str, Reason]:
    """Return the reason of each station whose amplitude is far from the median station's."""
    stations = [rows for rows in windows.stations if kept[rows].any()]
    if criteria.keeps_stations or len(stations) < criteria.screening.quorum:
        return {}
    return {
        str(windows.station_id[rows.start]): ReasonCode.ODD_AMPLITUDE(ratio=gain)
        for rows in stations
        if is_amplitude_outlier(
            gain := energies.gain[rows.start],
            windows.component[rows][energies.is_quietest[rows]].tolist(),
            criteria.screening.max_amplitude_ratio,
        )
    }


def _longest_band(windows: WindowSet, kept: np.ndarray) -> np.ndarray:
    """Return the mask of the rows in each station's first band that has a kept row."""
    is_first = np.zeros(len(windows), bool)
    for rows in windows.stations:
        bands = windows.band_hz[rows]
        is_first[rows] = np.all(bands == bands[np.argmax(kept[rows])], axis=1)
    return is_first
