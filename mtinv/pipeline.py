"""One event, from cut records to a Solution. The commands, the service and the batch all run this.

Internal to mtinv: programs call ``mtinv.invert`` and ``mtinv.rerun``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import mtinv.appraisal as appraisal
import mtinv.inversion as inversion
from greens.threads import one_blas_thread
from mtinv.base import Event, Polarity, Reason, ReasonCode, neighbours_of
from mtinv.earth import Models
from mtinv.inversion import Fit, Offset, ShiftModel, Tables, WindowSet
from mtinv.records import Records, corrected_records
from mtinv.selection import (
    USUAL_DEPTH_KM,
    Exclusions,
    Plan,
    Selector,
    included_traces,
    offered_windows,
    with_traces,
)
from mtinv.settings import SCIENCE, Settings, retired_notes
from mtinv.solution import CrossValidation, Solution, analysts_origin, stored_settings
from mtinv.source import MomentTensor, add_ray_angles

__all__: list[str] = []


@dataclass(frozen=True)
class _Job:
    """What is given for one event: the locator's origin, and the records that were cut for it."""

    located: Event
    cut: Records
    models: Models
    settings: Settings
    others: Sequence[Event]

    @cached_property
    def event(self) -> Event:
        """The origin to work from, which is the locator's unless the analyst has changed it."""
        return analysts_origin(self.located, dict(self.settings.manual))

    @cached_property
    def records(self) -> Records:
        return corrected_records(
            self.cut, self.located, self.event, self.settings.manual.corrections
        )

    @cached_property
    def neighbours(self) -> tuple[Event, ...]:
        return neighbours_of(self.event, self.others)

    @cached_property
    def selector(self) -> Selector:
        return Selector(self.models, self.settings)


@dataclass(frozen=True)
class _Guess:
    """What the selection takes the source to be."""

    plan: Plan
    depth_km: float | None
    offset: Offset


@dataclass(frozen=True)
class _Attempt:
    """A fit of the windows selected for a source at ``offset``, and the ``centroid`` it shows."""

    fit: Fit
    offset: Offset
    half_duration_s: float
    centroid: Offset
    exclusions: Exclusions


def solve(
    event: Event,
    records: Records,
    models: Models,
    settings: Settings,
    neighbours: Sequence[Event] = (),
) -> Solution:
    """Select the windows, fit a tensor to them, and judge it.

    ``neighbours`` are other shocks, of which those near the event in time count.
    """
    job = _Job(event, records, models, settings, neighbours)
    solution = _select_and_judge(job)
    if settings.manual.include and solution.stations and not _refusal(job):
        offers = offered_windows(solution, records_seen_by(solution, records), settings)
        if wanted := included_traces(solution, offers, settings.manual.include):
            listed = with_traces(solution, dict.fromkeys(wanted, True), offers)
            return refit(listed, records, models, settings, hold=False)
    return solution


def _select_and_judge(job: _Job) -> Solution:
    event, records, settings = job.event, job.records, job.settings
    if refusal := _refusal(job):
        reasons = {s.id: s.causes or (ReasonCode.NOT_TRIED(),) for s in records.stations}
        return _no_solution(job, refusal, Exclusions(reasons))

    # Start from what the locator says of the source.
    magnitude = settings.selection.assumed_magnitude if event.magnitude is None else event.magnitude
    start = Offset(*settings.manual.centroid_km or ())
    guess = _Guess(job.selector.plan(magnitude), event.depth_km, start)
    with one_blas_thread():
        attempt = _select_and_fit(job, guess)
        if isinstance(attempt, Exclusions):
            return _no_solution(job, ReasonCode.NO_SIGNAL(), attempt)

        # Its size or place may be far off: select and fit again while the fit calls for it.
        for _ in range(max(1, settings.centroid.passes)):
            better = _better_guess(job, guess, attempt)
            if better is None or isinstance(again := _select_and_fit(job, better), Exclusions):
                break
            guess, attempt = better, again
        return _judge(job, attempt)


