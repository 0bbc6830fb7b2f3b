"""The running service: a thread for each kind of work, so that none waits on another."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from filelock import Timeout

from mtinv.base import InputError, is_url
from mtinv.inputs import Sources
from mtinv.service._announce import announce
from mtinv.service._check import settings_problems
from mtinv.service._follow import Follower, measure
from mtinv.service._life import Age, after_failure
from mtinv.service._locator import look_again, look_up, poll
from mtinv.service._memory import IdleMemory
from mtinv.service._preview import start_preview
from mtinv.service._queue import ANNOUNCE, LOOK_UP, MEASURE, SOLVE, Keys, Queue, Task
from mtinv.service._reserve import Reserve
from mtinv.service._status import HEARTBEAT, HEARTBEAT_S, service_lock
from mtinv.service._troubles import HOOK, SOURCE, Alarm, disk_trouble
from mtinv.service._warm_up import warm_up
from mtinv.service._watch import WatchedFolder
from mtinv.settings import Settings
from mtinv.site import Archive

log = logging.getLogger("mtinv")

_IDLE_S = 0.1
_STOP_WITHIN_S = 5
_RECOVERY_S = 2  # a longer rendering of the site goes on beside the work


def serve(settings: Settings, stop: threading.Event) -> None:
    """Run until ``stop`` is set."""
    rules = settings.service
    if problems := settings_problems(rules):
        raise InputError(problems[0])
    Path(rules.output).mkdir(parents=True, exist_ok=True)
    try:
        lock = service_lock(rules.output)
        lock.acquire(timeout=2)
    except Timeout:
        raise InputError(f"another service is already running on {rules.output}") from None
    try:
        sources = Sources(rules.waveforms, rules.stations, settings, growing=True)
        Service(settings, sources, Queue(rules.output), stop).run()
    finally:
        lock.release()


class Service:
    def __init__(
        self, settings: Settings, sources: Sources, queue: Queue, stop: threading.Event
    ) -> None:
        self.settings, self.sources, self.queue, self.stop = settings, sources, queue, stop
        self.archive = Archive(settings.service.output, settings)
        self.stale_lists, self.recovered, self.ready = (threading.Event() for _ in range(3))
        self.follower = Follower(settings, sources, self.archive, queue, self.site_changed)
        self.handlers: dict[str, Callable[[Task], None]] = {
            SOLVE: self.follower.step,
            LOOK_UP: partial(look_up, queue=self.queue, settings=settings),
            ANNOUNCE: partial(announce, archive=self.archive, queue=self.queue, settings=settings),
            MEASURE: partial(measure, follower=self.follower),
        }
        self.reserve, self.memory = Reserve(settings.service.output), IdleMemory()
        self.in_hand: set[Keys] = set()
        self.choosing = threading.Lock()

    def site_changed(self, event_id: str) -> None:
        self.stale_lists.set()

    def run(self) -> None:
        rules = self.settings.service
        # The alarm comes first, since a full disk may be why nothing else can start.
        threads = [self.start(HOOK, Alarm(self.queue, rules).ring, 1)] if rules.on_trouble else []
        self.prepare()
        if self.stop.is_set():
            return
        loops: list[tuple[str, Callable[[], object], float]] = [
            *[("queue", partial(self.work, [SOLVE]), _IDLE_S)] * rules.workers,
            *[("queue", partial(self.work, [LOOK_UP]), _IDLE_S)] * 2,
            ("queue", partial(self.work, [ANNOUNCE]), _IDLE_S),
            ("queue", self.measure_when_idle, 1),
            ("site lists", self.write_lists, _IDLE_S),
            ("reserve", partial(self.reserve.submit_to, self.queue), 1),
            ("memory", self.memory.release_if_idle, 1),
            (HEARTBEAT, partial(self.queue.report, HEARTBEAT), HEARTBEAT_S),
        ]
        later: list[tuple[str, Callable[[], object], float]] = [
            ("sources", self.check_sources, rules.check_sources_every_s),
            ("locator", partial(look_again, self.queue, self.settings), rules.look_again_s),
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
        threads += [self.start(*loop) for loop in loops]
        threads += [self.start(*loop, wait_first=True) for loop in later]
        if rules.preview:
            try:
                server = start_preview(self.archive.site, self.settings)
                log.info("preview at http://127.0.0.1:%d/", server.server_port)
            except OSError as error:
                log.warning("no preview on port %d: %s", rules.preview_port, error.strerror)
        self.recovered.wait(_RECOVERY_S)
        log.info("ready")
        self.ready.set()
        self.stop.wait()
        # Work that does not end in time is still in the queue at the next start.
        end = time.monotonic() + _STOP_WITHIN_S
        for thread in threads:
            thread.join(max(0, end - time.monotonic()))
        if self.recovered.is_set():
            self.write_lists()

    def prepare(self) -> None:
        """Make all ready for the first event. While the disk is full, wait for room."""
        rules = self.settings.service
        for attempt in count():
            try:
                with self.queue.open() as tables:
                    tables.execute("DELETE FROM health WHERE name != 'unreadable trigger'")
                self.check_sources(servers=False)
                with self.archive.locked():
                    self.archive.site.versions_shown_or_reset()
                break
            except (InputError, OSError) as error:
                if not disk_trouble(rules.output, rules.least_free_mb):
                    raise
                if not attempt:
                    log.error("waiting for free space: %s", error)
                if self.stop.wait(1):
                    return
        self.reserve.set_aside()
        warm_up(self.sources, self.settings)
        self.memory.release()

    def start(
        self, name: str, step: Callable[[], object], pause_s: float, wait_first: bool = False
    ) -> threading.Thread:
        arguments = (name, step, pause_s, wait_first)
        thread = threading.Thread(target=self.repeat, args=arguments, name=name, daemon=True)
        thread.start()
        return thread

    def repeat(
        self, name: str, step: Callable[[], object], pause_s: float, wait_first: bool = False
    ) -> None:
        """A step that returns something true is taken again at once. No error ends the loop."""
        problem = ""
        self.stop.wait(pause_s * wait_first)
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

    def check_sources(self, servers: bool = True) -> None:
        for name, check in self.sources.checks().items():
            if servers or not is_url(name):
                if problem := check():
                    log.error("%s", problem)
                self.queue.report(f"{SOURCE} {name}", problem)

    def recover(self) -> None:
        told = time.monotonic()

        def progress(share: float) -> None:
            nonlocal told
            if self.stop.is_set():
                raise InputError("stopped while rendering the site; the next start goes on")
            if time.monotonic() - told > 5:
                told = time.monotonic()
                log.info("rendering the site: %.0f%%", 100 * share)

        if problems := self.archive.recover(progress=progress):
            log.error("damaged events: %s", "; ".join(problems))
            self.queue.report("damaged events", "; ".join(problems[:3]))
        self.recovered.set()

    def write_lists(self) -> None:
        """Not before the site is whole: a list must never lose events."""
        if not self.recovered.is_set():
            self.recover()
        if self.stale_lists.is_set():
            self.stale_lists.clear()
            try:
                with self.memory.in_use():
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
                    with self.memory.in_use():
                        self.handlers[task.kind](task)
                except Exception as error:
                    self.failed(task, error)
        finally:
            self.in_hand.discard(keys)
        return True

    def failed(self, task: Task, error: Exception) -> None:
        rules, reason = self.settings.service, _in_words(error)
        if task.failures < rules.max_attempts:
            expected = isinstance(error, InputError | OSError)
            log.error("%s (%s): %s", task.id, task.kind, reason, exc_info=not expected)
        age = Age.of(self.queue.clock() - task.received, rules)
        state, pause_s = after_failure(task.failures + 1, age, rules)
        # What it noted before it failed may not have been filed.
        for key in ("files", "records", "closed"):
            task.memo.pop(key, None)
        self.queue.finish(task, state, reason, pause_s, failed=True)


def _in_words(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
