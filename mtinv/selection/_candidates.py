"""A station that may be fitted: its displacement, signal and noise in a band."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from mtinv.base import (
    ALL,
    Reason,
    ReasonCode,
    cached,
    is_same_site,
    named_components,
    one_of_each_code,
)
from mtinv.records import (
    Arrivals,
    Band,
    Deconvolved,
    Motion,
    Records,
    StationRecord,
    Tilt,
    arrivals_at,
    find_tilt,
    motion_of,
    noise_rms,
    signal_rms,
    tilt_band,
)
from mtinv.selection._plan import Plan
from mtinv.settings import Screening, Settings


@dataclass
class Exclusions:
    """Why each station and component was left out."""

    stations: dict[str, tuple[Reason, ...]] = field(default_factory=dict)
    components: dict[str, dict[str, Reason]] = field(default_factory=lambda: defaultdict(dict))
    # Stations that disagree with the others as a broken one would.
    suspects: set[str] = field(default_factory=set)

    def leave_out(self, station: str, *reasons: Reason) -> None:
        self.stations[station] = one_of_each_code(reasons)

    def copy(self) -> "Exclusions":
        components = {name: dict(own) for name, own in self.components.items()}
        return Exclusions(dict(self.stations), defaultdict(dict, components), set(self.suspects))

    def mark_suspect(self, station: str, reason: Reason) -> None:
        self.leave_out(station, reason)
        self.suspects.add(station)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A station in one band. Each of its components is a window, and arrays are by component.

    ``noise`` is NaN where unmeasured. ``expected`` is in proportion to the energy that a source of
    unknown mechanism would give.
    """

    record: StationRecord
    band: Band
    motion: Motion
    hypocentral_km: float
    window: tuple[int, int]
    signal: np.ndarray
    noise: np.ndarray
    weights: np.ndarray
    expected: np.ndarray

    @property
    def seconds(self) -> int:
        return min(self.window[1], self.motion.end_s) - self.window[0]

    @property
    def level(self) -> float:
        """Amplitude for one component, less the spreading of surface waves."""
        return float(np.sqrt(np.mean(self.signal**2) * self.seconds * self.record.distance_km))

    def is_odd(self, ratio: float, limits: Screening) -> bool:
        """Whether no radiation or site explains this ratio to the median station's amplitude."""
        most = limits.max_amplitude_ratio
        # Love and Rayleigh waves have their nodes at different azimuths; either may be nil.
        has_both = "T" in self.motion.names and len(self.signal) > 1
        return not (1 / most if has_both else most**-2) <= ratio <= most

    def only(self, kept: np.ndarray) -> "Candidate":
        m = self.motion
        names = tuple(name for name, keep in zip(m.names, kept) if keep)
        motion = Motion(names, m.directions[kept], m.start_s, m.metres[kept])
        arrays = ("signal", "noise", "weights", "expected")
        return replace(self, motion=motion, **{name: getattr(self, name)[kept] for name in arrays})


@dataclass(frozen=True, eq=False)
class Prepared:
    record: StationRecord
    hypocentral_km: float
    arrivals: Arrivals
    channels: list[tuple[Deconvolved, Tilt | None]]


def eligible(records: Records, settings: Settings, exclusions: Exclusions) -> list[StationRecord]:
    """The stations that have channels, lie in range, and that the analyst has not ruled out."""
    manual, rules = settings.manual, settings.selection
    chosen = manual.use or {name.rsplit(":", 2)[0] for name in manual.windows}
    nearest_km = 1 if chosen else rules.min_distance_km
    kept = []
    for record in records.stations:
        reasons = record.causes
        unwanted = _unwanted_channels(record, settings)
        channels = tuple(one for one in record.channels if one.code not in unwanted)
        if ALL in named_components(manual.exclude, record.id) or (unwanted and not channels):
            reasons = (ReasonCode.EXCLUDED(),)
        elif chosen and not named_components(chosen, record.id):
            reasons = (ReasonCode.NOT_CHOSEN(),)
        elif record.distance_km < nearest_km:
            reasons = (ReasonCode.TOO_NEAR(km=nearest_km),)
        elif not reasons and not chosen and record.distance_km > rules.max_distance_km:
            reasons = (ReasonCode.TOO_FAR(km=rules.max_distance_km),)
        if reasons:
            exclusions.leave_out(record.id, *reasons)
        else:
            exclusions.components[record.id].update(dict.fromkeys(unwanted, ReasonCode.EXCLUDED()))
            kept.append(replace(record, channels=channels) if unwanted else record)
    return _one_for_each_site(kept, settings, exclusions)