def refit(
    stored: Solution, records: Records, models: Models, settings: Settings, hold: bool = True
) -> Solution:
    """Fit the windows and weights that a solution lists, and judge it by today's rules.

    No window is selected. With ``hold``, the depth and the shifts are the solution's too, so that
    the tensor stays the same whichever release found it.
    """
    job = _Job(stored.event, records, models, settings, stored.neighbours)
    with one_blas_thread():
        return _judge(job, _restore(job, stored, hold))


def stored_fit(stored: Solution, records: Records) -> Fit:
    """Return the fit that a solution describes, with the records and synthetics of each window."""
    job = _Job(stored.event, records, Models.of_solution(stored), stored_settings(stored), ())
    with one_blas_thread():
        return _restore(job, stored, hold=True).fit


def records_seen_by(solution: Solution, records: Records) -> Records:
    """Return the cut records with a solution's corrections, and the paths from its centroid."""
    job = _Job(solution.event, records, Models.of_solution(solution), stored_settings(solution), ())
    return _seen_from(job, _offset_of(solution))


def _offset_of(solution: Solution) -> Offset:
    centroid = solution.centroid
    return Offset(centroid.north_km, centroid.east_km, centroid.delay_s) if centroid else Offset()


def _restore(job: _Job, stored: Solution, hold: bool) -> _Attempt:
    """A result that had no tensor is taken to have the locator's source."""
    event, offset = job.event, _offset_of(stored)
    plan = job.selector.plan(
        stored.mw or event.magnitude or job.settings.selection.assumed_magnitude
    )
    if stored.half_duration_s is not None:
        plan = replace(plan, half_duration_s=stored.half_duration_s)
    depth_km = event.depth_km if stored.depth_km is None else stored.depth_km
    windows, used = job.selector.restore(
        _seen_from(job, offset), stored.stations, depth_km, plan, offset.delay_s
    )
    fit = _fit(job, windows, inversion.tabulate(windows)).of_windows(used)
    if hold:
        shifts_s = {station.id: station.shift_s for station in stored.stations}
        held_s = [shifts_s[name] for name in windows.by_station(windows.station_id)]
        fit = inversion.hold_fit(fit, depth_km or 0, np.array(held_s, float))
    exclusions = Exclusions.of_solution(stored, job.records)
    return _Attempt(fit, offset, plan.half_duration_s, offset, exclusions)


def _select_and_fit(job: _Job, guess: _Guess) -> _Attempt | Exclusions:
    """Return the fit for one guess of the source, or the reasons why there is nothing to fit."""
    selector, records = job.selector, _seen_from(job, guess.offset)
    half_duration_s, weighting = guess.plan.half_duration_s, selector.criteria.weighting
    windows, exclusions = selector.select(records, guess.depth_km, guess.plan)
    if not len(windows):
        return exclusions
    windows = selector.add_synthetics(windows, half_duration_s, guess.offset.delay_s)
    tables = inversion.tabulate(windows)

    for station_id, fault in _broken_stations(job, records, windows, tables).items():
        exclusions.mark_suspect(station_id, fault.reason, fault.confirmed)
    working = ~np.isin(windows.station_id, list(exclusions.suspects))
    fit = _fit(job, selector.weigh_stations(windows[working]), tables.of_windows(working))
    fit = inversion.trim_outliers(fit, weighting.trim_share, weighting.trim_ratio)
    shift_model = _shift_model(job, fit, guess.offset)
    centroid = inversion.locate_centroid(fit, shift_model, guess.offset, job.settings.centroid)
    return _Attempt(fit, guess.offset, half_duration_s, centroid, exclusions)


def _seen_from(job: _Job, offset: Offset) -> Records:
    return (
        job.records.seen_from(offset.place(job.event.epicentre)) if offset.km.any() else job.records
    )


