"""One step in following an event: solve it with the data there are, and publish what changed."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from mtinv.base import Event, InputError, digest
from mtinv.earth import models_for
from mtinv.inputs import Sources
from mtinv.magnitudes import page_values
from mtinv.pipeline import solve
from mtinv.publish import Archive
from mtinv.records import Records, fingerprint, gather
from mtinv.service._announce import queue_announcement
from mtinv.service._queue import Queue, Task, origin_key
from mtinv.settings import DELETED, Service, Settings, reason_to_skip, region_of
from mtinv.solution import Solution
from mtinv.source import kagan_angle

log = logging.getLogger("mtinv")


def deadline(task: Task, rules: Service) -> float:
    """When to stop waiting for data. It runs from the trigger: the origin's clock may be wrong."""
    return task.received + rules.wait_for_data_s


@dataclass(frozen=True)
class Follower:
    settings: Settings
    sources: Sources
    archive: Archive
    queue: Queue
    site_changed: Callable[[], None]

    def step(self, task: Task) -> None:
        event, settings = task.event, self.settings
        assert event is not None
        self._settle(event.id)  # in case a kill cut the last step short
        if event.deleted:
            self._close(task, event, "deleted", DELETED)
        elif reason := reason_to_skip(event, settings):
            # What has been solved once follows its event even below the threshold.
            if region_of(event, settings) and self.archive.history(event.id):
                self._advance(task, event)
            else:
                self._close(task, event, "skipped", reason)
        else:
            self._advance(task, event)

    def _settle(self, event_id: str) -> None:
        if self.archive.catch_up(event_id):
            self.site_changed()
        queue_announcement(event_id, self.archive, self.queue, self.settings)

    def _close(self, task: Task, event: Event, state: str, reason: str) -> None:
        if self.archive.history(event.id):
            self.archive.withdraw(event, reason)
            self.site_changed()
            self._settle(event.id)
        log.info("%s %s: %s", event.id, state, reason)
        self.queue.finish(task, state, reason)

    def _advance(self, task: Task, event: Event) -> None:
        rules, memo = self.settings.service, task.memo
        overdue = time.time() >= deadline(task, rules)
        files = digest(fingerprint(event, self.sources, self.settings))
        final = overdue
        if overdue or self.sources.waveforms.remote or files != memo.get("files"):
            records = gather(event, self.sources, self.settings)
            final = overdue or records.complete
            size = sum(len(c.counts) for station in records.stations for c in station.channels)
            if not records.stations and not overdue:
                memo.setdefault("reason", "No records yet.")
            # Fewer data than before are an outage, and no ground to revise or withdraw.
            elif size >= memo.get("size", 0) and (
                final or records.checksum() != memo.get("records")
            ):
                solution = solve(event, records, models_for(event, self.settings), self.settings)
                self._file(task, solution, records, final)
                memo.update(size=size, records=records.checksum(), status=solution.status)
                memo.update(reason=" ".join(solution.reasons), mw_alone=solution.mw_alone)
            memo["files"] = files
        valid = memo.get("status") == "valid"
        if (valid or memo.get("mw_alone")) and self.settings.site.magnitudes:
            self.queue.measure(event, digest(origin_key(event), memo.get("filed"), final))
        pause_s = rules.revise_every_s if valid else rules.check_every_s
        if self.sources.waveforms.remote:  # a server is asked ever less often
            pause_s = min(max(pause_s, (time.time() - task.received) / 30), rules.revise_every_s)
        state = "published" if valid else memo.get("status", "no_solution") if final else "waiting"
        self.queue.finish(task, state, memo.get("reason", ""), None if final else pause_s)

    def _file(self, task: Task, solution: Solution, records: Records, final: bool) -> None:
        event_id = solution.event.id
        automatic = [version for version in self.archive.history(event_id) if not version.reviewed]
        earlier = self.archive.solution(event_id, automatic[-1]) if automatic else None
        if not _is_news(solution, earlier, final, self.settings.service):
            self.archive.keep_draft(solution, records.to_bytes())
            return
        self.archive.add(solution, records.to_bytes())
        task.memo["filed"] = solution.records_sha256
        if solution.status == "valid":
            task.memo.setdefault("latency", time.time() - task.received)
        self.site_changed()
        self._settle(event_id)
        log.info("%r %s", solution, " ".join(solution.reasons))


def _is_news(new: Solution, old: Solution | None, final: bool, rules: Service) -> bool:
    """Whether a solution deserves a version of its own."""
    if old is None:
        return new.mw_valid or final
    moved = origin_key(new.event) != origin_key(old.event)
    resized = abs((new.mw or 0) - (old.mw or 0)) > rules.revise_mw
    if old.status != "valid":
        changed = (new.status == "valid", new.mw_alone) != (False, old.mw_alone)
        news = moved or changed or (new.mw_alone and resized)
        return news or (final and new.reasons != old.reasons)
    if moved or new.status != "valid" or _traces(new) != _traces(old):
        return True
    return (
        (new.depth_km, new.grade, new.band_hz) != (old.depth_km, old.grade, old.band_hz)
        or resized
        or kagan_angle(new.tensor, old.tensor) > rules.revise_kagan_deg
    )


def _traces(solution: Solution) -> set[tuple[str, str]]:
    return {
        (station.id, trace.component) for station in solution.stations for trace in station.traces
    }


def measure(task: Task, follower: Follower) -> None:
    """List the classical magnitudes on a page that is already out."""
    assert task.event is not None
    if follower.archive.history(task.id):
        try:
            values = page_values(task.event, follower.sources, follower.settings)
        except InputError as error:
            log.warning("%s: no magnitudes: %s", task.id, error)
        else:
            follower.archive.set_magnitudes(task.id, values)
    follower.queue.finish(task, "done")
