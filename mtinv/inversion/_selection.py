"""Chooses the band, the stations and their components, by magnitude and measured noise.

Nothing here sees a fit, so no choice can be made to raise the variance reduction.
"""

from dataclasses import dataclass, replace

import numpy as np

from mtinv._settings_schema import Selection, Settings
from mtinv.inversion._ledger import Ledger
from mtinv.inversion._patterns import ALL, named_components
from mtinv.records._displacement import Deconvolved, Motion, motion_of
from mtinv.records._noise import noise_rms, signal_rms
from mtinv.records._records import Records, StationRecord, summed_up
from mtinv.records._tilt import Tilt, below, find_tilt
from mtinv.records._windows import Arrivals, Band, arrivals_at
from mtinv.source._tensor import half_duration_s


@dataclass(frozen=True)
class Plan:
    """What follows from the magnitude. Bands are in order of preference."""

    bands: tuple[Band, ...]
    band_without_noise: Band
    half_duration_s: float
    usual_band: Band  # for the magnitude, whatever the analyst has fixed

    def differs_from(self, other: "Plan") -> bool:
        """Shifts take up a second of duration."""
        same_bands = (self.bands, self.band_without_noise) == (
            other.bands,
            other.band_without_noise,
        )
        return not same_bands or abs(self.half_duration_s - other.half_duration_s) > 1


def plan_for(magnitude: float, settings: Settings) -> Plan:
    def bands(size: float) -> tuple[Band, ...]:
        rules = settings.selection.bands
        outside = [max(rule.magnitudes[0] - size, size - rule.magnitudes[1], 0) for rule in rules]
        return tuple(rule.hz for rule, off in zip(rules, outside) if off == min(outside))

    manual, usual = settings.manual, bands(magnitude)[0]
    duration = manual.half_duration_s
    duration = round(min(half_duration_s(magnitude), 60), 1) if duration is None else duration
    if manual.band_hz:
        return Plan((manual.band_hz,), manual.band_hz, duration, usual)
    return Plan(
        bands(magnitude),
        bands(magnitude - settings.selection.unmeasured_noise_margin)[0],
        duration,
        usual,
    )


@dataclass(frozen=True, eq=False)
class Candidate:
    """A station in one band. Arrays are by component; ``noise`` is NaN where unmeasured."""

    record: StationRecord
    motion: Motion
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
class _Prepared:
    record: StationRecord
    arrivals: Arrivals
    channels: list[tuple[Deconvolved, Tilt | None]]


def select(
    records: Records, depth_km: float | None, plan: Plan, settings: Settings
) -> tuple[Band, list[Candidate], Ledger]:
    """The band, the stations to fit, nearest first, and the reasons for the rest."""
    common = Ledger()
    stations = [
        prepared
        for record in records.stations
        if (prepared := _prepare(record, depth_km, plan, settings, common))
    ]
    rules, enough = settings.selection, 3 * settings.selection.enough_stations
    options: list[tuple[float, Band, list[Candidate], Ledger]] = []
    for band in plan.bands:
        chosen, ledger = _in_band(stations, band, plan, settings, common)
        if chosen and all(np.isnan(one.noise).all() for one in chosen):
            band = plan.band_without_noise
            return band, *_in_band(stations, band, plan, settings, common)
        # A trace beyond the band's reach counts for half.
        reach_km = _reach_km(band, rules)
        count = sum(len(c.signal) / (1 + (c.record.distance_km > reach_km)) for c in chosen)
        options.append((min(count, enough), band, chosen, ledger))
        if options[0][0] >= rules.band_share * enough:
            break
    most = max(option[0] for option in options)
    return next(option[1:] for option in options if option[0] >= rules.band_share * most)


def _prepare(
    record: StationRecord, depth_km: float | None, plan: Plan, settings: Settings, ledger: Ledger
) -> _Prepared | None:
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
        ledger.reasons[record.id] = reason
        return None
    arrivals = arrivals_at(record.distance_km, depth_km, rules)
    lowest_hz = min(below(plan.usual_band)[0], min(plan.bands)[0])
    channels = [Deconvolved(channel, arrivals, lowest_hz) for channel in record.channels]
    tilts = [
        find_tilt(channel, arrivals, plan.usual_band, settings.screening) for channel in channels
    ]
    return _Prepared(record, arrivals, list(zip(channels, tilts)))


def _measured(
    station: _Prepared, band: Band, plan: Plan, settings: Settings, ledger: Ledger
) -> Candidate | None:
    window = station.arrivals.window(band, plan.half_duration_s)
    channels, faults = [], ledger.components[station.record.id]
    for channel, tilt in station.channels:
        if tilt and (fault := tilt.fault(channel, window, band, settings.screening)):
            faults[channel.channel.code] = fault
        else:
            channels.append(channel)
    if not channels:
        ledger.reasons[station.record.id] = summed_up(faults)
        return None
    motion = motion_of(channels, band)
    return Candidate(
        station.record, motion, window, signal_rms(motion, window), noise_rms(motion, window, band)
    )


