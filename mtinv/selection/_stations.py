"""Which stations their site, distance and azimuth allow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtinv.base import Reason, ReasonCode, is_same_site
from mtinv.inversion import WindowSet
from mtinv.records import Records, StationRecord
from mtinv.selection._choices import Criteria
from mtinv.selection._exclusions import Exclusions
from mtinv.settings import Selection


def eligible_stations(
    records: Records,
    depth_km: float,
    criteria: Criteria,
    sensor_order: Sequence[str],
    exclusions: Exclusions,
) -> list[StationRecord]:
    """Return the stations that have channels, lie in range and are not ruled out, nearest first."""
    rules, choices = criteria.selection, criteria.choices
    kept = []
    for record in records.stations:
        if reason := choices.station_exclusion(record):
            exclusions.leave_out(record.id, reason)
        elif record.distance_km < rules.min_distance_km:
            exclusions.leave_out(record.id, ReasonCode.TOO_NEAR(km=rules.min_distance_km))
        elif np.hypot(record.distance_km, depth_km) < rules.min_hypocentral_km:
            exclusions.leave_out(record.id, ReasonCode.NEAR_HYPOCENTRE(km=rules.min_hypocentral_km))
        elif record.causes:
            exclusions.leave_out(record.id, *record.causes)
        elif record.distance_km > rules.max_distance_km:
            exclusions.leave_out(record.id, ReasonCode.TOO_FAR(km=rules.max_distance_km))
        elif excluded := choices.excluded_channels(record):
            exclusions.components[record.id].update(dict.fromkeys(excluded, ReasonCode.EXCLUDED()))
            channels = tuple(one for one in record.channels if one.code not in excluded)
            kept.append(replace(record, channels=channels))
        else:
            kept.append(record)
    kept = _one_for_each_site(kept, rules.same_site_km, sensor_order, exclusions)
    return sorted(kept, key=lambda record: record.distance_km)


def _one_for_each_site(
    records: list[StationRecord], km: float, sensor_order: Sequence[str], exclusions: Exclusions
) -> list[StationRecord]:
    """Keep the fuller, better sensor of stations within ``km``: the other adds no evidence."""

    def rank(record: StationRecord) -> tuple[int, int, str]:
        kind = record.channels[0].code[-3:-1]
        return -len(record.channels), [*sensor_order, kind].index(kind), record.id

    kept: list[StationRecord] = []
    for record in sorted(records, key=rank):
        twins = (one.id for one in kept if is_same_site(one.position, record.position, km))
        if twin := next(twins, None):
            exclusions.leave_out(record.id, ReasonCode.SAME_SITE(station=twin))
        else:
            kept.append(record)
    return [record for record in records if record in kept]


def order_by_sector(azimuths: Sequence[float], sectors: int) -> list[int]:
    """Return the indices in an order in which each sector of azimuth in turn gives its next one."""
    turns, taken = [], [0] * sectors
    for azimuth in azimuths:
        sector = int(azimuth / 360 * sectors) % sectors
        turns.append(taken[sector])
        taken[sector] += 1
    return sorted(range(len(turns)), key=turns.__getitem__)


def max_distances_km(windows: WindowSet, rules: Selection) -> np.ndarray:
    """Return how far a flat-layered model keeps its phase in each window's band.

    That is a fixed number of wavelengths, so it is reach_km_hz over the band's upper corner.
    """
    return np.asarray(rules.reach_km_hz / windows.band_hz[:, 1])


def min_point_source_km(half_duration_s: float, rules: Selection) -> float:
    """Return the least hypocentral distance from which a source of this duration is a point."""
    return rules.km_per_half_duration_s * half_duration_s


def distance_rejections(
    windows: WindowSet, half_duration_s: float, criteria: Criteria
) -> dict[int, Reason]:
    """Return the reason of each row that is too near for a point source, or too far for its band.

    A farther station is still taken in a band that has few, or if no nearer one has its azimuth.
    """
    rules = criteria.selection
    min_km, max_km = min_point_source_km(half_duration_s, rules), max_distances_km(windows, rules)
    taken: dict[tuple[float, float], list[float]] = {}
    reasons: dict[int, Reason] = {}
    for rows in windows.station_bands:
        row, azimuths = rows.start, taken.setdefault(windows.band(rows.start), [])
        angles = np.abs((windows.azimuth[row] - np.array(azimuths) + 180) % 360 - 180)
        is_needed = len(azimuths) < rules.enough_stations or angles.min() >= 360 / rules.sectors
        if windows.hypocentral_km[row] < min_km:
            reason = ReasonCode.NO_POINT_SOURCE(km=min_km)
        elif windows.distance_km[row] > max_km[row] * (rules.reach_extension if is_needed else 1):
            reason = ReasonCode.OUT_OF_REACH(km=max_km[row])
        else:
            azimuths.append(windows.azimuth[row])
            continue
        reasons |= dict.fromkeys(range(row, rows.stop), reason)
    if criteria.keeps_stations:
        in_range = {name for row, name in enumerate(windows.station_id) if row not in reasons}
        return {row: why for row, why in reasons.items() if windows.station_id[row] in in_range}
    return reasons


def is_amplitude_outlier(ratio: float, components: Sequence[str], max_ratio: float) -> bool:
    """Return whether no radiation or site explains this ratio to the median station's amplitude.

    Love and Rayleigh waves have their nodes at different azimuths. A station that records only one
    of the two may lie on its node, so it may be far weaker: by the square of ``max_ratio``.
    """
    has_both = "T" in components and len(components) > 1
    return not (1 / max_ratio if has_both else max_ratio**-2) <= ratio <= max_ratio
