"""Runs a catalogue: decides what to do with each event, and files what the workers send back."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import FileLock, Timeout

from mtinv.base import ABSENT, Catalogue, Cause, Event, InputError, expand, is_url
from mtinv.batch._cluster import answers, client_for
from mtinv.batch._outcomes import (
    COLUMNS,
    Filters,
    Outcomes,
    Row,
    solved_row,
    unsolved_row,
    write_table,
)
from mtinv.batch._worker import Answer, Job
from mtinv.earth import Models, models_for
from mtinv.publish import Archive, Filing
from mtinv.settings import Settings, no_earthquake, outside, reason_to_skip, region_of
from mtinv.solution import SOLUTION_FILE


@dataclass
class Batch:
    """``rows`` has each event's outcome by ID; ``computed`` counts those not resumed."""

    waveforms: Sequence[str]
    stations: Sequence[str]
    output: Path
    settings: Settings
    take_all: bool = False
    rows: dict[str, Row] = field(default_factory=dict)
    computed: int = 0

    def __post_init__(self) -> None:
        self._archive, self._outcomes = Archive(self.output, self.settings), Outcomes(self.output)
        self._models: dict[str | None, Models] = {}
        self._unreadable: list[Row] = []

    def run(
        self,
        catalogue: Catalogue,
        filters: Filters,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[float], None] | None = None,
    ) -> list[Row]:
        """The rows of the table of outcomes."""
        if not scheduler:  # the workers of another cluster may see files that this machine does not
            for source in (*self.waveforms, *self.stations):
                if not is_url(source):
                    next(expand(source), None)
        self._unreadable = [
            unsolved_row(None, "unreadable", problem) for problem in catalogue.problems
        ]
        self.output.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self.output / ".batch.lock", timeout=0):
                self._archive.recover()
                events = [
                    event for event in self._distinct(catalogue.events) if self._is_wanted(event)
                ]
                try:
                    if events:
                        with client_for(workers, scheduler) as client:
                            for done, (job, answer) in enumerate(
                                answers(client, self._jobs(events)), 1
                            ):
                                self._file(job, answer)
                                if progress:
                                    progress(done / len(events))
                finally:
                    rows = self._write_lists(filters)
        except Timeout:
            raise InputError(f"another batch is writing to {self.output}") from None
        return rows

    def _distinct(self, events: Sequence[Event]) -> list[Event]:
        found: dict[str, Event] = {}
        for event in events:
            if found.setdefault(event.id, event) != event:
                reason = "An earlier entry has the same ID and other values; only that one was run."
                self._unreadable.append(unsolved_row(event, "unreadable", reason))
        return list(found.values())

    def _is_wanted(self, event: Event) -> bool:
        cause = no_earthquake(event, self.settings)
        if cause and (event.deleted or not self.take_all):
            self._withdraw(event, cause)
            reason: str | None = str(cause)
        else:
            reason = None if self.take_all else reason_to_skip(event, self.settings)
            has_model = self.settings.manual.model or region_of(event, self.settings)
            # As in the service, what was solved once follows a revised entry below the threshold.
            if (reason or not has_model) and self._is_revised(event):
                if cause := outside(event, self.settings):
                    self._withdraw(event, cause)
                else:
                    reason = None
            if not reason and not has_model:
                reason = "It is outside the regions, and no model was given."
        if not reason:
            self._models_of(event)  # a bad model is the run's error, and is best known at once
        self.rows[event.id] = unsolved_row(event, "skipped" if reason else "not_run", reason or "")
        return not reason

    def _withdraw(self, event: Event, cause: Cause) -> None:
        if self._archive.history(event.id):
            self._archive.withdraw(event, cause)
            self._outcomes.keep(event.id, "", {})

    def _is_revised(self, event: Event) -> bool:
        """Whether it has been solved, and from another entry than this in some version."""
        history = self._archive.history(event.id)
        filed = (self._archive.solution(event.id, one).event for one in history)
        return any(replace(one, place=event.place) != event for one in filed)

    def _outage(self, filing: Filing) -> str | None:
        """Records that have gone missing are no ground to withdraw a solution."""
        new, standing = filing.solution, self._archive.standing(filing.solution.event.id)
        if new.status == "valid" or not (standing and standing.is_public):
            return None
        causes = {one.id: [*one.causes, *one.left_out_causes.values()] for one in new.stations}
        lost = [
            one.id
            for one in self._archive.solution(new.event.id, standing).used_stations
            if one.id not in causes
            or any(
                c.kind in ABSENT for c in causes[one.id] if c not in one.left_out_causes.values()
            )
        ]
        return (
            f"Records of {', '.join(lost)} are now missing; the earlier solution stays."
            if lost
            else None
        )

    def _models_of(self, event: Event) -> Models:
        region = region_of(event, self.settings)
        key = region.model if region else None
        if key not in self._models:
            self._models[key] = models_for(event, self.settings)
        return self._models[key]

    def _jobs(self, events: list[Event]) -> Iterator[Job]:
        run = uuid.uuid4().hex
        waveforms, stations = (
            tuple(s if is_url(s) else str(Path(s).expanduser().absolute()) for s in sources)
            for sources in (self.waveforms, self.stations)
        )
        for event in events:
            history, earlier = self._archive.history(event.id), self._outcomes.earlier(event.id)
            is_kept = history and (self._archive.folder(event.id) / SOLUTION_FILE).exists()
            known = earlier[0] if earlier and is_kept else None
            yield Job(
                run,
                waveforms,
                stations,
                self.settings,
                event,
                self._models_of(event),
                history,
                known,
            )

    def _file(self, job: Job, answer: Answer) -> None:
        event = job.event
        if error := answer.error or (answer.filing and self._outage(answer.filing)):
            self.rows[event.id] = unsolved_row(event, "failed", error)
        elif answer.filing:
            self._archive.file(answer.filing)
            self.rows[event.id] = solved_row(answer.filing.solution)
            self._outcomes.keep(event.id, answer.fingerprint, self.rows[event.id])
            self.computed += 1
        elif earlier := self._outcomes.earlier(event.id):
            self.rows[event.id] = earlier[1]

    def _write_lists(self, filters: Filters) -> list[Row]:
        rows: list[Row] = [
            row | {"selected": filters.passes(row)}
            for row in (*self.rows.values(), *self._unreadable)
        ]
        write_table(self.output / "outcomes.csv", COLUMNS, rows)
        self._archive.write_lists()
        self._archive.site.write_catalogue(
            self.output / "selected", [r["id"] for r in rows if r["selected"]]
        )
        return rows
