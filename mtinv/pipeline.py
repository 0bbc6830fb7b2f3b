"""One event, from cut records to a Solution. The commands, the service and the batch all run this.

Internal to mtinv: programs call ``mtinv.invert`` and ``mtinv.rerun``.
"""

from dataclasses import dataclass, replace
from typing import Any

from greens.threads import one_blas_thread
from mtinv.appraisal import (
    Evidence,
    assess,
    best_other_origin,
    centroid_of,
    common_delay_s,
    doubtful_suspects,
    draw_members,
    ensemble_of,
    fitted_stations,
    grade,
    objections,
    program_versions,
    size_is_sure,
    source_values,
    station_values,
    suspects,
    volume_gain,
)
from mtinv.base import Event, Reason, ReasonCode, cached
from mtinv.earth import Models
from mtinv.inversion import (
    SHIFT_STEP_S,
    Fits,
    Location,
    Offset,
    Problem,
    locate,
    matrices,
    set_up,
    trimmed,
)
from mtinv.records import Records, StationRecord
from mtinv.selection import (
    USUAL_DEPTH_KM,
    Exclusions,
    Plan,
    depths_to_search,
    idle_choices,
    plan_for,
    select,
)
from mtinv.settings import SCIENCE, Settings
from mtinv.solution import FirstMotion, FirstMotions, Solution
from mtinv.source import MomentTensor, add_ray_angles, polarity_agreement

__all__: list[str] = []


def solve(event: Event, records: Records, models: Models, settings: Settings) -> Solution:
    with one_blas_thread():
        return _solve(_Job(event, records, models, settings))


def _solve(job: "_Job") -> Solution:
    event, records, settings = job.event, job.records, job.settings
    if refusal := job.refusal():
        return job.unsolved(
            refusal,
            Exclusions({s.id: s.causes or (ReasonCode.NOT_TRIED(),) for s in records.stations}),
        )

    # Start from what the locator says of the source.
    magnitude = settings.selection.assumed_magnitude if event.magnitude is None else event.magnitude
    start = Offset(*settings.manual.centroid_km or ())
    attempt = _attempt(job, _Guess(plan_for(magnitude, settings), event.depth_km, start))
    if isinstance(attempt, Exclusions):
        return job.unsolved(ReasonCode.NO_SIGNAL(), attempt)

    # Its size or place may be far off: choose and fit again while the fit calls for it.
    for _ in range(max(1, settings.centroid.passes)):
        guess = _better_guess(attempt, settings)
        if guess is None or isinstance(again := _attempt(job, guess), Exclusions):
            break
        attempt = again
    return _judged(job, attempt)


@dataclass(frozen=True)
class _Guess:
    """What the choice of windows takes the source to be."""

    plan: Plan
    depth_km: float | None
    offset: Offset


@dataclass(frozen=True)
class _Attempt:
    guess: _Guess
    problem: Problem
    fits: Fits
    untrimmed_variance_reduction: float
    location: Location
    exclusions: Exclusions


def _attempt(job: "_Job", guess: _Guess) -> _Attempt | Exclusions:
    """Select by noise and geometry, set aside what the others show as broken, and fit."""
    records, settings, manual = job.records, job.settings, job.settings.manual
    if guess.offset.km.any():
        place = guess.offset.place(job.event.epicentre)
        records = replace(
            records,
            stations=tuple(cached(StationRecord.seen_from, s, place) for s in records.stations),
        )
    chosen = select(records, guess.depth_km, guess.plan, job.models, settings)
    exclusions = chosen.exclusions
    if not chosen.candidates:
        return exclusions
    delay_s = SHIFT_STEP_S * round(guess.offset.delay_s / SHIFT_STEP_S)
    problem = set_up(
        chosen.candidates, chosen.functions, guess.plan.half_duration_s, settings, delay_s
    )
    if not (manual.use or manual.windows):
        for station, reason in suspects(problem).items():
            exclusions.mark_suspect(station, reason)
    problem = problem.without(exclusions.suspects).with_component_weights().damped()
    to_all = problem.solve()
    problem, fits = trimmed(problem, to_all)
    location = locate(problem, fits, guess.offset)
    return _Attempt(guess, problem, fits, to_all.variance_reduction[0], location, exclusions)


def _better_guess(attempt: _Attempt, settings: Settings) -> _Guess | None:
    old, fits, offset = attempt.guess, attempt.fits, attempt.location.resolved
    plan = plan_for(MomentTensor.from_matrix(matrices(fits.coefficients[0])).mw, settings)
    differs = plan.differs_from(old.plan, settings.selection.duration_tolerance_s)
    if settings.manual.method == "classic" or settings.manual.windows:
        depth_km = old.depth_km
    else:
        depth_km = float(attempt.problem.depths_km[fits.depth[0]])
        off_km = abs(depth_km - (USUAL_DEPTH_KM if old.depth_km is None else old.depth_km))
        differs |= off_km > 2 * settings.weighting.depth_spread_km
    late = abs(offset.delay_s - old.offset.delay_s) > settings.inversion.shift_base_s / 2
    if differs or late or (offset.km != old.offset.km).any():
        return _Guess(plan, depth_km, offset)
    return None


