"""One step in following an event: solve it with the data there are, and publish what changed."""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from time import monotonic
from typing import Any

from mtinv.api import Result, read_result
from mtinv.base import (
    ABSENT,
    NEIGHBOUR_S,
    Event,
    InputError,
    Reason,
    ReasonCode,
    SourceUnavailableError,
    digest,
    neighbours_of,
    origin_separation,
)
from mtinv.earth import models_for
from mtinv.inputs import Sources
from mtinv.magnitudes import page_values
from mtinv.pipeline import solve
from mtinv.records import Records, fingerprint, gather, lost_stations, with_stations
from mtinv.service._announce import queue_announcement
from mtinv.service._latest_origin import origin_key
from mtinv.service._life import Age, Finding, Move, Pace, State, move_for, shown_state
from mtinv.service._queue import SOLVE, Queue, Task
from mtinv.service._revisions import is_news
from mtinv.service._troubles import NO_SOLUTION, REVIEW_MOVED, SOURCE
from mtinv.settings import Settings, no_earthquake, outside_regions, reason_to_skip
from mtinv.site import Archive
from mtinv.solution import SOLUTION_FILE, Solution, Version

log = logging.getLogger("mtinv")

_SPLIT_S, _SPLIT_KM = 10, 100  # a bad origin of a shock may lie this far from the good one


