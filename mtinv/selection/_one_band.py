"""The classic choice: one band for all stations, by magnitude and measured noise."""

from dataclasses import replace

import numpy as np

from mtinv.base import (
    ReasonCode,
)
from mtinv.records import Band, StationRecord
from mtinv.selection._candidates import Candidate, Exclusions, Prepared, keep, measured, prepare
from mtinv.selection._geometry import by_turns, in_reach, reach_of
from mtinv.selection._plan import Plan
from mtinv.settings import Screening, Settings


def in_one_band(
    records: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    settings: Settings,
    common: Exclusions,
) -> tuple[list[Candidate], Exclusions]:
    """The stations to fit, nearest first, and the reasons for the rest."""
    stations = [prepare(record, depth_km, plan, settings) for record in records]
    rules, enough = settings.selection, 3 * settings.selection.enough_stations
    options: list[tuple[float, list[Candidate], Exclusions]] = []
    for band in plan.bands:
        chosen, exclusions = _in_band(stations, band, plan, settings, common)
        if chosen and all(np.isnan(one.noise).all() for one in chosen):
            return _in_band(stations, plan.band_without_noise, plan, settings, common)
        # A trace beyond the band's reach counts for half.
        reach_km = reach_of(band, rules)
        count = sum(len(c.signal) / (1 + (c.record.distance_km > reach_km)) for c in chosen)
        options.append((min(count, enough), chosen, exclusions))
        if options[0][0] >= rules.band_share * enough:
            break
    most = max(option[0] for option in options)
    return next(option[1:] for option in options if option[0] >= rules.band_share * most)


def _in_band(
    stations: list[Prepared], band: Band, plan: Plan, settings: Settings, common: Exclusions
) -> tuple[list[Candidate], Exclusions]:
    exclusions = common.copy()
    candidates = [
        c for station in stations if (c := measured(station, band, plan, settings, exclusions))
    ]
    if settings.manual.screen_use or not settings.manual.use:
        candidates = _above_noise(candidates, settings.screening, exclusions)
    if settings.manual.use:
        return candidates, exclusions
    candidates = _of_like_size(candidates, settings.screening, exclusions)
    candidates = in_reach(candidates, plan, settings.selection, exclusions)
    by_count = sorted(candidates, key=lambda c: -len(c.signal))
    turns = by_turns([c.record for c in by_count], settings.selection)
    for record in turns[settings.selection.max_stations :]:
        exclusions.leave_out(record.id, ReasonCode.NOT_NEEDED())
    return [c for c in candidates if c.record.id not in exclusions.stations], exclusions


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
                name: ReasonCode.NOISY(ratio=signal / noise, least=least)
                for name, signal, noise in zip(c.motion.names, c.signal, c.noise)
                if max(signal, expected) < least * noise
            }
        )
    return keep(candidates, faults, exclusions)


def _of_like_size(
    candidates: list[Candidate], limits: Screening, exclusions: Exclusions
) -> list[Candidate]:
    if len(candidates) < limits.quorum:
        return candidates
    median = np.exp(np.median(np.log([c.level for c in candidates])))
    for c in candidates:
        ratio = c.level / median
        if c.is_odd(ratio, limits):
            exclusions.mark_suspect(c.record.id, ReasonCode.ODD_AMPLITUDE(ratio=ratio))
    return [c for c in candidates if c.record.id not in exclusions.suspects]
