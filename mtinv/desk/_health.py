"""What many events together say of each station."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mtinv.base import ABSENT, ReasonCode
from mtinv.solution import Solution

_FAULTS = {
    "silent": ABSENT - {ReasonCode.NO_POSITION, ReasonCode.NOT_IN_METADATA, ReasonCode.NO_RESPONSE},
    "noisy": {ReasonCode.NOISY, ReasonCode.TILT, ReasonCode.SPIKE, ReasonCode.GLITCH},
    "gain": {
        ReasonCode.SENSITIVITY,
        ReasonCode.ODD_GAIN,
        ReasonCode.ODD_AMPLITUDE,
        ReasonCode.GAIN,
        ReasonCode.WEAK_CHANNEL,
    },
    "polarity": {
        ReasonCode.UPSIDE_DOWN,
        ReasonCode.REVERSED_VERTICAL,
        ReasonCode.REVERSED_HORIZONTALS,
        ReasonCode.MIRRORED,
    },
    "orientation": {
        ReasonCode.TURNED,
        ReasonCode.NOT_SQUARE,
        ReasonCode.SAME_DIRECTION,
        ReasonCode.ODD_DIP,
    },
    "clock": {ReasonCode.CLOCK_LATE, ReasonCode.CLOCK_EARLY, ReasonCode.OVERLAP},
    "misfit": {ReasonCode.POOR_FIT},
}
FAULTS = tuple(_FAULTS)
# A working station often loses a component to these.
_USUAL_IN_A_PART = {ReasonCode.NOISY, ReasonCode.TILT, ReasonCode.POOR_FIT}
_POOR_PERCENT = 25  # of a station's variance reduction


class Sighting(NamedTuple):
    station: str
    faults: frozenset[str]
    variance_reduction: float | None


class Health(NamedTuple):
    """``events`` are those that could judge it; a fault is ``flagged`` if half of them show it."""

    station: str
    events: int
    used: int
    median_fit: float | None
    counts: dict[str, int]
    flagged: list[str]


def sightings(s: Solution) -> tuple[Sighting, ...]:
    """Noise and misfit tell against a station only where the others gave a solution."""
    found = []
    farthest_km = max((one.distance_km or 0 for one in s.used_stations), default=0)
    for station in s.stations:
        whole = {reason.kind for reason in station.causes}
        parts = {reason.kind for reason in station.left_out_causes.values()} - _USUAL_IN_A_PART
        faults = {name for name, kinds in _FAULTS.items() if kinds & (whole | parts)}
        if station.used and (station.variance_reduction or 0) < _POOR_PERCENT:
            faults.add("misfit")
        if not s.mw_valid:
            faults &= {"silent"}
        elif (station.distance_km or 0) > farthest_km:
            faults.discard("noisy")
        if faults or (station.used and s.mw_valid):
            found.append(Sighting(station.id, frozenset(faults), station.variance_reduction))
    return tuple(found)


def health(seen: Iterable[Sighting]) -> list[Health]:
    """The stations with the most flags first."""
    by_station = defaultdict(list)
    for one in seen:
        by_station[one.station].append(one)
    rows = []
    for name, own in by_station.items():
        counts = Counter(fault for one in own for fault in one.faults)
        fits = [one.variance_reduction for one in own if one.variance_reduction is not None]
        flagged = [fault for fault in FAULTS if 2 * counts[fault] >= len(own)]
        middle = statistics.median(fits) if fits else None
        rows.append(Health(name, len(own), len(fits), middle, counts, flagged))
    return sorted(
        rows, key=lambda row: (not row.flagged, -sum(row.counts.values()) / row.events, row.station)
    )