def _broken_stations(
    job: _Job, records: Records, windows: WindowSet, tables: Tables
) -> dict[str, appraisal.Fault]:
    if job.selector.criteria.keeps_stations:
        return {}
    return appraisal.find_broken_stations(
        windows,
        tables.of_basis(inversion.BASIS_SIZES[job.settings.manual.source]),
        {s.id: {one.code: one.direction for one in s.channels} for s in records.stations},
        job.settings.screening,
        job.settings.inversion.damping_floor,
    )


def _fit(job: _Job, windows: WindowSet, tables: Tables) -> Fit:
    depths_km, settings = np.array(job.selector.depths_km, float), job.settings
    return inversion.fit_tensor(
        windows, tables, depths_km, settings.manual.source, settings.inversion
    )


def _shift_model(job: _Job, fit: Fit, offset: Offset, held: bool = False) -> ShiftModel:
    """A position that is only ``held``, so that nothing else moves in a rerun, is no surer."""
    settings = job.settings
    fixed = settings.manual.centroid_km is not None and not held
    speed_km_s = settings.selection.main_waves_km_s
    return inversion.shift_model(fit, offset, speed_km_s, settings.centroid, fixed)


def _better_guess(job: _Job, old: _Guess, attempt: _Attempt) -> _Guess | None:
    """Return the source that the fit found, if it is so unlike the guess that selection differs."""
    settings, fit, offset = job.settings, attempt.fit, attempt.centroid
    plan, depth_km = job.selector.plan(MomentTensor.from_matrix(fit.tensor_nm).mw), old.depth_km
    differs = plan.differs_from(old.plan, settings.selection.duration_tolerance_s)
    if job.selector.weights_follow_depth:
        assumed_km, depth_km = USUAL_DEPTH_KM if depth_km is None else depth_km, fit.depth_km
        # A station overhead may be far enough from a source at one depth, and not at the other.
        overhead_km = np.array([s.distance_km for s in job.records.stations if s.channels])
        is_far = (
            np.hypot.outer([assumed_km, depth_km], overhead_km)
            >= settings.selection.min_hypocentral_km
        )
        differs |= bool(np.any(is_far[0] != is_far[1]))
        differs |= abs(depth_km - assumed_km) > 2 * settings.weighting.depth_spread_km
    is_late = abs(offset.delay_s - old.offset.delay_s) > settings.inversion.shift_base_s / 2
    has_moved = (offset.km != old.offset.km).any()
    return _Guess(plan, depth_km, offset) if differs or is_late or has_moved else None