def _in_band(
    stations: list[_Prepared], band: Band, plan: Plan, settings: Settings, common: Ledger
) -> tuple[list[Candidate], Ledger]:
    ledger = Ledger(dict(common.reasons))
    candidates = [
        c for station in stations if (c := _measured(station, band, plan, settings, ledger))
    ]
    candidates = _keep(candidates, [_unwanted(c, settings) for c in candidates], ledger)
    if settings.manual.use:
        return candidates, ledger
    candidates = _above_noise(candidates, settings.screening.min_snr, ledger)
    candidates = _of_like_size(candidates, settings.screening.max_amplitude_ratio, ledger)
    candidates = _in_reach(candidates, band, plan, settings.selection, ledger)
    return _spread(candidates, settings.selection, ledger), ledger


def _keep(
    candidates: list[Candidate], faults: list[dict[str, str]], ledger: Ledger
) -> list[Candidate]:
    """Drop the components that have a fault, and the stations that have no other."""
    kept = []
    for candidate, own in zip(candidates, faults):
        sound = np.array([name not in own for name in candidate.motion.names])
        ledger.components[candidate.record.id].update(own)
        if sound.any():
            kept.append(candidate.only(sound) if own else candidate)
        else:
            ledger.reasons[candidate.record.id] = summed_up(own)
    return kept


def _unwanted(candidate: Candidate, settings: Settings) -> dict[str, str]:
    used = named_components(settings.manual.use, candidate.record.id) or ALL
    excluded = named_components(settings.manual.exclude, candidate.record.id)
    return {
        name: "excluded by the analyst"
        for name in candidate.motion.names
        if name in excluded or not (ALL in used or name in used)
    }


def _above_noise(candidates: list[Candidate], least: float, ledger: Ledger) -> list[Candidate]:
    """A quiet trace with no signal is on a node, and says as much as a large one."""
    clear = [c for c in candidates if np.any(c.signal >= least * c.noise)]
    typical = 0.0
    if len(clear) >= 3:
        cleaned = (
            replace(c, signal=np.where(c.signal >= least * c.noise, c.signal, 0)) for c in clear
        )
        typical = float(np.median([c.level for c in cleaned]))
    faults = []
    for c in candidates:
        expected = typical * np.sqrt(np.mean(c.signal**2)) / c.level
        faults.append(
            {
                name: f"noisy: the signal is {signal / noise:.1f} times the noise, under {least:g}"
                for name, signal, noise in zip(c.motion.names, c.signal, c.noise)
                if max(signal, expected) < least * noise
            }
        )
    return _keep(candidates, faults, ledger)


def _of_like_size(candidates: list[Candidate], most: float, ledger: Ledger) -> list[Candidate]:
    if len(candidates) < 3:
        return candidates
    median = np.exp(np.median(np.log([c.level for c in candidates])))
    for c in candidates:
        ratio = c.level / median
        # Love and Rayleigh waves have their nodes at different azimuths; one of them alone may be nil.
        if ratio > most or ratio < (
            1 / most if "T" in c.motion.names and len(c.signal) > 1 else most**-2
        ):
            reason = (
                f"suspect gain or a glitch: {ratio:.2g} times the amplitude of the median station"
            )
            ledger.accuse(c.record.id, reason)
    return [c for c in candidates if c.record.id not in ledger.suspects]


def _reach_km(band: Band, rules: Selection) -> float:
    return rules.reach_km_hz / band[1]


def _in_reach(
    candidates: list[Candidate], band: Band, plan: Plan, rules: Selection, ledger: Ledger
) -> list[Candidate]:
    reach_km, point_km = _reach_km(band, rules), rules.km_per_half_duration_s * plan.half_duration_s
    kept: list[Candidate] = []
    for c in candidates:
        distance_km = c.record.distance_km
        # Farther stations make up the number, or look from a side that no nearer one does.
        wanted = len(kept) < rules.enough_stations or not any(
            abs((c.record.azimuth - k.record.azimuth + 180) % 360 - 180) < 360 / rules.sectors
            for k in kept
        )
        if distance_km < point_km:
            ledger.reasons[c.record.id] = (
                f"nearer than {point_km:.0f} km, where so large a source is no point"
            )
        elif distance_km > reach_km * (rules.reach_extension if wanted else 1):
            ledger.reasons[c.record.id] = (
                f"beyond the {reach_km:.0f} km to which the model holds in this band"
            )
        else:
            kept.append(c)
    return kept


def _spread(candidates: list[Candidate], rules: Selection, ledger: Ledger) -> list[Candidate]:
    """Each sector gives its best station in turn: the one with most components, then the nearest."""
    turns, taken = {}, [0] * rules.sectors
    for c in sorted(candidates, key=lambda c: -len(c.signal)):
        sector = int(c.record.azimuth / 360 * rules.sectors) % rules.sectors
        turns[c.record.id], taken[sector] = taken[sector], taken[sector] + 1
    for name in sorted(turns, key=turns.__getitem__)[rules.max_stations :]:
        ledger.reasons[name] = "not needed: nearer stations cover its azimuth"
    return [c for c in candidates if c.record.id not in ledger.reasons]
