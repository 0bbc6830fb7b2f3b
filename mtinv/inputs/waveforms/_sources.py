"""Sources of waveforms: files, SDS archives, ObsPy streams and FDSN dataselect services."""

import math
import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.base import InputError, SourceUnavailableError, as_list, digest, expand, is_url, stamp
from mtinv.inputs.waveforms._formats import Span, decode_miniseed, read_waveforms
from mtinv.inputs.waveforms._segment import Segment, segments_of
from mtinv.settings import Fdsn

_DAY_S = 86400
# An SDS day file may end with a record that runs on into the next day.
_SPILL_S = 600


@dataclass(frozen=True)
class Request:
    """POSIX times. ``channels`` has the end for each channel that the metadata put in range."""

    start: float
    end: float
    sensors: tuple[str, ...]
    channels: dict[str, float] = field(default_factory=dict)


@dataclass
class Delivery:
    """``unavailable`` tells of servers that failed, ``problems`` of files that did."""

    segments: list[Segment] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unavailable: list[str] = field(default_factory=list)


class WaveformSources:
    """``growing`` sources are listed anew for each event and may be empty; others only once."""

    def __init__(self, sources: Any, limits: Fdsn, growing: bool = False) -> None:
        self._limits = limits
        self._urls: list[str] = []
        self._traces: list[Any] = []
        self._folders: list[_Files] = []
        for source in as_list(sources):
            if is_url(source):
                self._urls.append(source)
            elif isinstance(source, str | os.PathLike):
                self._folders.append(_Files(Path(source).expanduser(), growing))
            elif hasattr(source, "traces") or hasattr(source, "stats"):
                self._traces += getattr(source, "traces", [source])
            else:
                raise InputError(f"cannot read waveforms from a {type(source).__name__}")
        if not as_list(sources):
            raise InputError("no source of waveforms was given")

    @property
    def remote(self) -> bool:
        """Whether data may change without the fingerprint showing it."""
        return bool(self._urls)

    def fingerprint(self, request: Request) -> str:
        """Changes when a local file with data in the window does."""
        paths = [path for folder in self._folders for path in folder.paths(request, survey=True)]
        return digest(self._urls, [(path.name, stamp(path)) for path in paths])

    def fetch(self, request: Request) -> Delivery:
        delivery = Delivery(segments_of(self._traces, request.start, request.end))
        for folder in self._folders:
            folder.read(request, delivery)
        for url in self._urls:
            try:
                delivery.segments += self._download(url, request)
            except SourceUnavailableError as error:
                delivery.unavailable.append(str(error))
        if delivery.unavailable and not delivery.segments:
            raise SourceUnavailableError("; ".join(delivery.unavailable))
        return delivery

    def _download(self, url: str, request: Request) -> list[Segment]:
        from mtinv.inputs._fdsn import fdsn_time, public_address, query_bulk

        lines = [
            " ".join(
                [*(c or "--" for c in name.split(".")), *map(fdsn_time, (request.start, end + 1))]
            )
            for name, end in sorted(request.channels.items())
        ]
        replies = [reply for reply in query_bulk(url, lines, self._limits) if reply]
        try:
            traces = [trace for reply in replies for trace in decode_miniseed(reply)]
        except Exception as error:  # ObsPy's readers raise whatever a bad reply trips over
            raise SourceUnavailableError(
                f"{public_address(url)}: the reply is not miniSEED"
            ) from error
        return segments_of(traces, request.start, request.end)


class _Files:
    """A file, folder, glob or SDS archive. It remembers when each file holds data."""

    def __init__(self, source: Path, growing: bool) -> None:
        self._source, self._growing = source, growing
        self._lock = threading.RLock()
        self._known: dict[Path, tuple[tuple[int, int], Span | None]] = {}
        self._index: tuple[list[Path], np.ndarray] | None = None
        self._is_sds = False

    def paths(self, request: Request, survey: bool = False) -> list[Path]:
        """The files that may hold the window. A survey first learns the span of each new file."""
        with self._lock:
            if self._index is None:
                if self._looks_like_sds():
                    return sorted(self._day_files(request))
                paths = self._listed()
                unknown = [p for p in paths if self._known.get(p, (None,))[0] != stamp(p)]
                for path in unknown:
                    self._known.pop(path, None)
                    if survey:
                        self._read(path, math.inf, math.inf, Delivery())
                self._known = {path: self._known[path] for path in paths if path in self._known}
                spans = [self._known.get(p, (0, (-math.inf, math.inf)))[1] for p in paths]
                index = (
                    paths,
                    np.array([s or (math.inf, -math.inf) for s in spans]).reshape(-1, 2),
                )
                if not self._growing and (survey or not unknown):
                    self._index = index
            paths, table = self._index or index
        overlapping = (table[:, 0] <= request.end) & (table[:, 1] >= request.start)
        return [paths[i] for i in np.flatnonzero(overlapping)]

    def read(self, request: Request, delivery: Delivery) -> None:
        before = len(delivery.problems)
        for path in self.paths(request):
            self._read(path, request.start, request.end, delivery)
        with self._lock:
            if not (self._growing or self._is_sds or any(s for _, s in self._known.values())):
                causes = "; ".join(delivery.problems[before:][:3])
                raise InputError(causes or f"{self._source}: no miniSEED or SAC records")

    def _listed(self) -> list[Path]:
        try:
            return list(expand(self._source))
        except InputError:
            if self._growing:
                return []
            raise

    def _read(self, path: Path, start: float, end: float, delivery: Delivery) -> None:
        before = stamp(path)
        try:
            segments, span = read_waveforms(path, start, end)
        except InputError as error:
            delivery.problems.append(str(error))
            return
        delivery.segments += segments
        with self._lock:
            if not self._is_sds:
                self._known[path] = (before, span)

    def _looks_like_sds(self) -> bool:
        """YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY."""
        if not self._is_sds and self._source.is_dir():
            files = self._source.glob("[12][0-9][0-9][0-9]/*/*/*.?/*.*.*.*.?.[12]???.???")
            self._is_sds = next(files, None) is not None
        return self._is_sds

    def _day_files(self, request: Request) -> Iterator[Path]:
        first, last = int((request.start - _SPILL_S) // _DAY_S), int(request.end // _DAY_S)
        for number in range(first, last + 1):
            day = datetime.fromtimestamp(number * _DAY_S, UTC)
            for folder in (self._source / f"{day:%Y}").glob("*/*/*.D"):
                if folder.name[:2] in request.sensors:
                    ending = f".{folder.name}.{day:%Y.%j}"
                    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (speed)
                    yield from (folder / name for name in names if name.endswith(ending))