def _judged(job: "_Job", attempt: _Attempt) -> Solution:
    """Decompose the best tensor, find its uncertainty, and let the guards decide."""
    problem, fits, guards = attempt.problem, attempt.fits, job.settings.guards
    # The centroid is where the waveforms were computed from.
    offset = replace(attempt.guess.offset, delay_s=attempt.location.resolved.delay_s)
    location = replace(attempt.location, resolved=offset)
    source = source_values(problem, fits)
    members = draw_members(problem, fits, location)
    uncertainty = assess(problem, fits, members, location)
    stations = station_values(job.records, attempt.exclusions, fitted_stations(problem, fits))
    evidence = Evidence(
        variance_reduction=source["variance_reduction"],
        stations=len(problem.used),
        traces=sum(len(station.traces) for station in stations),
        suspects=doubtful_suspects(attempt.exclusions, source["mw"], job.event.magnitude, guards),
        mw=source["mw"],
        locator_magnitude=job.event.magnitude,
        at_deepest=source["depth_km"] == job.depths_km[-1] and not job.settings.manual.depths_km,
        other_origin=best_other_origin(problem, fits),
        uncertainty=uncertainty,
        volume_gain=volume_gain(problem, fits),
        delay_s=common_delay_s(problem, fits),
        half_duration_s=problem.half_duration_s,
    )
    reasons = objections(evidence, guards)
    return Solution(
        status="rejected" if reasons else "valid",
        reasons=tuple(map(str, reasons)),
        causes=tuple(reasons),
        mw_valid=size_is_sure(reasons, guards),
        grade=grade(evidence, not reasons, job.settings.grades),
        untrimmed_variance_reduction=attempt.untrimmed_variance_reduction,
        centroid=centroid_of(job.event, offset, problem.half_duration_s),
        uncertainty=uncertainty,
        ensemble=ensemble_of(problem, members),
        first_motions=_first_motions(
            job, MomentTensor.from_rtp(**source["tensor_nm"]), source["depth_km"]
        ),
        stations=tuple(stations),
        **source,
        **job.provenance(),
    )


def _first_motions(job: "_Job", tensor: MomentTensor, centroid_km: float) -> FirstMotions | None:
    """An independent check, which has no say in the verdict. First motions leave the hypocentre."""
    positions = {
        name: s.position for s in job.records.stations for name in (s.id, s.id.partition(".")[2])
    }
    depth_km = centroid_km if job.event.depth_km is None else max(job.event.depth_km, 0)
    polarities, _ = add_ray_angles(
        job.event.polarities, job.event, depth_km, job.models.main.model, positions.get
    )
    if not polarities:
        return None
    agrees = polarity_agreement(tensor.matrix, polarities) > 0
    readings = (FirstMotion(**vars(one), explained=bool(ok)) for one, ok in zip(polarities, agrees))
    return FirstMotions(share_explained=agrees.mean(), readings=tuple(readings))


@dataclass(frozen=True)
class _Job:
    event: Event
    records: Records
    models: Models
    settings: Settings

    @property
    def depths_km(self) -> tuple[float, ...]:
        return depths_to_search(self.models, self.settings)

    def refusal(self) -> Reason | None:
        depth_km, deepest_km = self.event.depth_km or 0, self.depths_km[-1]
        if self.event.deleted:
            return ReasonCode.DELETED()
        if (
            depth_km > deepest_km + self.settings.guards.max_depth_below_km
            and not self.settings.manual.depths_km
        ):
            return ReasonCode.TOO_DEEP(km=depth_km, deepest_km=deepest_km)
        if not self.records.stations:
            return ReasonCode.NO_RECORDS()
        return None

    def unsolved(self, reason: Reason, exclusions: Exclusions) -> Solution:
        stations = tuple(station_values(self.records, exclusions, {}))
        return Solution(
            status="no_solution",
            reasons=(str(reason),),
            causes=(reason,),
            stations=stations,
            **self.provenance(),
        )

    def provenance(self) -> dict[str, Any]:
        """All that a rerun needs besides the records."""
        notes = [*self.event.notes, *self.models.main.model.notes, *self.records.notes]
        notes += idle_choices(self.records, self.models, self.settings)
        # The models are stored whole, so their paths on this machine are of no use.
        paths = {"manual": {"model", "station_models"}}
        return {
            "event": self.event,
            "notes": tuple(notes),
            "model": self.models.main.stored(),
            "station_models": {name: one.stored() for name, one in self.models.by_station.items()},
            "settings": self.settings.model_dump(mode="json", include=set(SCIENCE), exclude=paths),
            "records_sha256": self.records.checksum(),
            "versions": program_versions(),
        }
