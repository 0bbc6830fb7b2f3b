"""Waveforms on disk: a file, a folder, a glob or an SDS archive."""

import math
import os
import re
import threading
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from mtinv.base import InputError, expand, stamp
from mtinv.inputs.waveforms._day_files import read_day_file
from mtinv.inputs.waveforms._formats import read_waveforms, span_of
from mtinv.inputs.waveforms._segment import Delivery, Request, Span

_DAY_S = 86400
_ALWAYS, _NEVER = (-math.inf, math.inf), (math.inf, -math.inf)
_DAY_FILE = re.compile(r"\.(\d{4})\.(\d{1,3})(?:\.[A-Za-z]\w*)*$")
_NAMED_AS_RECORDS = re.compile(r"(?i)\.(mseed|miniseed|ms|sac|gse2?|gcf|segy|evt|asdf|pickle)$")
# So near midnight, the last record of a day or the first of the next often runs into the window.
_SPILL_S = 600
_IDLE_S = 900  # an archive that has today's files, and has not grown for this long, is dead


class Files:
    """From its second request on, it remembers when each file holds data."""

    def __init__(self, source: Path, growing: bool) -> None:
        self.name, self._source, self._growing = str(source), source, growing
        self._lock = threading.RLock()
        self._known: dict[Path, tuple[tuple[int, int], Span]] = {}
        self._index: tuple[list[Path], np.ndarray] | None = None
        self._is_sds = self._asked = self._has_waveforms = False

    def paths(self, request: Request) -> list[Path]:
        """The files that may hold the window."""
        with self._lock:
            self._asked = True
            if self._looks_like_sds():
                return sorted(path for folder in self._sds(request) for path in folder[0])
            paths, spans = self._index or self._surveyed()
        overlapping = (spans[:, 0] <= request.end) & (spans[:, 1] >= request.start)
        return [paths[i] for i in np.flatnonzero(overlapping)]

    def fingerprint(self, request: Request) -> object:
        return [(path.name, stamp(path)) for path in self.paths(request)]

    def check(self) -> str:
        if problem := self._absence():
            return problem
        if not self._looks_like_sds():
            return ""
        now = time.time()
        days = self._sds(Request(now, now, ()), every_sensor=True)
        changed = max(
            (stamp(p)[1] / 1e9 for own, beside in days for p in own + beside), default=now
        )
        idle_s = now - changed
        return f"{self.name}: nothing written for {idle_s / 60:.0f} minutes" * (idle_s > _IDLE_S)

    def _absence(self) -> str:
        """A pattern may match nothing yet, but its folder must be there."""
        fixed = self._source
        while not fixed.exists() and re.search(r"[*?[]", str(fixed)):
            fixed = fixed.parent
        try:
            if fixed.is_dir():
                os.scandir(fixed).close()
            else:
                fixed.open("rb").close()
        except OSError as error:
            return f"{fixed}: {error.strerror}"
        return ""

    def fetch(self, request: Request) -> Delivery:
        if self._growing and (problem := self._absence()):
            return Delivery(unavailable={self.name: problem})
        with self._lock:
            if self._looks_like_sds():
                paths = None
            else:
                paths = self.paths(request) if self._asked else self._listed()
                self._asked = True
        if paths is None:
            return self._read_sds(request)
        delivery = self._read(paths, request)
        if not (self._growing or self._has_waveforms):
            reasons = "; ".join(delivery.problems[:3])
            raise InputError(
                reasons
                or f"{self._source}: no miniSEED or SAC records, nor others that ObsPy reads"
            )
        return delivery

    def _read(self, paths: list[Path], request: Request) -> Delivery:
        delivery, read = Delivery(), read_day_file if self._is_sds else read_waveforms
        for path in paths:
            try:
                if found := read(path, request.start, request.end):
                    delivery.add(found)
                    self._has_waveforms = True
                elif _NAMED_AS_RECORDS.search(path.name) and stamp(path)[0]:
                    delivery.problems.append(f"{path}: not read, since its format is unknown")
            except InputError as error:
                delivery.problems.append(str(error))
        return delivery

    def _listed(self) -> list[Path]:
        try:
            return list(expand(self._source))
        except InputError:
            if self._growing:
                return []
            raise

    def _surveyed(self) -> tuple[list[Path], np.ndarray]:
        known = {}
        for path in self._listed():
            now = stamp(path)
            same = path in self._known and self._known[path][0] == now
            known[path] = self._known[path] if same else (now, self._span(path))
        self._known = known
        index = list(known), np.array([span for _, span in known.values()]).reshape(-1, 2)
        self._index = None if self._growing else index
        return index

    def _span(self, path: Path) -> Span:
        try:
            span = span_of(path)
        except InputError:
            return _ALWAYS  # so that each request reads it, and tells of its fault
        self._has_waveforms |= span is not None
        return span or _NEVER

    def _looks_like_sds(self) -> bool:
        """YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY."""
        if not (self._is_sds or self._index) and self._source.is_dir():
            files = self._source.glob("[12][0-9][0-9][0-9]/*/*/*/*.*.*.*.?.[12]???.[0-9]*")
            self._is_sds = any(_DAY_FILE.search(path.name) for path in files)
        return self._is_sds

    def _read_sds(self, request: Request) -> Delivery:
        """A channel that its own days do not cover is also sought in the days beside them."""
        delivery = Delivery()
        for own, beside in self._sds(request):
            found = self._read(own, request)
            covered_s = sum(len(one.samples) / one.rate for one in found.segments)
            channels = max(len({one.id for one in found.segments}), 1)
            if covered_s < channels * (request.end - request.start - 2):
                reaching = [path for path in beside if _reaches(path, request)]
                found.segments += self._read(reaching, request).segments
            delivery.add(found)
        return delivery

    def _sds(
        self, request: Request, every_sensor: bool = False
    ) -> Iterator[tuple[list[Path], list[Path]]]:
        """For each channel, the files of the window's days, and those of a day more each way."""
        first, last = int((request.start - _SPILL_S) // _DAY_S), int(request.end // _DAY_S)
        days = {}
        for number in range(first - 1, last + 2):
            day = datetime.fromtimestamp(number * _DAY_S, UTC).timetuple()
            days[day.tm_year, day.tm_yday] = not first <= number <= last
        channels: dict[tuple[str, ...], tuple[list[Path], list[Path]]] = {}
        for year in sorted({year for year, _ in days}):
            marks = tuple({f"{y}.{d:0{width}}" for y, d in days for width in (1, 3)})
            for folder in sorted((self._source / str(year)).glob("*/*/*")):
                code, _, kind = folder.name.upper().partition(".")
                wanted = every_sensor or code[:2] in request.sensors
                if not wanted or kind not in ("D", "") or folder.is_file():
                    continue
                for name in _names_in(folder):
                    match = any(m in name for m in marks) and _DAY_FILE.search(name)
                    if match and (key := (int(match[1]), int(match[2]))) in days:
                        both = channels.setdefault(folder.parts[-3:], ([], []))
                        both[days[key]].append(folder / name)
        return iter(channels.values())


def _reaches(path: Path, request: Request) -> bool:
    first, last = _lasting_span(path, stamp(path))
    return first <= request.end and last >= request.start


@lru_cache(maxsize=20_000)
def _lasting_span(path: Path, _stamp: tuple[int, int]) -> Span:
    try:
        return span_of(path) or _NEVER
    except InputError:
        return _ALWAYS


def _names_in(folder: Path) -> list[str]:
    """An unreadable folder costs only its channel."""
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208 (speed)
    except OSError:
        return []
