"""Runs a catalogue: decides what to do with each event, and lists what the workers have done."""

import uuid
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import Timeout

from mtinv.base import (
    NEIGHBOUR_S,
    Catalogue,
    Event,
    InputError,
    Reason,
    expand,
    is_url,
    neighbours_of,
    service_address,
)
from mtinv.batch._cluster import answers, client_for
from mtinv.batch._filing import Answer, write_answer
from mtinv.batch._outcomes import COLUMNS, Filters, Outcomes, Row, unsolved_row, write_table
from mtinv.batch._worker import Group, Job
from mtinv.earth import Models, models_for
from mtinv.settings import Settings, no_earthquake, outside_regions, reason_to_skip, region_of
from mtinv.site import Archive
from mtinv.solution import SOLUTION_FILE

_LOCK_WAIT_S = 2  # a service that starts on this output holds the lock for a moment
_READ_AT_ONCE = 500
_NOT_RUN = ("not_run", "")


def _time(event: Event) -> float:
    return event.time.timestamp()


@dataclass
class Report:
    """``computed`` counts the events not resumed. ``problems`` failed or could not be read."""

    outcomes: Counter[str] = field(default_factory=Counter)
    problems: list[Row] = field(default_factory=list)
    computed: int = 0


@dataclass
class Batch:
    waveforms: Sequence[str]
    stations: Sequence[str]
    output: Path
    settings: Settings
    take_all: bool = False

    def __post_init__(self) -> None:
        self.waveforms = [service_address(one, "dataselect") for one in self.waveforms]
        self.stations = [service_address(one, "station") for one in self.stations]
        self._archive, self._outcomes = Archive(self.output, self.settings), Outcomes(self.output)
        self._models: dict[str | None, Models] = {}
        self._unreadable: list[Row] = []
        self._by_time: list[Event] = []
        # By ID, an outcome and its reason. The rows of all other events are on disk.
        self._unsolved: dict[str, tuple[str, str]] = {}
        self._report = Report()

    def run(
        self,
        catalogue: Catalogue,
        filters: Filters,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[float], None] = lambda _: None,
    ) -> Report:
        if not scheduler:  # the workers of another cluster may see files that this machine does not
            for source in (*self.waveforms, *self.stations):
                if not is_url(source):
                    next(expand(source), None)
        self._unreadable = [
            unsolved_row(None, "unreadable", problem) for problem in catalogue.problems
        ]
        self.output.mkdir(parents=True, exist_ok=True)
        try:
            with self._archive.batch_lock.acquire(timeout=_LOCK_WAIT_S):
                self._archive.recover()
                events = self._distinct(catalogue.events)
                self._by_time = sorted(events, key=_time)
                wanted = [event for event in events if self._is_wanted(event)]
                try:
                    if wanted:
                        self._solve(wanted, workers, scheduler, progress)
                finally:
                    self._write_lists(events, filters)
        except Timeout:
            raise InputError(f"another batch is writing to {self.output}") from None
        return self._report

    def _solve(
        self,
        events: list[Event],
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[float], None],
    ) -> None:
        # By its name, the next run removes one that a kill has left.
        mark, done = self.output.absolute() / f".{uuid.uuid4().hex}.partial", 0
        waveforms, stations = (
            tuple(s if is_url(s) else str(Path(s).expanduser().absolute()) for s in sources)
            for sources in (self.waveforms, self.stations)
        )

        def group_of(some: slice) -> Group:
            return Group(mark, waveforms, stations, self.settings, self._jobs(events[some]))

        mark.touch()
        try:
            with client_for(workers, scheduler) as client:
                for group, found in answers(client, len(events), group_of):
                    self._enter({job.event.id: one for job, one in zip(group.jobs, found)})
                    progress((done := done + len(found)) / len(events))
        finally:
            mark.unlink(missing_ok=True)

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
                if cause := outside_regions(event, self.settings):
                    self._withdraw(event, cause)
                else:
                    reason = None
            if not reason and not has_model:
                reason = "It is outside the regions, and no model was given."
        if not reason:
            self._models_of(event)  # a bad model is the run's error, and is best known at once
        self._unsolved[event.id] = ("skipped", reason) if reason else _NOT_RUN
        return not reason

    def _withdraw(self, event: Event, reason: Reason) -> None:
        if self._archive.history(event.id):
            self._archive.withdraw(event, reason)
            self._outcomes.keep([(event.id, "", {})])

    def _is_revised(self, event: Event) -> bool:
        """Whether it has been solved, and from another entry than this in some version."""
        history = self._archive.history(event.id)
        filed = (self._archive.solution(event.id, one).event for one in history)
        return any(replace(one, place=event.place) != event for one in filed)

    def _models_of(self, event: Event) -> Models:
        region = region_of(event, self.settings)
        key = region.model if region else None
        if key not in self._models:
            self._models[key] = models_for(event, self.settings)
        return self._models[key]

    def _jobs(self, events: list[Event]) -> tuple[Job, ...]:
        kept = {
            name: fingerprint
            for name, (fingerprint, _) in self._outcomes.earlier([e.id for e in events]).items()
            if all(
                (self._archive.folder(name) / one).exists() for one in (SOLUTION_FILE, "versions")
            )
        }
        return tuple(
            Job(event, self._models_of(event), kept.get(event.id), self._neighbours(event))
            for event in events
        )

    def _neighbours(self, event: Event) -> tuple[Event, ...]:
        """Among all the catalogue's entries, those too small to be solved as well."""
        first = bisect_left(self._by_time, _time(event) - NEIGHBOUR_S, key=_time)
        last = bisect_right(self._by_time, _time(event) + NEIGHBOUR_S, key=_time)
        return neighbours_of(event, self._by_time[first:last])

    def _enter(self, found: dict[str, Answer]) -> None:
        found = {name: write_answer(answer, self._archive) for name, answer in found.items()}
        if listings := [one.listing for one in found.values() if one.listing]:
            self._archive.enter(listings)
            self._outcomes.keep(
                (k, one.fingerprint, one.row) for k, one in found.items() if one.row
            )
            self._report.computed += len(listings)
        for name, answer in found.items():
            if answer.error:
                self._unsolved[name] = ("failed", answer.error)
            else:
                del self._unsolved[name]

    def _rows(self, events: list[Event]) -> Iterator[Row]:
        for first in range(0, len(events), _READ_AT_ONCE):
            some = events[first : first + _READ_AT_ONCE]
            stored = self._outcomes.earlier([event.id for event in some])
            for event in some:
                why = self._unsolved.get(event.id)
                yield unsolved_row(event, *why) if why else stored[event.id][1]
        yield from self._unreadable

    def _write_lists(self, events: list[Event], filters: Filters) -> None:
        selected = []

        def counted(row: Row) -> Row:
            self._report.outcomes[row["outcome"]] += 1
            if row["outcome"] in ("failed", "unreadable"):
                self._report.problems.append(row)
            if passes := filters.passes(row):
                selected.append(row["id"])
            return row | {"selected": passes}

        write_table(self.output / "outcomes.csv", COLUMNS, map(counted, self._rows(events)))
        self._archive.write_lists()
        self._archive.site.write_catalogue(self.output / "selected", selected)