def _judge(job: _Job, attempt: _Attempt) -> Solution:
    """Cross-validate the fit, sample its posterior, and apply the quality criteria."""
    fit, event, settings, criteria = attempt.fit, job.event, job.settings, job.settings.guards
    exclusions, mw_constant = attempt.exclusions, settings.inversion.mw_constant
    # The centroid is where the synthetics were computed from.
    centroid = replace(attempt.offset, delay_s=attempt.centroid.delay_s)
    source = appraisal.describe_source(fit, mw_constant)

    # Does a source explain the records?
    validation = appraisal.cross_validate(fit)
    score = validation.score(sum(not confirmed for confirmed in exclusions.suspects.values()))
    stations = appraisal.describe_stations(job.records, exclusions, fit, validation)

    # How well is it known?
    posterior = appraisal.Posterior(
        fit,
        *appraisal.measure_errors(fit, validation),
        _shift_model(job, fit, centroid, held=job.selector.choices.lists_windows),
        _polarities(job, fit),
        event.depth_km,
    )
    samples = appraisal.draw_samples(posterior, settings.uncertainty, mw_constant)
    uncertainty = appraisal.describe_uncertainty(
        fit, samples, validation, centroid.km, mw_constant, criteria.turn_per_tensor_deg
    )

    faults = [exclusions.stations[name][0] for name in exclusions.suspects]
    is_deviatoric = settings.manual.source == "deviatoric"
    interference, neighbour = appraisal.largest_interference(
        fit, event, source["mw"], job.neighbours
    )
    evidence = appraisal.Evidence(
        variance_reduction=fit.variance_reduction,
        score=score,
        stations=len(fit.used_stations),
        traces=sum(len(station.traces) for station in stations),
        suspects=appraisal.count_doubtful_suspects(faults, source["mw"], event.magnitude, criteria),
        mw=source["mw"],
        mw_range=uncertainty.mw,
        mechanism_deg=uncertainty.mechanism_deg or 0,
        double_couple_percent=source["percent"]["dc"] if is_deviatoric else 100,
        volume_gain=appraisal.volume_gain(fit, criteria.volume_share) if is_deviatoric else 0,
        at_deepest=fit.depth_km == fit.depths_km[-1] and not settings.manual.depths_km,
        locator_magnitude=event.magnitude,
        locator_depth_km=event.depth_km,
        # The centroid of a rupture may come half its half duration sooner or later than assumed.
        shared_error=appraisal.weigh_shared_errors(
            posterior, attempt.half_duration_s / 2, processed=bool(settings.manual.units)
        ),
        interference=interference,
        neighbour=neighbour,
    )
    reasons = appraisal.failed_criteria(evidence, criteria)
    return Solution(
        status="rejected" if reasons else "valid",
        reasons=tuple(map(str, reasons)),
        causes=tuple(reasons),
        mw_valid=appraisal.is_mw_valid(reasons, criteria),
        grade=appraisal.grade(evidence, not reasons, settings.grades),
        cross_validation=CrossValidation(
            score=score, variance_reduction=validation.predicted.mean()
        ),
        centroid=appraisal.describe_centroid(event, centroid, attempt.half_duration_s),
        half_duration_s=attempt.half_duration_s,
        uncertainty=uncertainty,
        ensemble=appraisal.describe_ensemble(fit, samples, settings.uncertainty.samples),
        first_motions=appraisal.describe_first_motions(fit, posterior.polarities),
        stations=stations,
        **source,
        **_provenance(job),
    )


def _polarities(job: _Job, fit: Fit) -> list[Polarity]:
    """Return the locator's first motions with their rays, which leave the hypocentre."""
    positions = {
        name: s.position for s in job.records.stations for name in (s.id, s.id.partition(".")[2])
    }
    depth_km = fit.depth_km if job.event.depth_km is None else max(job.event.depth_km, 0)
    model = job.models.main.model
    return add_ray_angles(job.event.polarities, job.event, depth_km, model, positions.get)[0]


def _refusal(job: _Job) -> Reason | None:
    """Return the reason, if the event is not even to be tried."""
    depth_km, deepest_km = job.event.depth_km or 0, job.selector.depths_km[-1]
    is_too_deep = depth_km > deepest_km + job.settings.guards.max_depth_below_km
    if job.event.deleted:
        return ReasonCode.DELETED()
    if is_too_deep and not job.settings.manual.depths_km:
        return ReasonCode.TOO_DEEP(km=depth_km, deepest_km=deepest_km)
    if not job.records.stations:
        return ReasonCode.NO_RECORDS()
    return None


def _no_solution(job: _Job, reason: Reason, exclusions: Exclusions) -> Solution:
    return Solution(
        status="no_solution",
        reasons=(str(reason),),
        causes=(reason,),
        stations=appraisal.describe_stations(job.records, exclusions),
        **_provenance(job),
    )


def _provenance(job: _Job) -> dict[str, Any]:
    """Return the Solution's fields that a rerun needs besides the records."""
    notes = [*job.event.notes, *job.models.main.model.notes, *job.records.notes]
    notes += job.selector.choices.unmatched_notes(job.records, job.models.by_station)
    notes += retired_notes(job.settings)
    # The models are stored whole, so their paths on this machine are of no use.
    paths = {"manual": {"model", "station_models"}}
    return {
        "event": job.located,
        "neighbours": job.neighbours,
        "notes": tuple(notes),
        "model": job.models.main.stored(),
        "station_models": {name: one.stored() for name, one in job.models.by_station.items()},
        "settings": job.settings.model_dump(mode="json", include=set(SCIENCE), exclude=paths),
        "records_sha256": job.cut.checksum(),
        "versions": appraisal.program_versions(),
    }