@dataclass(frozen=True)
class Follower:
    settings: Settings
    sources: Sources
    archive: Archive
    queue: Queue
    site_changed: Callable[[str], None]

    def step(self, task: Task) -> None:
        event, began = task.event, monotonic()
        assert event is not None
        self._settle(event.id)  # in case a kill cut the last step short
        age = Age.of(self.queue.clock() - task.received, self.settings.service)
        # A closed event is woken only to be compared with its site, or for a new neighbour.
        is_closed = task.memo.get("closed") and not self._has_new_neighbours(event, task.memo)
        if not self._ruled_out(task, event) and not is_closed:
            task.memo["finding"] = self._advance(task, event, age).name
        with self.archive.locked():
            found = Finding[task.memo.get("finding", Finding.PENDING.name)]
            finding, why = self._ruled_out(task, event) or (found, None)
            move = move_for(finding, age)
            if move.withdraws:
                self._withdraw(event, why)
            self._finish(task, event, move, why, monotonic() - began)

    def _settle(self, event_id: str) -> None:
        if self.archive.restore_review(event_id) | self.archive.catch_up(event_id):
            self.site_changed(event_id)
        queue_announcement(event_id, self.archive, self.queue, self.settings)

    def _ruled_out(self, task: Task, event: Event) -> tuple[Finding, Reason | str] | None:
        standing = self.archive.standing(event.id)
        if cause := no_earthquake(event, self.settings):
            return Finding.GONE, cause
        if cause := outside_regions(event, self.settings):
            return Finding.UNWANTED, cause
        # What has been solved once follows its event even below the threshold.
        if not (task.forced or standing) and (reason := reason_to_skip(event, self.settings)):
            return Finding.UNWANTED, reason
        is_chosen = task.forced or (standing and standing.reviewed)
        if not is_chosen and (twins := self.archive.twins(event)):
            return Finding.TWIN, ReasonCode.DUPLICATE(other=twins[0])
        return None

    def _withdraw(self, event: Event, why: Reason | str | None) -> None:
        if isinstance(why, Reason) and self.archive.history(event.id):
            self.archive.withdraw(event, why)
            self.site_changed(event.id)
            self._settle(event.id)

    def _advance(self, task: Task, event: Event, age: Age) -> Finding:
        """Solve it if its data have changed, and file what a reader would notice."""
        memo, settings = task.memo, self.settings
        mark, sure = fingerprint(event, self.sources, settings)
        waiting = memo.get("finding") == Finding.PARTIAL.name and age is Age.FRESH
        has_new_neighbours, neighbours = (
            self._has_new_neighbours(event, memo),
            self._neighbours(event),
        )
        if waiting and sure and not has_new_neighbours and mark == memo.get("files"):
            return Finding.PARTIAL
        fetched = gather(event, self.sources, settings, settings.service.patience_s)
        if not fetched.pending:
            for name in {*memo.get("failing", ()), *fetched.unavailable}:
                self.queue.report(f"{SOURCE} {name}", fetched.unavailable.get(name, ""))
            memo["failing"] = list(fetched.unavailable)
        records, is_evidence = self._without_outage(task, event, fetched)
        finding = _finding(fetched, is_evidence, memo.get("status") == "valid")
        final = move_for(finding, age).final
        fresh = (records.checksum(), final) != (memo.get("records"), memo.get("final"))
        if (fresh or has_new_neighbours) and (records.stations or final):
            solution = solve(event, records, models_for(event, settings), settings, neighbours)
            if solution.status == "valid":
                finding = _finding(fetched, True, True)
            counts = is_evidence or solution.status == "valid" or not self._is_public(event.id)
            if counts and not self._file(task, solution, records, final, neighbours):
                memo.pop("records", None)
                memo.pop("neighbours", None)
                return Finding.PENDING
            memo.update(records=records.checksum(), final=final, status=solution.status)
            memo.update(reason=" ".join(solution.reasons))
        memo.update(files=mark, outage=next(iter(fetched.unavailable.values()), ""))
        memo.setdefault("reason", "No records yet.")
        memo["neighbours"] = [origin_key(other) for other in neighbours]
        return finding

    def _neighbours(self, event: Event) -> tuple[Event, ...]:
        others = neighbours_of(event, self.queue.neighbours(event, NEIGHBOUR_S))
        if others and self.queue.is_forced(event.id):
            return tuple(other for other in others if not self._is_struck_out(other, event))
        return others

    def _is_struck_out(self, other: Event, forced: Event) -> bool:
        """To withdraw one of two close IDs and force the other says that they are one shock."""
        seconds, km = origin_separation(other, forced)
        if seconds > _SPLIT_S or km > _SPLIT_KM:
            return False
        standing = self.archive.standing(other.id)
        return bool(standing and standing.reviewed and not standing.is_public)

    def _has_new_neighbours(self, event: Event, memo: Mapping[str, Any]) -> bool:
        """Whether a shock near it in time has come, changed or gone since it was last solved."""
        keys = [origin_key(other) for other in self._neighbours(event)]
        return bool(memo.get("neighbours", keys) != keys)

    def _is_public(self, event_id: str) -> bool:
        return bool((standing := self.archive.standing(event_id)) and standing.is_public)

    def _without_outage(self, task: Task, event: Event, now: Records) -> tuple[Records, bool]:
        """With what was delivered before and is now missing; and whether they can tell anything."""
        before = self._earlier(event.id)
        lost = lost_stations(now, before._records) if before else []
        if not (before and lost):
            return now, bool(now.stations)
        if not (self._is_far(event, before.solution.event) or task.memo.get("again")):
            return with_stations(now, lost, before.solution.event, event), True
        had = sum(bool(station.channels) for station in before._records.stations)
        return now, not (now.unavailable or now.pending) and 2 * len(lost) < had

    def _earlier(self, event_id: str) -> Result | None:
        """The newest automatic result that has records."""
        with self.archive.locked():
            history, draft = self.archive.history(event_id), self.archive.folder(event_id)
            own = [one for one in history if not one.reviewed and one.mw is not None]
            if own:
                return read_result(self.archive.version_folder(event_id, own[-1]))
            try:
                return (
                    None if history or not (draft / SOLUTION_FILE).exists() else read_result(draft)
                )
            except InputError:  # a kill between its two files
                return None

    def _is_far(self, a: Event, b: Event) -> bool:
        seconds, km = origin_separation(a, b)
        return seconds > self.settings.service.moved_s or km > self.settings.service.moved_km

    def _file(
        self,
        task: Task,
        solution: Solution,
        records: Records,
        final: bool,
        neighbours: tuple[Event, ...],
    ) -> bool:
        """False if it came too late to count."""
        event, rules = solution.event, self.settings.service
        with self.archive.locked():
            # A newer origin, a twin or a neighbour may have come while it was being solved.
            newest = self.queue.event(event.id) or event
            if origin_key(newest) != origin_key(event) or self._ruled_out(task, event):
                return False
            if self._neighbours(event) != neighbours:
                return False
            automatic = [one for one in self.archive.history(event.id) if not one.reviewed]
            earlier = self.archive.solution(event.id, automatic[-1]) if automatic else None
            if not is_news(solution, earlier, final, rules):
                self.archive.keep_draft(solution, records.to_bytes())
                return True
            for name in self.archive.twins(event) if task.forced else ():
                self.queue.wake(name)  # it gives way to the ID that a person has chosen
            self.archive.add(solution, records.to_bytes())
        task.memo["filed"] = solution.records_sha256
        if solution.status == "valid":
            task.memo.setdefault("latency", self.queue.clock() - task.received)
        self.site_changed(event.id)
        self._settle(event.id)
        log.info("%r %s", solution, " ".join(solution.reasons))
        return True

    def _finish(
        self, task: Task, event: Event, move: Move, why: Reason | str | None, took_s: float
    ) -> None:
        memo, standing = task.memo, self.archive.standing(event.id)
        if why:  # what it found before is no longer on the site
            log.info("%s %s: %s", event.id, move.state, why)
            memo.clear()
            memo["twin"] = why.figures.get("other") if isinstance(why, Reason) else None
        found = State.REJECTED if memo.get("status") == "rejected" else State.NO_SOLUTION
        state = shown_state(move.state or found, standing)
        memo["closed"] = move.pace is Pace.NEVER and not why
        memo["stalled"] = move.pace is Pace.SLOWLY
        memo["troubles"] = self._troubles(task, event, move, standing)
        if not why and standing and standing.is_public and self.settings.site.magnitudes:
            self.queue.measure(event, digest(origin_key(event), memo.get("filed"), move.final))
        self._wake_duplicates(event.id)
        reason = str(why or memo.get("reason", ""))
        if move.state is State.DUPLICATE:
            reason += " If this ID is the one to publish, use mtinv event force."
        if standing and standing.reviewed:
            reason = "A review stands." if standing.is_public else str(ReasonCode.WITHDRAWN())
        self.queue.finish(task, state, reason, self._pause_s(task, move, took_s))
        self._wake_neighbours(event)

    def _wake_neighbours(self, event: Event) -> None:
        """Those that were solved before they knew of one another, this event among them."""
        for one in (event, *self.queue.neighbours(event, NEIGHBOUR_S)):
            query = "SELECT memo FROM tasks WHERE kind = ? AND id = ? AND failures = 0"
            for row in self.queue.rows(query, SOLVE, one.id):
                if self._has_new_neighbours(one, json.loads(row["memo"])):
                    self.queue.wake(one.id)

    def _pause_s(self, task: Task, move: Move, took_s: float) -> float | None:
        rules = self.settings.service
        age_s = self.queue.clock() - task.received
        if move.pace is not Pace.SOON:  # a long outage is looked at ever less often
            return max(rules.retry_every_s, age_s / 100) if move.pace is Pace.SLOWLY else None
        if task.memo.get("status") == "valid" and task.memo.get("finding") != Finding.PENDING.name:
            return rules.revise_every_s
        # It takes at most half a core, and asks a server ever less often.
        remote_s = age_s / 30 if self.sources.waveforms.remote else 0
        return max(rules.check_every_s, min(max(took_s, remote_s), rules.revise_every_s))

    def _troubles(
        self, task: Task, event: Event, move: Move, standing: Version | None
    ) -> dict[str, str]:
        memo, troubles = task.memo, {}
        if standing and standing.reviewed:
            reviewed = self.archive.solution(event.id, standing).event
            if self._is_far(event, reviewed):
                seconds, km = origin_separation(event, reviewed)
                moved = f"the locator has moved it by {km:.0f} km and {seconds:.0f} s"
                troubles[REVIEW_MOVED] = f"{moved} since its review, which still stands"
            return troubles
        if memo.get("finding") == Finding.OUTAGE.name and (move.final or memo.get("outage")):
            reason = memo.get("outage") or "few or no records have come"
            kept = "; its earlier solution stays on the site" * bool(
                standing and standing.is_public
            )
            troubles[SOURCE] = f"{reason}{kept}"
        large = (event.magnitude or 0) >= self.settings.service.large_magnitude
        if large and move.final and not (standing and standing.valid):
            troubles[NO_SOLUTION] = f"magnitude {event.magnitude:g} has no tensor. {memo['reason']}"
        return troubles

    def _wake_duplicates(self, event_id: str) -> None:
        """Those that were held back for this event, if it no longer stands in their way."""
        query = """SELECT id FROM tasks WHERE kind = ? AND state = ?
            AND json_extract(memo, '$.twin') = ?"""
        for row in self.queue.rows(query, SOLVE, State.DUPLICATE, event_id):
            if (other := self.queue.event(row["id"])) and event_id not in self.archive.twins(other):
                self.queue.wake(other.id)


def _finding(records: Records, is_evidence: bool, valid: bool) -> Finding:
    if records.pending:
        return Finding.PENDING
    if records.complete and is_evidence:
        return Finding.COMPLETE
    absent = sum(bool(s.causes) and s.causes[0].kind in ABSENT for s in records.stations)
    most_absent = 2 * absent >= len(records.stations)
    if not is_evidence or (not valid and (records.unavailable or most_absent)):
        return Finding.OUTAGE
    return Finding.PARTIAL


def measure(task: Task, follower: Follower) -> None:
    """List the classical magnitudes on a page that is already out."""
    assert task.event is not None
    if follower.archive.history(task.id):
        try:
            values = page_values(task.event, follower.sources, follower.settings)
        except SourceUnavailableError:
            raise
        except InputError as error:
            log.warning("%s: no magnitudes: %s", task.id, error)
        else:
            follower.archive.set_magnitudes(task.id, values)
    follower.queue.finish(task, "done")
