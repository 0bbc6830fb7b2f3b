"""A station that may be fitted: its displacement, signal and noise in a band."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from mtinv.base import ALL, named_components
from mtinv.records import (
    Arrivals,
    Band,
    Deconvolved,
    Motion,
    StationRecord,
    Tilt,
    arrivals_at,
    below,
    find_tilt,
    motion_of,
    noise_rms,
    signal_rms,
    summed_up,
)
from mtinv.selection._plan import Plan
from mtinv.settings import Settings


@dataclass
class Exclusions:
    """Why each station and component was left out."""

    reasons: dict[str, str] = field(default_factory=dict)
    components: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    # Stations that disagree with the others as a broken one would.
    suspects: set[str] = field(default_factory=set)

    def mark_suspect(self, station: str, reason: str) -> None:
        self.reasons[station] = reason
        self.suspects.add(station)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A station in one band. Arrays are by component; ``noise`` is NaN where unmeasured."""

    record: StationRecord
    motion: Motion
    hypocentral_km: float
    window: tuple[int, int]
    signal: np.ndarray
    noise: np.ndarray

    @property
    def level(self) -> float:
        """Amplitude for one component, less the spreading of surface waves."""
        seconds = min(self.window[1], self.motion.end_s) - self.window[0]
        return float(np.sqrt(np.mean(self.signal**2) * seconds * self.record.distance_km))

    def only(self, kept: np.ndarray) -> "Candidate":
        m = self.motion
        names = tuple(name for name, keep in zip(m.names, kept) if keep)
        motion = Motion(names, m.directions[kept], m.start_s, m.metres[kept])
        return replace(self, motion=motion, signal=self.signal[kept], noise=self.noise[kept])


@dataclass(frozen=True, eq=False)
class Prepared:
    record: StationRecord
    hypocentral_km: float
    arrivals: Arrivals
    channels: list[tuple[Deconvolved, Tilt | None]]


def prepare(
    record: StationRecord,
    depth_km: float | None,
    plan: Plan,
    settings: Settings,
    exclusions: Exclusions,
) -> Prepared | None:
    manual, rules = settings.manual, settings.selection
    nearest_km = 1 if manual.use else rules.min_distance_km
    reason = record.reason
    if ALL in named_components(manual.exclude, record.id):
        reason = "excluded by the analyst"
    elif manual.use and not named_components(manual.use, record.id):
        reason = "not among the analyst's stations"
    elif record.distance_km < nearest_km:
        reason = f"nearer than {nearest_km:g} km"
    elif not reason and not manual.use and record.distance_km > rules.max_distance_km:
        reason = f"beyond {rules.max_distance_km:g} km"
    if reason:
        exclusions.reasons[record.id] = reason
        return None
    arrivals = arrivals_at(record.distance_km, depth_km, rules)
    lowest_hz = min(below(plan.usual_band)[0], min(plan.bands)[0])
    channels = [Deconvolved(channel, arrivals, lowest_hz) for channel in record.channels]
    tilts = [
        find_tilt(channel, arrivals, plan.usual_band, settings.screening) for channel in channels
    ]
    hypocentral_km = float(np.hypot(record.distance_km, depth_km or 0))
    return Prepared(record, hypocentral_km, arrivals, list(zip(channels, tilts)))


def measured(
    station: Prepared, band: Band, plan: Plan, settings: Settings, exclusions: Exclusions
) -> Candidate | None:
    window = station.arrivals.window(band, plan.half_duration_s)
    channels, faults = [], exclusions.components[station.record.id]
    for channel, tilt in station.channels:
        if tilt and (fault := tilt.fault(channel, window, band, settings.screening)):
            faults[channel.channel.code] = fault
        else:
            channels.append(channel)
    if not channels:
        exclusions.reasons[station.record.id] = summed_up(faults)
        return None
    motion = motion_of(channels, band)
    signal, noise = signal_rms(motion, window), noise_rms(motion, window, band)
    return Candidate(station.record, motion, station.hypocentral_km, window, signal, noise)
