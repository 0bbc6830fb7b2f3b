"""A station that may be fitted: its displacement, signal and noise in a band."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from mtinv.base import (
    ALL,
    Cause,
    Kind,
    named_components,
    one_of_each_kind,
)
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
)
from mtinv.selection._plan import Plan
from mtinv.settings import Settings


@dataclass
class Exclusions:
    """Why each station and component was left out."""

    stations: dict[str, tuple[Cause, ...]] = field(default_factory=dict)
    components: dict[str, dict[str, Cause]] = field(default_factory=lambda: defaultdict(dict))
    # Stations that disagree with the others as a broken one would.
    suspects: set[str] = field(default_factory=set)

    def leave_out(self, station: str, *causes: Cause) -> None:
        self.stations[station] = one_of_each_kind(causes)

    def mark_suspect(self, station: str, cause: Cause) -> None:
        self.leave_out(station, cause)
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
    causes = record.causes
    if ALL in named_components(manual.exclude, record.id):
        causes = (Kind.EXCLUDED(),)
    elif manual.use and not named_components(manual.use, record.id):
        causes = (Kind.NOT_CHOSEN(),)
    elif record.distance_km < nearest_km:
        causes = (Kind.TOO_NEAR(km=nearest_km),)
    elif not causes and not manual.use and record.distance_km > rules.max_distance_km:
        causes = (Kind.TOO_FAR(km=rules.max_distance_km),)
    if causes:
        exclusions.leave_out(record.id, *causes)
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
        exclusions.leave_out(station.record.id, *faults.values())
        return None
    motion = motion_of(channels, band)
    signal, noise = signal_rms(motion, window), noise_rms(motion, window, band, settings.screening)
    return Candidate(station.record, motion, station.hypocentral_km, window, signal, noise)
