"""Station metadata from FDSN services and routers. Replies are cached for when they fail."""

import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl

from greens import cache_folder
from greens.text import decode
from mtinv.base import (
    KM_PER_DEGREE,
    Event,
    InputError,
    SourceUnavailableError,
    digest,
    public_address,
)
from mtinv.inputs._background import Background
from mtinv.inputs.stations._epochs import Epoch
from mtinv.inputs.stations._formats import parse_stations
from mtinv.inputs.stations._replies import KEPT_REPLIES, ReplyStore
from mtinv.inputs.waveforms import Delivery
from mtinv.settings import Fdsn

_DAY_S = 86400
_CELL_DEG = 2


class Wanted(NamedTuple):
    """The stations around an event, and how long a server is waited for."""

    event: Event
    radius_km: float
    sensors: Sequence[str]
    patience_s: float | None


class StationServices:
    """The modules that speak HTTP are loaded only when a service is asked."""

    def __init__(self, limits: Fdsn) -> None:
        self._limits = limits
        self._lock, self._store = threading.Lock(), ReplyStore()
        self._replies: dict[Path, tuple[tuple[int, int], list[Epoch]]] = {}
        self._background: Background[None] = Background()

    def why_dead(self, url: str) -> str:
        from mtinv.inputs._fdsn import why_dead
        from mtinv.inputs._routing import is_router, why_router_is_dead

        if is_router(url):
            return why_router_is_dead(url, self._limits)
        return why_dead(url, "station", self._limits)

    def epochs(self, url: str, wanted: Wanted, report: Delivery) -> list[Epoch]:
        """Return what a centre has, or all the centres of a router. Failures go in ``report``."""
        from mtinv.inputs._routing import is_router
        from mtinv.inputs.stations._routed import centres_in

        if not is_router(url):
            return self._of_centre(url, wanted, report)
        path = self._cached(url, wanted, self._refresh_routes, report)
        centres = centres_in(decode(self._store.read(path)), url) if path else []
        with ThreadPoolExecutor(max(len(centres), 1)) as pool:
            found = pool.map(partial(self._of_centre, wanted=wanted, report=report), centres)
            return [epoch for own in found for epoch in own]

    def _cached(
        self,
        url: str,
        wanted: Wanted,
        refresh: Callable[[str, dict[str, str], Path], None],
        report: Delivery,
    ) -> Path | None:
        """Return the file with the best reply, after refreshing it if it is old."""
        month, place, span = _parameters(url, wanted)
        folder = cache_folder() / "stations-1" / digest(url, place)
        path = folder / f"{month:.0f}.xml"
        size, changed_ns = self._store.stamp(path)
        if not size or time.time() - changed_ns / 1e9 > self._limits.metadata_max_age_s:
            work = partial(refresh, url, place | span, path)
            try:
                if wanted.patience_s is None:
                    work()
                elif not (
                    self._background.get(path, work, wanted.patience_s)[1]
                    or any(self._store.stamp(path))
                ):
                    report.pending = True
            except InputError as error:
                report.unavailable[service_name(url)] = str(error)
        # Epochs carry their dates, so an earlier month's reply is never wrongly applied.
        return self._store.best(path)

    def _of_centre(self, url: str, wanted: Wanted, report: Delivery) -> list[Epoch]:
        """A cached reply that is damaged is thrown away, and the server is asked again."""
        for _ in range(2):
            if not (path := self._cached(url, wanted, self._refresh, report)):
                break
            try:
                return self._parsed(path, url)
            except InputError:
                self._store.discard(path)
        return []

    def _parsed(self, path: Path, url: str) -> list[Epoch]:
        with self._lock:
            now = self._store.stamp(path)
            if path not in self._replies or self._replies[path][0] != now:
                if not (epochs := _parsed_replies(self._store.read(path), url)):
                    raise InputError(f"{path}: it is empty")
                self._replies[path] = (now, epochs)
            entry = self._replies[path] = self._replies.pop(path)
            for stale in list(self._replies)[:-KEPT_REPLIES]:
                del self._replies[stale]
            return entry[1]

    def _refresh_routes(self, url: str, parameters: dict[str, str], path: Path) -> None:
        from mtinv.inputs.stations._routed import ask_for_centres

        if not (reply := ask_for_centres(url, parameters, self._limits)).strip():
            raise SourceUnavailableError(f"{service_name(url)}: it knows no station near the event")
        self._store.put(path, reply.encode())

    def _refresh(self, url: str, parameters: dict[str, str], path: Path) -> None:
        """An empty reply is more often an outage than news, so it is never kept."""
        content = b"\0".join(self._download(url, parameters))
        if epochs := _parsed_replies(content, url):
            self._store.put(path, content)
            with self._lock:
                self._replies[path] = (self._store.stamp(path), epochs)
        elif any(self._store.stamp(path)):
            raise SourceUnavailableError(
                f"{service_name(url)}: it has no stations, where it had some"
            )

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


def service_name(url: str) -> str:
    return f"{public_address(url)} (stations)"


def _parsed_replies(content: bytes, url: str) -> list[Epoch]:
    return [e for raw in content.split(b"\0") for e in parse_stations(raw, public_address(url))]


def _parameters(url: str, wanted: Wanted) -> tuple[float, dict[str, str], dict[str, str]]:
    """Return the start of the month, and the parameters of place and of time.

    Events near one another in the same month share a request.
    """
    from mtinv.inputs._fdsn import fdsn_time

    month = wanted.event.time.timestamp() // (30 * _DAY_S) * 30 * _DAY_S
    latitude, longitude = (_CELL_DEG * round(x / _CELL_DEG) for x in wanted.event.epicentre)
    own = dict(parse_qsl(url.partition("?")[2]))
    place = {"level": "response"}
    # A server refuses a circle beside a box, and a parameter under both of its names.
    if not any(re.match("(min|max)?(lat|lon|radius)", key) for key in own):
        degrees = min(wanted.radius_km / KM_PER_DEGREE + _CELL_DEG, 180)
        place |= {"latitude": str(latitude), "longitude": str(longitude)}
        place |= {"maxradius": f"{degrees:.1f}"}
    if not own.keys() & {"cha", "channel"}:
        place["channel"] = ",".join(f"{sensor}?" for sensor in wanted.sensors)
    place |= {"format": "xml"} if "format" in own else {}
    span = {
        key if key in own else f"{key}time": fdsn_time(month + days * _DAY_S)
        for key, days in (("start", 0), ("end", 30))
    }
    return month, place, span
