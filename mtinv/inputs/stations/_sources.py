"""Sources of station metadata: files, ObsPy inventories and FDSN station services."""

import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from greens import cache_folder
from mtinv.base import (
    KM_PER_DEGREE,
    Event,
    InputError,
    SourceUnavailableError,
    as_list,
    digest,
    expand,
    is_url,
    public_address,
    read_bytes,
    stamp,
    write_atomic,
)
from mtinv.inputs._background import Background
from mtinv.inputs.stations._epochs import Epoch
from mtinv.inputs.stations._formats import epochs_of_inventory, parse_stations, read_stations
from mtinv.inputs.stations._metadata import Metadata
from mtinv.inputs.waveforms import Delivery
from mtinv.settings import Fdsn

_DAY_S = 86400
_CELL_DEG = 2
_KEPT_REPLIES = 8


class StationSources:
    """Parses each file once, and again when it changes, so responses stay loaded."""

    def __init__(self, sources: Any, limits: Fdsn) -> None:
        self._limits = limits
        self._lock = threading.Lock()
        self._files: dict[Path, tuple[tuple[int, int], list[Epoch], str | None]] = {}
        self._replies: dict[Path, tuple[tuple[int, int], list[Epoch]]] = {}
        self._background: Background[None] = Background()
        sources = as_list(sources)
        self._urls = [source for source in sources if is_url(source)]
        self._paths = [s for s in sources if isinstance(s, str | os.PathLike) and not is_url(s)]
        self._given: list[Epoch] = []
        for source in sources:
            if hasattr(source, "networks"):
                self._given += epochs_of_inventory(source)
            elif not isinstance(source, str | os.PathLike):
                raise InputError(f"cannot read station metadata from a {type(source).__name__}")

    def fingerprint(self) -> str:
        """Changes when a local file does."""
        stamps: list[object] = []
        for source in self._paths:
            with suppress(InputError):  # reading it will say what is wrong
                stamps += [(path.name, stamp(path)) for path in expand(source)]
        return digest(self._urls, stamps)

    def local_epochs(self) -> tuple[list[Epoch], list[str]]:
        """With a sentence for each file or source that could not be read."""
        epochs, problems = list(self._given), list[str]()
        for source in self._paths:
            try:
                found, failed = self._local(source)
            except InputError as error:
                found, failed = [], [str(error)]
            epochs, problems = epochs + found, problems + failed
        return epochs, problems

    def _local(self, source: str | os.PathLike[str]) -> tuple[list[Epoch], list[str]]:
        with self._lock:
            parsed = [self._parsed(path) for path in expand(source)]
        failed = [problem for _, _, problem in parsed if problem]
        if not any(found for _, found, _ in parsed):
            raise InputError(
                "; ".join(failed[:3])
                or f"{source}: no StationXML, RESP, dataless SEED, pole-zero file or table"
            )
        return [epoch for _, found, _ in parsed for epoch in found], failed

    def _parsed(self, path: Path) -> tuple[tuple[int, int], list[Epoch], str | None]:
        now = stamp(path)
        if path not in self._files or self._files[path][0] != now:
            try:
                self._files[path] = (now, read_stations(path), None)
            except InputError as error:
                self._files[path] = (now, [], str(error))
        return self._files[path]

    def at(
        self,
        event: Event,
        radius_km: float,
        sensors: Sequence[str],
        patience_s: float | None = None,
    ) -> tuple[Metadata, Delivery]:
        """The metadata in force at the origin time, and what could not be had.

        A source that fails is an error only if there is no other.
        """
        epochs, report = list(self._given), Delivery()
        for source in self._paths:
            try:
                found, problems = self._local(source)
                epochs, report.problems = epochs + found, report.problems + problems
            except InputError as error:
                if patience_s is None:
                    raise
                report.unavailable[str(source)] = str(error)
        for url in self._urls:
            epochs += self._fetched(url, event, radius_km, sensors, patience_s, report)
        if report.unavailable and not epochs and patience_s is None:
            raise SourceUnavailableError("; ".join(report.unavailable.values()))
        return Metadata(epochs, event.time.timestamp()), report

    def checks(self) -> dict[str, Callable[[], str]]:
        """By each source's name, a function that says why it is dead."""
        from mtinv.inputs._fdsn import why_dead

        def why_unread(source: str | os.PathLike[str]) -> str:
            try:
                self._local(source)
            except InputError as error:
                return str(error)
            return ""

        files = {str(source): partial(why_unread, source) for source in self._paths}
        return files | {_name(u): partial(why_dead, u, "station", self._limits) for u in self._urls}

    def _fetched(
        self,
        url: str,
        event: Event,
        radius_km: float,
        sensors: Sequence[str],
        patience_s: float | None,
        report: Delivery,
    ) -> list[Epoch]:
        from mtinv.inputs._fdsn import fdsn_time

        # Events near one another in the same month share a request.
        month = event.time.timestamp() // (30 * _DAY_S) * 30 * _DAY_S
        latitude, longitude = (_CELL_DEG * round(x / _CELL_DEG) for x in event.epicentre)
        own = dict(parse_qsl(url.partition("?")[2]))
        place = {"level": "response"}
        # A server refuses a circle beside a box, and a parameter under both of its names.
        if not any(re.match("(min|max)?(lat|lon|radius)", key) for key in own):
            degrees = min(radius_km / KM_PER_DEGREE + _CELL_DEG, 180)
            place |= {"latitude": str(latitude), "longitude": str(longitude)}
            place |= {"maxradius": f"{degrees:.1f}"}
        if not own.keys() & {"cha", "channel"}:
            place["channel"] = ",".join(f"{sensor}?" for sensor in sensors)
        place |= {"format": "xml"} if "format" in own else {}
        span = {
            key if key in own else f"{key}time": fdsn_time(month + days * _DAY_S)
            for key, days in (("start", 0), ("end", 30))
        }
        folder = cache_folder() / "stations-1" / digest(url, place)
        path = folder / f"{month:.0f}.xml"
        if time.time() - stamp(path)[1] / 1e9 > self._limits.metadata_max_age_s:
            refresh = partial(self._refresh, url, place | span, path)
            try:
                if patience_s is None:
                    refresh()
                elif not self._background.get(path, refresh, patience_s)[1]:
                    report.pending |= not path.exists()
            except InputError as error:
                report.unavailable[_name(url)] = str(error)
        # Epochs carry their dates, so an earlier month's reply is never wrongly applied.
        cached = sorted(folder.glob("*.xml"), key=lambda one: (one == path, stamp(one)[1]))
        if not cached:
            return []
        with self._lock:
            now = stamp(path := cached[-1])
            if path not in self._replies or self._replies[path][0] != now:
                try:
                    self._replies[path] = (now, _parsed_replies(read_bytes(path), url))
                except InputError as error:
                    with suppress(OSError):
                        path.unlink()
                    report.unavailable[_name(url)] = str(error)
                    return []
            entry = self._replies[path] = self._replies.pop(path)
            for stale in list(self._replies)[:-_KEPT_REPLIES]:
                del self._replies[stale]
            return entry[1]

    def _refresh(self, url: str, parameters: dict[str, str], path: Path) -> None:
        """An empty reply is more often an outage than news, so it is never kept."""
        content = b"\0".join(self._download(url, parameters))
        if epochs := _parsed_replies(content, url):
            write_atomic(path, content)
            with self._lock:
                self._replies[path] = (stamp(path), epochs)
        elif path.exists():
            raise SourceUnavailableError(f"{_name(url)}: it has no stations, where it had some")

    def _download(self, url: str, parameters: dict[str, str]) -> list[bytes]:
        from mtinv.inputs._fdsn import TooLargeError, query

        key = "sta" if re.search("[?&]sta=", url) else "station"

        def by_station(codes: list[str]) -> list[bytes]:
            try:
                some = parameters | {key: ",".join(codes)}
                return [query(url, "station", some, self._limits)] if codes else []
            except TooLargeError:
                if len(codes) == 1:
                    raise
                return by_station(codes[: len(codes) // 2]) + by_station(codes[len(codes) // 2 :])

        try:
            return [query(url, "station", parameters, self._limits)]
        except TooLargeError:
            sites = query(url, "station", parameters | {"level": "station"}, self._limits)
            return by_station(sorted({e.id.split(".")[1] for e in parse_stations(sites, "sites")}))


def _name(url: str) -> str:
    return f"{public_address(url)} (stations)"


def _parsed_replies(content: bytes, url: str) -> list[Epoch]:
    return [e for raw in content.split(b"\0") for e in parse_stations(raw, public_address(url))]
