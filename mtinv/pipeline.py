"""One event, from cut records to a Solution. The commands, the service and the batch all run this.

Internal to mtinv: programs call ``mtinv.invert`` and ``mtinv.rerun``.
"""

from dataclasses import dataclass
from typing import Any

from greens.threads import one_blas_thread
from mtinv.appraisal import (
    Evidence,
    assess,
    best_other_origin,
    fitted_stations,
    grade,
    objections,
    program_versions,
    source_values,
    station_values,
    suspects,
)
from mtinv.base import (
    Event,
    Kind,
    unmatched,
)
from mtinv.earth import Models
from mtinv.inversion import Fits, Problem, matrices, set_up
from mtinv.records import Records
from mtinv.selection import Exclusions, Plan, plan_for, select
from mtinv.settings import DELETED, SCIENCE, Settings
from mtinv.solution import FirstMotion, FirstMotions, Solution
from mtinv.source import MomentTensor, agreement, placed

__all__: list[str] = []


def solve(event: Event, records: Records, models: Models, settings: Settings) -> Solution:
    with one_blas_thread():
        return _solve(_Job(event, records, models, settings))


def _solve(job: "_Job") -> Solution:
    event, records, settings = job.event, job.records, job.settings
    if refusal := job.refusal():
        return job.unsolved(
            refusal, Exclusions({s.id: s.causes or (Kind.NOT_TRIED(),) for s in records.stations})
        )

    # Choose the band, stations and source duration from the locator's magnitude, and fit.
    magnitude = settings.selection.assumed_magnitude if event.magnitude is None else event.magnitude
    plan = plan_for(magnitude, settings)
    problem, exclusions = _screened_problem(job, plan)
    if problem is None:
        return job.unsolved("No station has usable signal.", exclusions)
    fits = problem.solve()

    # The locator's magnitude may be far off: choose again if the moment calls for another plan.
    better_plan = plan_for(MomentTensor.from_matrix(matrices(fits.coefficients[0])).mw, settings)
    if better_plan.differs_from(plan, settings.selection.duration_tolerance_s):
        second, second_exclusions = _screened_problem(job, better_plan)
        if second is not None:
            problem, exclusions, fits = second, second_exclusions, second.solve()

    return _judged(job, problem, fits, exclusions)


def _screened_problem(job: "_Job", plan: Plan) -> tuple[Problem | None, Exclusions]:
    """Select by noise and geometry, then set aside the stations that the others show as broken."""
    band, stations, exclusions = select(job.records, job.event.depth_km, plan, job.settings)
    if not stations:
        return None, exclusions
    distances_km = {station.record.id: station.record.distance_km for station in stations}
    functions = job.models.functions(distances_km, job.depths_km)
    problem = set_up(stations, functions, band, plan.half_duration_s, job.settings)
    if not job.settings.manual.use:
        for station, cause in suspects(problem).items():
            exclusions.mark_suspect(station, cause)
    return problem.without(exclusions.suspects), exclusions


def _judged(job: "_Job", problem: Problem, fits: Fits, exclusions: Exclusions) -> Solution:
    """Decompose the best tensor, find its uncertainty, and let the guards decide."""
    source = source_values(problem, fits)
    uncertainty = assess(problem, fits)
    evidence = Evidence(
        variance_reduction=source["variance_reduction"],
        stations=len(problem.stations),
        traces=len(problem.tables.owner),
        suspects=len(exclusions.suspects),
        mw=source["mw"],
        locator_magnitude=job.event.magnitude,
        at_deepest=source["depth_km"] == job.depths_km[-1] and not job.settings.manual.depths_km,
        other_origin=best_other_origin(problem, fits),
        uncertainty=uncertainty,
    )
    reasons = objections(evidence, job.settings.guards)
    return Solution(
        status="rejected" if reasons else "valid",
        reasons=tuple(reasons),
        grade=grade(evidence, not reasons, job.settings.grades),
        uncertainty=uncertainty,
        first_motions=_first_motions(
            job, MomentTensor.from_rtp(**source["tensor_nm"]), source["depth_km"]
        ),
        stations=tuple(
            station_values(job.records, exclusions, dict(fitted_stations(problem, fits)))
        ),
        **source,
        **job.provenance(),
    )


def _first_motions(job: "_Job", tensor: MomentTensor, centroid_km: float) -> FirstMotions | None:
    """An independent check, which has no say in the verdict. First motions leave the hypocentre."""
    positions = {
        name: s.position for s in job.records.stations for name in (s.id, s.id.partition(".")[2])
    }
    depth_km = centroid_km if job.event.depth_km is None else max(job.event.depth_km, 0)
    polarities, _ = placed(
        job.event.polarities, job.event, depth_km, job.models.main.model, positions.get
    )
    if not polarities:
        return None
    agrees = agreement(tensor.matrix, polarities) > 0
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
        return self.settings.manual.depths_km or self.models.main.depths_km

    def refusal(self) -> str | None:
        depth_km, deepest_km = self.event.depth_km or 0, self.depths_km[-1]
        if self.event.deleted:
            return DELETED
        if (
            depth_km > deepest_km + self.settings.guards.max_depth_below_km
            and not self.settings.manual.depths_km
        ):
            return (
                f"The locator's depth of {depth_km:g} km is far below the deepest searched, "
                f"{deepest_km:g} km; give deeper ones with --depths."
            )
        if not self.records.stations:
            return "There are no records for the time of the event."
        return None

    def unsolved(self, reason: str, exclusions: Exclusions) -> Solution:
        stations = tuple(station_values(self.records, exclusions, {}))
        return Solution(
            status="no_solution", reasons=(reason,), stations=stations, **self.provenance()
        )

    def provenance(self) -> dict[str, Any]:
        """All that a rerun needs besides the records."""
        names = [station.id for station in self.records.stations]
        notes = [*self.event.notes, *self.models.main.model.notes, *self.records.notes]
        manual = self.settings.manual
        patterns = [
            *manual.use,
            *manual.exclude,
            *manual.shifts_s,
            *manual.weights,
            *self.models.by_station,
        ]
        notes += [
            f"No station in the records matches {one!r}." for one in unmatched(patterns, names)
        ]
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
