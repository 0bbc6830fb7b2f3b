"""A rehearsal: a catalogue and its archive, played through the real service.

The clock runs at its true rate while the service works, and faster only while it waits. So the
seconds that are reported are those of real time, at any speed.
"""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mtinv.base import Event, InputError, write_atomic
from mtinv.formats import csv_line
from mtinv.inputs import Sources
from mtinv.inputs.waveforms import Delivery, Request, WaveformSources
from mtinv.service._queue import SOLVE, Queue
from mtinv.service._serve import Service
from mtinv.settings import Settings, load_settings
from mtinv.solution import public_history

COLUMNS = (
    "id",
    "state",
    "versions",
    "first_page_s",
    "first_tensor_s",
    "final_page_s",
    "mw",
    "reason",
)
_TICK_S = 0.02


class _Clock:
    def __init__(self, start: float) -> None:
        self.ahead_s = start - time.monotonic()

    def __call__(self) -> float:
        return time.monotonic() + self.ahead_s


@dataclass(frozen=True)
class _SoFar:
    """An archive as it was at the clock's time, less the delay of its telemetry."""

    archive: WaveformSources
    newest: Callable[[], float]
    name: str = "the replayed archive"

    def fetch(self, request: Request) -> Delivery:
        end = min(request.end, self.newest())
        if end <= request.start:
            return Delivery()
        channels = {name: min(own, end) for name, own in request.channels.items()}
        return self.archive.fetch(replace(request, end=end, channels=channels, patience_s=None))

    def fingerprint(self, request: Request) -> object:
        return int(min(request.end, self.newest()))

    def check(self) -> str:
        return ""


class _Rehearsal(Service):
    """``pages`` has the clock's time at which each version went up, by event and number."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.pages: dict[str, dict[int, float]] = defaultdict(dict)

    def site_changed(self, event_id: str) -> None:
        super().site_changed(event_id)
        now = self.queue.clock()
        for version in self.archive.history(event_id):
            self.pages[event_id].setdefault(version.number, now)


def replay(
    events: Sequence[Event],
    waveforms: Sequence[str],
    stations: Sequence[str],
    settings: Settings,
    output: Path,
    speed: float = math.inf,
    trigger_s: float = 60,
    telemetry_s: float = 5,
    progress: Callable[[float], None] = lambda _: None,
) -> list[dict[str, Any]]:
    """A row for each event, with its seconds from the origin. No hook is run."""
    if output.exists() and any(output.iterdir()):
        raise InputError(f"{output} is not empty; a replay needs a folder of its own")
    if not events:
        raise InputError("there is no event to replay")
    quiet: dict[str, Any] = {"output": str(output), "preview": False, "retry_for_s": 0}
    quiet |= dict.fromkeys(("after_publish", "dispatch_command", "on_trouble", "event_command"), ())
    quiet |= {"poll_events": False, "watch_folder": None, "event_service": None}
    settings = load_settings(settings, service=quiet)
    waiting = sorted(events, key=lambda event: event.time)
    clock = _Clock(waiting[0].time.timestamp())
    archive = Sources(waveforms, stations, settings).waveforms
    archive.fetch(Request(clock(), clock() + 1, ()))  # what is wrong with it is said at once
    so_far: Any = _SoFar(archive, lambda: clock() - telemetry_s)
    sources = Sources(so_far, stations, settings)
    queue, stop = Queue(output, clock), threading.Event()
    service = _Rehearsal(settings, sources, queue, stop)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(service.run)
        try:
            while not service.ready.wait(_TICK_S):
                if running.done():
                    running.result()
            clock.ahead_s += waiting[0].time.timestamp() - clock()
            _play(service, clock, waiting, speed, trigger_s, progress)
        finally:
            stop.set()
    rows = [_row(event, service) for event in {event.id: event for event in waiting}.values()]
    lines = [csv_line(COLUMNS), *(csv_line(row.values()) for row in rows)]
    write_atomic(output / "replay.csv", "".join(lines))
    return rows


def _play(
    service: Service,
    clock: _Clock,
    events: list[Event],
    speed: float,
    trigger_s: float,
    progress: Callable[[float], None],
) -> None:
    queue, triggers = service.queue, [(e.time.timestamp() + trigger_s, e) for e in reversed(events)]
    while True:
        while triggers and triggers[-1][0] <= clock():
            queue.submit(triggers.pop()[1])
        tasks = queue.rows("SELECT kind, due FROM tasks WHERE due IS NOT NULL")
        if not (tasks or triggers):
            return
        progress(1 - (len(triggers) + sum(task["kind"] == SOLVE for task in tasks)) / len(events))
        coming = min([task["due"] for task in tasks] + [at for at, _ in triggers[-1:]])
        if not service.in_hand and speed > 1:
            clock.ahead_s += min(max(coming - clock(), 0), (speed - 1) * _TICK_S)
        time.sleep(_TICK_S)


def _row(event: Event, service: _Rehearsal) -> dict[str, Any]:
    shown, origin = public_history(service.archive.history(event.id)), event.time.timestamp()
    seconds = [round(service.pages[event.id][one.number] - origin, 1) for one in shown]
    tensors = (at for at, one in zip(seconds, shown) if one.valid)
    query = "SELECT state, reason FROM tasks WHERE kind = ? AND id = ?"
    (task,) = service.queue.rows(query, SOLVE, event.id)
    mw = round(shown[-1].mw or 0, 2) if shown and shown[-1].is_public else None
    times = (min(seconds, default=None), next(tensors, None), max(seconds, default=None))
    return dict(zip(COLUMNS, (event.id, task["state"], len(shown), *times, mw, task["reason"])))
