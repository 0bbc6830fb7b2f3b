"""Chooses the band, the stations and their components, by magnitude and measured noise.

Nothing here sees a fit, so no choice can be made to raise the variance reduction.
"""

from dataclasses import replace

import numpy as np

from mtinv.base import (
    ALL,
    Cause,
    Kind,
    named_components,
)
from mtinv.records import Band, Records
from mtinv.selection._candidates import Candidate, Exclusions, Prepared, measured, prepare
from mtinv.selection._plan import Plan
from mtinv.settings import Screening, Selection, Settings


def select(
    records: Records, depth_km: float | None, plan: Plan, settings: Settings
) -> tuple[Band, list[Candidate], Exclusions]:
    """The band, the stations to fit, nearest first, and the reasons for the rest."""
    common = Exclusions()
    stations = [
        prepared
        for record in records.stations
        if (prepared := prepare(record, depth_km, plan, settings, common))
    ]
    rules, enough = settings.selection, 3 * settings.selection.enough_stations
    options: list[tuple[float, Band, list[Candidate], Exclusions]] = []
    for band in plan.bands:
        chosen, exclusions = _in_band(stations, band, plan, settings, common)
        if chosen and all(np.isnan(one.noise).all() for one in chosen):
            band = plan.band_without_noise
            return band, *_in_band(stations, band, plan, settings, common)
        # A trace beyond the band's reach counts for half.
        reach_km = _reach_km(band, rules)
        count = sum(len(c.signal) / (1 + (c.record.distance_km > reach_km)) for c in chosen)
        options.append((min(count, enough), band, chosen, exclusions))
        if options[0][0] >= rules.band_share * enough:
            break
    most = max(option[0] for option in options)
    return next(option[1:] for option in options if option[0] >= rules.band_share * most)


def _in_band(
    stations: list[Prepared], band: Band, plan: Plan, settings: Settings, common: Exclusions
) -> tuple[list[Candidate], Exclusions]:
    exclusions = Exclusions(dict(common.stations))
    candidates = [
        c for station in stations if (c := measured(station, band, plan, settings, exclusions))
    ]
    candidates = _keep(candidates, [_unwanted(c, settings) for c in candidates], exclusions)
    if settings.manual.use:
        return candidates, exclusions
    candidates = _above_noise(candidates, settings.screening, exclusions)
    candidates = _of_like_size(candidates, settings.screening, exclusions)
    candidates = _in_reach(candidates, band, plan, settings.selection, exclusions)
    return _spread(candidates, settings.selection, exclusions), exclusions


def _keep(
    candidates: list[Candidate], faults: list[dict[str, Cause]], exclusions: Exclusions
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


def _unwanted(candidate: Candidate, settings: Settings) -> dict[str, Cause]:
    used = named_components(settings.manual.use, candidate.record.id) or ALL
    excluded = named_components(settings.manual.exclude, candidate.record.id)
    return {
        name: Kind.EXCLUDED()
        for name in candidate.motion.names
        if name in excluded or not (ALL in used or name in used)
    }


def _above_noise(
    candidates: list[Candidate], limits: Screening, exclusions: Exclusions
) -> list[Candidate]:
    """A quiet trace with no signal is on a node, and says as much as a large one."""
    least = limits.min_snr
    clear = [c for c in candidates if np.any(c.signal >= least * c.noise)]
    typical = 0.0
    if len(clear) >= limits.quorum:
        cleaned = (
            replace(c, signal=np.where(c.signal >= least * c.noise, c.signal, 0)) for c in clear
        )
        typical = float(np.median([c.level for c in cleaned]))
    faults = []
    for c in candidates:
        expected = typical * np.sqrt(np.mean(c.signal**2)) / c.level
        faults.append(
            {
                name: Kind.NOISY(ratio=signal / noise, least=least)
                for name, signal, noise in zip(c.motion.names, c.signal, c.noise)
                if max(signal, expected) < least * noise
            }
        )
    return _keep(candidates, faults, exclusions)


def _of_like_size(
    candidates: list[Candidate], limits: Screening, exclusions: Exclusions
) -> list[Candidate]:
    most = limits.max_amplitude_ratio
    if len(candidates) < limits.quorum:
        return candidates
    median = np.exp(np.median(np.log([c.level for c in candidates])))
    for c in candidates:
        ratio = c.level / median
        # Love and Rayleigh waves have their nodes at different azimuths; either may be nil.
        has_both = "T" in c.motion.names and len(c.signal) > 1
        if not (1 / most if has_both else most**-2) <= ratio <= most:
            exclusions.mark_suspect(c.record.id, Kind.ODD_AMPLITUDE(ratio=ratio))
    return [c for c in candidates if c.record.id not in exclusions.suspects]


def _reach_km(band: Band, rules: Selection) -> float:
    return rules.reach_km_hz / band[1]


def _in_reach(
    candidates: list[Candidate], band: Band, plan: Plan, rules: Selection, exclusions: Exclusions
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
        if c.hypocentral_km < point_km:
            exclusions.leave_out(c.record.id, Kind.NO_POINT_SOURCE(km=point_km))
        elif distance_km > reach_km * (rules.reach_extension if wanted else 1):
            exclusions.leave_out(c.record.id, Kind.OUT_OF_REACH(km=reach_km))
        else:
            kept.append(c)
    return kept


def _spread(
    candidates: list[Candidate], rules: Selection, exclusions: Exclusions
) -> list[Candidate]:
    """Each sector in turn gives its station with the most components, then the nearest."""
    turns, taken = {}, [0] * rules.sectors
    for c in sorted(candidates, key=lambda c: -len(c.signal)):
        sector = int(c.record.azimuth / 360 * rules.sectors) % rules.sectors
        turns[c.record.id], taken[sector] = taken[sector], taken[sector] + 1
    for name in sorted(turns, key=turns.__getitem__)[rules.max_stations :]:
        exclusions.leave_out(name, Kind.NOT_NEEDED())
    return [c for c in candidates if c.record.id not in exclusions.stations]
