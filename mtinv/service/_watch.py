"""A folder in which each file is a trigger."""

import logging
import time
from pathlib import Path

from mtinv.base import Catalogue, InputError, read_bytes, stamp
from mtinv.inputs.events import parse_catalogue
from mtinv.service._queue import Queue

log = logging.getLogger("mtinv")

_SETTLE_S = 0.3  # a file that has not changed for this long is read
_GIVE_UP_S = 5  # and one that still cannot be read after this long is set aside


class WatchedFolder:
    """A file moves to ``done`` once its events are queued, or to ``failed`` with the cause."""

    def __init__(self, folder: Path, queue: Queue) -> None:
        self._folder, self._queue = folder, queue
        self._seen: dict[Path, tuple[tuple[int, int], float]] = {}

    def scan(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        now = time.monotonic()
        stamps = {
            path: stamp(path)
            for path in self._folder.iterdir()
            if path.is_file()
            and not path.name.startswith(".")
            and path.suffix not in (".tmp", ".part")
        }
        self._seen = {
            path: self._seen[path]
            if self._seen.get(path, (None,))[0] == current
            else (current, now)
            for path, current in stamps.items()
        }
        for path in sorted(stamps, key=lambda path: (stamps[path][1], path)):
            if (age_s := now - self._seen[path][1]) >= _SETTLE_S:
                self._take(path, stamps[path], age_s)

    def _take(self, path: Path, before: tuple[int, int], age_s: float) -> None:
        try:
            raw = read_bytes(path)
            # A last line with no end may be one that is still being written.
            if not raw.rstrip(b"\0").endswith((b"\n", b"\r", b">")) and age_s < _GIVE_UP_S:
                return
            catalogue = parse_catalogue(raw, path.name)
        except InputError as error:
            catalogue = Catalogue((), (str(error),))
        problem = "\n".join(catalogue.problems)
        if not (catalogue.events or catalogue.contexts):
            problem = problem or f"{path.name}: no event"
            if age_s < _GIVE_UP_S:
                return
        self._queue.submit_all(catalogue)
        if stamp(path) != before:
            return
        target = self._folder / ("failed" if problem else "done") / path.name
        target.parent.mkdir(exist_ok=True)
        if target.exists():
            target = target.with_name(f"{time.time_ns()}-{path.name}"[:240])
        if problem:
            log.error("watched folder: %s", problem)
            target.with_name(f"{target.name[:240]}.error.txt").write_text(problem + "\n", "utf-8")
            self._queue.report("unreadable trigger", problem)
        path.replace(target)
