"""The multiband choice: each trace in every band in which it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from greens import Greens
from mtinv.base import Reason, ReasonCode
from mtinv.earth import Models
from mtinv.records import Band, StationRecord
from mtinv.selection._candidates import Candidate, Exclusions, keep, measured, prepare
from mtinv.selection._energies import Energies, budget, expected_energies
from mtinv.selection._geometry import by_turns, in_reach, reach_of
from mtinv.selection._plan import Plan
from mtinv.selection._weights import model_error, tapers
from mtinv.settings import Settings, window_name


@dataclass(frozen=True, eq=False)
class Measured:
    """Stations in every band, nearest first, and what is left out of each band."""

    candidates: list[Candidate]
    plan: Plan
    by_band: dict[Band, Exclusions]


def measure_stations(
    records: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    settings: Settings,
    exclusions: Exclusions,
) -> Measured:
    """Sectors take turns until enough stations have signal. Those without fill any places left."""
    rules, by_band = settings.selection, {band: Exclusions() for band in plan.bands}
    chosen = settings.manual.use or settings.manual.windows
    most = len(records) if chosen else rules.max_stations
    clear: list[list[Candidate]] = []
    doubtful: list[list[Candidate]] = []
    for record in by_turns(sorted(records, key=lambda one: -len(one.channels)), rules):
        if len(clear) == most:
            exclusions.leave_out(record.id, ReasonCode.NOT_NEEDED())
            continue
        station = prepare(record, depth_km, plan, settings)
        own = [c for b in plan.bands if (c := measured(station, b, plan, settings, by_band[b]))]
        if own:
            (clear if any(_has_signal(c, plan, settings) for c in own) else doubtful).append(own)
        else:
            exclusions.leave_out(record.id, *by_band[plan.bands[-1]].stations[record.id])
    stations = clear + doubtful
    for own in stations[most:]:
        exclusions.leave_out(own[0].record.id, _why_doubtful(own, plan, settings))
    nearest_first = sorted(stations[:most], key=lambda own: own[0].record.distance_km)
    return Measured([c for own in nearest_first for c in own], plan, by_band)


def _within(c: Candidate, plan: Plan, settings: Settings) -> bool:
    rules = settings.selection
    point_km = rules.km_per_half_duration_s * plan.half_duration_s
    return c.hypocentral_km >= point_km and c.record.distance_km <= reach_of(c.band, rules)


def _has_signal(c: Candidate, plan: Plan, settings: Settings) -> bool:
    return _within(c, plan, settings) and not all(c.signal < settings.screening.min_snr * c.noise)


def _why_doubtful(own: list[Candidate], plan: Plan, settings: Settings) -> Reason:
    if near := [c for c in own if _within(c, plan, settings)]:
        ratio = max((c.signal / c.noise).max() for c in near)
        return ReasonCode.NOISY(ratio=ratio, least=settings.screening.min_snr)
    point_km = settings.selection.km_per_half_duration_s * plan.half_duration_s
    if own[0].hypocentral_km < point_km:
        return ReasonCode.NO_POINT_SOURCE(km=point_km)
    return ReasonCode.OUT_OF_REACH(km=reach_of(own[0].band, settings.selection))


def fixed_windows(
    records: list[StationRecord],
    depth_km: float | None,
    plan: Plan,
    settings: Settings,
    exclusions: Exclusions,
) -> list[Candidate]:
    """Those that the analyst has listed, with their weights."""
    stations = measure_stations(records, depth_km, plan, settings, exclusions)
    kept = []
    for c in stations.candidates:
        names = (window_name(c.record.id, name, c.band) for name in c.motion.names)
        weights = np.array([settings.manual.windows.get(name, 0.0) for name in names])
        unlisted = {
            n: ReasonCode.EXCLUDED() for n, weight in zip(c.motion.names, weights) if not weight
        }
        kept += keep([replace(c, weights=weights)], [unlisted], stations.by_band[c.band])
    _explain(stations, kept, exclusions)
    return kept


def weighted_windows(
    stations: Measured,
    functions: Mapping[str, Greens],
    models: Models,
    depth_km: float | None,
    settings: Settings,
    exclusions: Exclusions,
) -> list[Candidate]:
    """Each window that is in reach and above the noise, weighted by the inverse of its variance."""
    plan, manual = stations.plan, settings.manual
    near = _in_reach(stations, settings)
    expected = expected_energies(
        stations.candidates, functions, depth_km, plan.half_duration_s, settings.weighting
    )
    energies = budget(stations.candidates, expected, near, settings)
    heard, shared = [], []
    for c in (c for c in stations.candidates if c in near):
        error = model_error(c, models.of_station(c.record.id).model, plan, settings.weighting)
        own = energies[c]
        variance = own.noise + error.total**2 * own.signal
        weighted = replace(
            c, noise=np.sqrt(own.noise / c.seconds), weights=1 / variance, expected=own.expected
        )
        for part in keep([weighted], [_noisy(c, own, settings)], stations.by_band[c.band]):
            heard.append((part, own))
            shared.append(error.shared)
    _mark_odd_sizes(heard, settings, exclusions)
    sound = np.array([c.record.id not in exclusions.suspects for c, _ in heard], bool)
    information = np.array([c.weights.sum() * own.signal for c, own in heard]) * sound
    shares, least = tapers(np.array(shared), information, settings.weighting), settings.weighting
    kept, first_bands = [], {c.record.id: c for c, _ in reversed(heard)}
    for (c, _), share, is_sound in zip(heard, shares, sound):
        # A station or band that the analyst has asked for is not given up for a surer one.
        asked = (manual.use or manual.band_hz) and first_bands[c.record.id] is c
        if is_sound and (share >= least.least_taper or asked):
            kept.append(replace(c, weights=c.weights * max(share, least.least_taper)))
        else:
            unwanted = dict.fromkeys(c.motion.names, ReasonCode.NOT_WANTED())
            keep([c], [unwanted], stations.by_band[c.band])
    _explain(stations, kept, exclusions)
    return kept


def _in_reach(stations: Measured, settings: Settings) -> set[Candidate]:
    if settings.manual.use and len(stations.by_band) == 1:
        return set(stations.candidates)
    near: set[Candidate] = set()
    for band, exclusions in stations.by_band.items():
        own = [c for c in stations.candidates if c.band == band]
        near.update(in_reach(own, stations.plan, settings.selection, exclusions))
    if settings.manual.use:
        reached = {c.record.id for c in near}
        near.update(c for c in stations.candidates if c.record.id not in reached)
    return near


def _noisy(c: Candidate, energies: Energies, settings: Settings) -> dict[str, Reason]:
    if settings.manual.use and not settings.manual.screen_use:
        return {}
    least, noise = settings.screening.min_snr, energies.noise
    with np.errstate(divide="ignore"):
        ratios = np.sqrt(np.maximum(c.signal**2 * c.seconds, energies.signal + noise) / noise)
    return {
        name: ReasonCode.NOISY(ratio=ratio, least=least)
        for name, ratio in zip(c.motion.names, ratios)
        if ratio < least
    }


def _mark_odd_sizes(
    heard: list[tuple[Candidate, Energies]], settings: Settings, exclusions: Exclusions
) -> None:
    if settings.manual.use or len({c.record.id for c, _ in heard}) < settings.screening.quorum:
        return
    for c, own in heard:
        if own.is_odd:
            exclusions.mark_suspect(c.record.id, ReasonCode.ODD_AMPLITUDE(ratio=own.gain))


def _explain(stations: Measured, kept: list[Candidate], exclusions: Exclusions) -> None:
    """Give each station and component that has no window the cause of its most hopeful band."""

    def hope(reason: Reason) -> tuple[int, float]:
        order = (ReasonCode.OUT_OF_REACH, ReasonCode.TILT, ReasonCode.NOISY, ReasonCode.NOT_WANTED)
        rank = order.index(reason.kind) if reason.kind in order else len(order)
        return rank, float(reason.figures.get("ratio", reason.figures.get("km", 0)))

    for name, record in {c.record.id: c.record for c in stations.candidates}.items():
        if name in exclusions.stations:
            continue
        own = [c for c in kept if c.record.id == name]
        if not own:
            reasons = [c for band in stations.by_band.values() for c in band.stations.get(name, ())]
            exclusions.leave_out(name, max(reasons, key=hope))
            continue
        used = {component for c in own for component in c.motion.names}
        directions = np.vstack([c.motion.directions for c in own])
        used |= {one.code for one in record.channels if max(abs(directions @ one.direction)) > 0.1}
        found = [one for b in stations.by_band.values() for one in b.components[name].items()]
        # A band that is not wanted says nothing of why one component lacks and the others do not.
        best = dict(
            sorted(found, key=lambda f: (f[1].kind is not ReasonCode.NOT_WANTED, hope(f[1])))
        )
        exclusions.components[name].update({k: v for k, v in best.items() if k not in used})
