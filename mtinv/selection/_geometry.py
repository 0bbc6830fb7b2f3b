"""Which stations their distance and azimuth allow."""

from mtinv.base import ReasonCode
from mtinv.records import Band, StationRecord
from mtinv.selection._candidates import Candidate, Exclusions
from mtinv.selection._plan import Plan
from mtinv.settings import Selection


def reach_of(band: Band, rules: Selection) -> float:
    return rules.reach_km_hz / band[1]


def in_reach(
    candidates: list[Candidate], plan: Plan, rules: Selection, exclusions: Exclusions
) -> list[Candidate]:
    """Of one band's stations, which come nearest first."""
    point_km = rules.km_per_half_duration_s * plan.half_duration_s
    kept: list[Candidate] = []
    for c in candidates:
        distance_km, reach_km = c.record.distance_km, reach_of(c.band, rules)
        # Farther stations make up the number, or look from a side that no nearer one does.
        wanted = len(kept) < rules.enough_stations or not any(
            abs((c.record.azimuth - k.record.azimuth + 180) % 360 - 180) < 360 / rules.sectors
            for k in kept
        )
        if c.hypocentral_km < point_km:
            exclusions.leave_out(c.record.id, ReasonCode.NO_POINT_SOURCE(km=point_km))
        elif distance_km > reach_km * (rules.reach_extension if wanted else 1):
            exclusions.leave_out(c.record.id, ReasonCode.OUT_OF_REACH(km=reach_km))
        else:
            kept.append(c)
    return kept


def by_turns(records: list[StationRecord], rules: Selection) -> list[StationRecord]:
    """Each sector in turn gives its next station."""
    turns, taken = {}, [0] * rules.sectors
    for record in records:
        sector = int(record.azimuth / 360 * rules.sectors) % rules.sectors
        turns[record.id], taken[sector] = taken[sector], taken[sector] + 1
    return sorted(records, key=lambda record: turns[record.id])
