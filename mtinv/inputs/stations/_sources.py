"""Sources of station metadata: files, ObsPy inventories and FDSN station services."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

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
    read_bytes,
    stamp,
    write_atomic,
)
from mtinv.inputs.stations._epochs import Epoch
from mtinv.inputs.stations._formats import epochs_of_inventory, parse_stations, read_stations
from mtinv.inputs.stations._metadata import Metadata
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
        return digest(self._urls, [(p.name, stamp(p)) for s in self._paths for p in expand(s)])

    def local_epochs(self) -> tuple[list[Epoch], list[str]]:
        """With a sentence for each file that could not be read."""
        epochs, problems = list(self._given), []
        with self._lock:
            for source in self._paths:
                parsed = [self._parsed(path) for path in expand(source)]
                failed = [problem for _, _, problem in parsed if problem]
                if not any(found for _, found, _ in parsed):
                    raise InputError(
                        "; ".join(failed[:3])
                        or f"{source}: no StationXML, RESP, dataless SEED, pole-zero file or table"
                    )
                epochs += [epoch for _, found, _ in parsed for epoch in found]
                problems += failed
        return epochs, problems

    def _parsed(self, path: Path) -> tuple[tuple[int, int], list[Epoch], str | None]:
        now = stamp(path)
        if path not in self._files or self._files[path][0] != now:
            try:
                self._files[path] = (now, read_stations(path), None)
            except InputError as error:
                self._files[path] = (now, [], str(error))
        return self._files[path]

    def at(
        self, event: Event, radius_km: float, sensors: Sequence[str]
    ) -> tuple[Metadata, list[str]]:
        """The metadata in force at the origin time, and sentences on what could not be had."""
        epochs, problems = self.local_epochs()
        for url in self._urls:
            try:
                epochs += self._fetched(url, event, radius_km, sensors)
            except SourceUnavailableError as error:
                if url == self._urls[-1] and not epochs:
                    raise
                problems.append(str(error))
        return Metadata(epochs, event.time.timestamp()), problems

    def _fetched(
        self, url: str, event: Event, radius_km: float, sensors: Sequence[str]
    ) -> list[Epoch]:
        from mtinv.inputs._fdsn import fdsn_time, public_address

        # Events near one another in the same month share a request.
        month = event.time.timestamp() // (30 * _DAY_S) * 30 * _DAY_S
        latitude, longitude = (_CELL_DEG * round(x / _CELL_DEG) for x in event.epicentre)
        place = {
            "latitude": str(latitude),
            "longitude": str(longitude),
            "maxradius": f"{min(radius_km / KM_PER_DEGREE + _CELL_DEG, 180):.1f}",
            "level": "response",
        }
        if "cha" not in url.partition("?")[2]:
            place["channel"] = ",".join(f"{sensor}?" for sensor in sensors)
        span = {"starttime": fdsn_time(month), "endtime": fdsn_time(month + 30 * _DAY_S)}
        folder = cache_folder() / "stations-1" / digest(url, place)
        path = folder / f"{month:.0f}.xml"
        if time.time() - stamp(path)[1] / 1e9 > self._limits.metadata_max_age_s:
            try:
                replies = self._download(url, place | span)
                write_atomic(path, b"\0".join(replies))
            except SourceUnavailableError:
                # Epochs carry their dates, so an earlier month's reply is never wrongly applied.
                older = sorted(folder.glob("*.xml"), key=lambda one: (one == path, stamp(one)[1]))
                if not older:
                    raise
                path = older[-1]
        with self._lock:
            now = stamp(path)
            if path not in self._replies or self._replies[path][0] != now:
                try:
                    replies = read_bytes(path).split(b"\0")
                    epochs = [
                        e for raw in replies for e in parse_stations(raw, public_address(url))
                    ]
                except InputError as error:
                    with suppress(OSError):
                        path.unlink()
                    raise SourceUnavailableError(str(error)) from None
                self._replies[path] = (now, epochs)
            entry = self._replies[path] = self._replies.pop(path)
            for stale in list(self._replies)[:-_KEPT_REPLIES]:
                del self._replies[stale]
            return entry[1]

    def _download(self, url: str, parameters: dict[str, str]) -> list[bytes]:
        from mtinv.inputs._fdsn import TooLargeError, query

        def by_station(codes: list[str]) -> list[bytes]:
            try:
                some = parameters | {"station": ",".join(codes)}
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