def _one_for_each_site(
    records: list[StationRecord], settings: Settings, exclusions: Exclusions
) -> list[StationRecord]:
    """A second code for one site is no second witness. The fuller, better sensor stands."""
    order, km = settings.records.sensor_order, settings.selection.same_site_km

    def rank(record: StationRecord) -> tuple[int, int, str]:
        kind = record.channels[0].code[-3:-1]
        return -len(record.channels), [*order, kind].index(kind), record.id

    kept: list[StationRecord] = []
    for record in sorted(records, key=rank):
        twins = (one.id for one in kept if is_same_site(one.position, record.position, km))
        if twin := next(twins, None):
            exclusions.leave_out(record.id, ReasonCode.SAME_SITE(station=twin))
        else:
            kept.append(record)
    return [record for record in records if record in kept]


def _letters(record: StationRecord, settings: Settings) -> tuple[set[str], set[str]]:
    """Those that the analyst has chosen, and those excluded."""
    used = named_components(settings.manual.use, record.id) or ALL
    return set(used), set(named_components(settings.manual.exclude, record.id))


def _unwanted_channels(record: StationRecord, settings: Settings) -> list[str]:
    """Letters such as N and 1 name channels as recorded, which go before any rotation."""
    used, excluded = _letters(record, settings)
    by_channel = used.isdisjoint(f"RT{ALL}") and used != {"Z"}
    return [
        channel.code
        for channel in record.channels
        if (letter := channel.code[-1]) not in "ZRT"
        and (letter in excluded or (by_channel and used.isdisjoint((letter, "H"))))
    ]


def _unwanted_components(candidate: Candidate, settings: Settings) -> dict[str, Reason]:
    used, excluded = _letters(candidate.record, settings)
    if used.isdisjoint("RT") and used != {"Z"}:  # chosen channels give whatever they determine
        used |= {"R", "T"}
    return {
        name: ReasonCode.EXCLUDED()
        for name in candidate.motion.names
        if name in excluded or used.isdisjoint((ALL, name))
    }


def keep(
    candidates: list[Candidate], faults: list[dict[str, Reason]], exclusions: Exclusions
) -> list[Candidate]:
    """Drop the components that have a fault, and the stations that have no other."""
    kept = []
    for candidate, own in zip(candidates, faults):
        sound = np.array([name not in own for name in candidate.motion.names])
        exclusions.components[candidate.record.id].update(own)
        if sound.any():
            kept.append(candidate.only(sound) if own else candidate)
        else:
            exclusions.leave_out(candidate.record.id, *own.values())
    return kept


def prepare(
    record: StationRecord, depth_km: float | None, plan: Plan, settings: Settings
) -> Prepared:
    lowest_hz = min(tilt_band(plan.usual_band)[0], min(plan.bands)[0])
    return cached(_prepared, record, depth_km, lowest_hz, plan.usual_band, settings=settings)


def _prepared(
    record: StationRecord, depth_km: float | None, lowest_hz: float, band: Band, settings: Settings
) -> Prepared:
    arrivals = arrivals_at(record.distance_km, depth_km, settings.selection)
    channels = [Deconvolved(channel, arrivals, lowest_hz) for channel in record.channels]
    tilts = [find_tilt(channel, arrivals, band, settings.screening) for channel in channels]
    hypocentral_km = float(np.hypot(record.distance_km, depth_km or 0))
    return Prepared(record, hypocentral_km, arrivals, list(zip(channels, tilts)))


def measured(
    station: Prepared, band: Band, plan: Plan, settings: Settings, exclusions: Exclusions
) -> Candidate | None:
    window = station.arrivals.window(band, plan.half_duration_s)
    candidate, faults = cached(_measured, station, band, window, settings=settings)
    exclusions.components[station.record.id].update(faults)
    if candidate is None:
        exclusions.leave_out(station.record.id, *exclusions.components[station.record.id].values())
        return None
    unwanted = _unwanted_components(candidate, settings)
    return next(iter(keep([candidate], [unwanted], exclusions)), None)


def _measured(
    station: Prepared, band: Band, window: tuple[int, int], settings: Settings
) -> tuple[Candidate | None, dict[str, Reason]]:
    channels, faults = [], {}
    for channel, tilt in station.channels:
        if tilt and (fault := tilt.fault(channel, window, band, settings.screening)):
            faults[channel.channel.code] = fault
        else:
            channels.append(channel)
    if not channels:
        return None, faults
    motion, limits = motion_of(channels, band), settings.screening
    sure_periods = 0 if settings.manual.method == "classic" else limits.noise_sure_periods
    candidate = Candidate(
        station.record,
        band,
        motion,
        station.hypocentral_km,
        window,
        signal=signal_rms(motion, window),
        noise=noise_rms(motion, window, band, limits, sure_periods),
        weights=np.ones(len(motion.names)),
        expected=np.full(len(motion.names), 1 / station.record.distance_km),
    )
    return candidate, faults
