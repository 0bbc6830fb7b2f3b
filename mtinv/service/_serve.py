"""The running service: a thread for each kind of work, so that none waits on another."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from filelock import Timeout

from mtinv.base import InputError, SourceUnavailableError
from mtinv.inputs import Sources
from mtinv.publish import Archive
from mtinv.service._announce import announce
from mtinv.service._follow import Follower, deadline, measure
from mtinv.service._intake import WatchedFolder, look_up, poll
from mtinv.service._preview import start_preview
from mtinv.service._queue import ANNOUNCE, LOOK_UP, MEASURE, SOLVE, Queue, Task
from mtinv.service._status import HEARTBEAT, HEARTBEAT_S, service_lock
from mtinv.service._warm_up import warm_up
from mtinv.settings import Settings

log = logging.getLogger("mtinv")

_IDLE_S = 0.1
_LONGEST_PAUSE_S = 60
_STOP_WITHIN_S = 5


def serve(settings: Settings, stop: threading.Event) -> None:
    """Run until ``stop`` is set."""
    rules = settings.service
    if not rules.waveforms:
        raise InputError(
            "service.waveforms is empty: name an SDS archive, a folder or an FDSN service"
        )
    if rules.poll_events and not rules.event_service:
        raise InputError("service.poll_events needs service.event_service")
    Path(rules.output).mkdir(parents=True, exist_ok=True)
    try:
        lock = service_lock(rules.output)
        lock.acquire(timeout=2)
    except Timeout:
        raise InputError(f"another service is already running on {rules.output}") from None
    try:
        _Service(settings, stop).run()
    finally:
        lock.release()


class _Service:
    def __init__(self, settings: Settings, stop: threading.Event) -> None:
        rules = settings.service
        self.settings, self.stop = settings, stop
        self.queue, self.archive = Queue(rules.output), Archive(rules.output, settings)
        self.sources = Sources(rules.waveforms, rules.stations, settings, growing=True)
        self.stale_lists = threading.Event()
        self.follower = Follower(
            settings, self.sources, self.archive, self.queue, self.stale_lists.set
        )
        self.handlers: dict[str, Callable[[Task], None]] = {
            SOLVE: self.follower.step,
            LOOK_UP: partial(look_up, queue=self.queue, settings=settings),
            ANNOUNCE: partial(announce, archive=self.archive, queue=self.queue, settings=settings),
            MEASURE: partial(measure, follower=self.follower),
        }
        self.in_hand: set[tuple[str, str, int]] = set()
        self.choosing = threading.Lock()

    def run(self) -> None:
        rules = self.settings.service
        with self.queue.open() as tables:
            tables.execute("DELETE FROM health")
        warm_up(self.sources, self.settings)
        self.archive.recover()
        loops: list[tuple[str, Callable[[], object], float]] = [
            *[("queue", partial(self.work, [SOLVE]), _IDLE_S)] * rules.workers,
            *[("queue", partial(self.work, [LOOK_UP]), _IDLE_S)] * 2,
            ("queue", partial(self.work, [ANNOUNCE]), _IDLE_S),
            ("queue", self.measure_when_idle, 1),
            ("site lists", self.write_lists, _IDLE_S),
            (HEARTBEAT, partial(self.queue.report, HEARTBEAT), HEARTBEAT_S),
        ]
        if rules.watch_folder:
            loops.append(
                (
                    "watched folder",
                    WatchedFolder(Path(rules.watch_folder), self.queue).scan,
                    _IDLE_S,
                )
            )
        if rules.poll_events:
            loops.append(
                ("event service", partial(poll, self.queue, self.settings), rules.poll_every_s)
            )
        threads = [threading.Thread(target=self.repeat, args=loop, daemon=True) for loop in loops]
        for thread in threads:
            thread.start()
        if rules.preview:
            try:
                server = start_preview(self.archive.site.folder, rules.preview_port)
                log.info("preview at http://127.0.0.1:%d/", server.server_port)
            except OSError as error:
                log.warning("no preview on port %d: %s", rules.preview_port, error.strerror)
        log.info("ready")
        self.stop.wait()
        # Work that does not end in time is still in the queue at the next start.
        end = time.monotonic() + _STOP_WITHIN_S
        for thread in threads:
            thread.join(max(0, end - time.monotonic()))
        self.write_lists()

    def repeat(self, name: str, step: Callable[[], object], pause_s: float) -> None:
        """A step that returns something true is taken again at once. No error ends the loop."""
        problem = ""
        while not self.stop.is_set():
            try:
                busy, now = step(), ""
            except Exception as error:
                busy, now = False, _in_words(error)
                if now != problem:
                    log.error(
                        "%s: %s", name, now, exc_info=not isinstance(error, InputError | OSError)
                    )
            if now != problem:
                with suppress(InputError, OSError):  # the disk may be the very problem
                    self.queue.report(name, now)
                    problem = now
            if not busy:
                self.stop.wait(max(pause_s, 1) if now else pause_s)

    def write_lists(self) -> None:
        if self.stale_lists.is_set():
            self.stale_lists.clear()
            try:
                self.archive.write_lists()
            except Exception:
                self.stale_lists.set()
                raise

    def measure_when_idle(self) -> bool:
        return not self.queue.due([SOLVE, LOOK_UP]) and self.work([MEASURE])

    def work(self, kinds: Collection[str]) -> bool:
        """Do one task, if any is due."""
        with self.choosing:
            keys = next((keys for keys in self.queue.due(kinds) if keys not in self.in_hand), None)
            if keys is None:
                return False
            self.in_hand.add(keys)
        try:
            if task := self.queue.start(*keys):
                try:
                    self.handlers[task.kind](task)
                except Exception as error:
                    self.failed(task, error)
        finally:
            self.in_hand.discard(keys)
        return True

    def failed(self, task: Task, error: Exception) -> None:
        """A server is tried for as long as data are awaited, and anything else a few times."""
        rules, reason = self.settings.service, _in_words(error)
        log.error(
            "%s (%s): %s",
            task.id,
            task.kind,
            reason,
            exc_info=not isinstance(error, InputError | OSError),
        )
        patient = isinstance(error, SourceUnavailableError) and task.kind != ANNOUNCE
        if task.failures + 1 < rules.max_attempts or (
            patient and time.time() < deadline(task, rules)
        ):
            pause_s = min(rules.check_every_s * 2 ** min(task.failures, 16), _LONGEST_PAUSE_S)
            self.queue.finish(task, "retrying", reason, pause_s, failed=True)
        else:
            self.queue.finish(task, "failed", reason, failed=True)


def _in_words(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
