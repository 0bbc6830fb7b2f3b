"""Waveforms from a SeedLink server, of version 3 or 4.

Each event subscribes to its own window, which the server fills from its buffer and then live. So
memory follows the events in hand, and nothing is missed while mtinv is down.
"""

import logging
import threading
import time
from collections import defaultdict
from datetime import UTC, datetime
from urllib.parse import urlsplit

from pymseed import sourceid2nslc
from seedlink_client import SeedLink, SeedLinkError, SeedLinkPacket, SeedLinkTimeout

from mtinv.base import InputError, __version__, public_address
from mtinv.inputs.waveforms._miniseed import read_miniseed
from mtinv.inputs.waveforms._segment import Delivery, Request, channel_id
from mtinv.settings import Fdsn

logging.getLogger("seedlink_client").addHandler(logging.NullHandler())

_CONNECTIONS = 8  # servers allow one client 10 to 20
_MARGIN_S = 30  # so that one subscription outlives a relocation
_KEPT_S = 120  # after the last request for a window
_MOST_BYTES = 300_000_000  # of one window: 700 channels at 100 Hz
_LULL_S = 1.0  # with no old packet for this long, the server's buffer has been sent
_LIVE_S = 20  # a packet this fresh is live, and not from the buffer
_LATE_S = 2  # for which a missing packet is awaited before it is asked for again
_IDLE_S = 5  # after which a silent connection is made anew, for what is still missing
_LONGEST_PAUSE_S = 10


class SeedLinkServer:
    def __init__(self, url: str, limits: Fdsn) -> None:
        self.name, self._limits = public_address(url), limits
        try:
            parts = urlsplit(self.name)
            self._address = parts.hostname or "", parts.port or 18000
        except ValueError:
            raise InputError(f"{self.name}: write seedlink://HOST:PORT") from None
        self._windows: list[_Window] = []
        self._lock, self._slots = threading.Lock(), threading.Semaphore(_CONNECTIONS)

    def _client(self) -> SeedLink:
        seconds = self._limits.timeout_s
        return SeedLink(
            *self._address,
            seconds,
            idle_timeout=min(seconds, _IDLE_S),
            clientname="mtinv",
            clientversion=__version__,
        )

    def check(self) -> str:
        try:
            self._client().ping()
        except (SeedLinkError, OSError) as error:
            return f"{self.name}: {error}"
        return ""

    def _covering(self, request: Request) -> "list[_Window]":
        with self._lock:
            self._windows = [window for window in self._windows if window.is_wanted]
            return [window for window in self._windows if window.covers(request)]

    def fingerprint(self, request: Request) -> object:
        windows = self._covering(request)
        for window in windows:
            window.asked = time.monotonic()
        return [(id(one), one.size, one.problem, one.is_settled) for one in windows]

    def fetch(self, request: Request) -> Delivery:
        if fresh := not (found := self._covering(request)):
            found = [_Window(request)]
            with self._lock:
                self._windows += found
            threading.Thread(target=self._follow, args=found, daemon=True).start()
        window, began = found[-1], time.monotonic()
        patience_s = float("inf") if request.patience_s is None else request.patience_s * fresh
        window.asked = began
        while not window.is_settled and time.monotonic() - began < patience_s:
            time.sleep(0.02)
            window.asked = time.monotonic()
        settled, content = window.is_settled, window.content()
        if request.patience_s is None and fresh:
            window.asked = -float("inf")  # nobody will come back for more
        segments = read_miniseed(memoryview(content), request.start, request.end)[0]
        unavailable = {self.name: f"{self.name}: {window.problem}"} if window.problem else {}
        return Delivery(segments, [], unavailable, pending=not settled)

    def _follow(self, window: "_Window") -> None:
        """Connect again for as long as anything is missing, ever less often if nothing comes."""
        fruitless = 0
        while window.is_wanted and (missing := window.missing()):
            size, failed = window.size, ""
            try:
                with self._slots:
                    self._receive(window, missing)
            except SeedLinkTimeout as error:  # once it has answered, its stations are only silent
                failed = "" if window.subscribed else str(error)
            except (SeedLinkError, OSError, ValueError) as error:
                failed = str(error)
            window.subscribed = False
            fruitless = 0 if window.size > size else fruitless + 1
            if fruitless > (self._limits.retries if failed else 0):
                window.problem, window.exhausted = failed, True
            time.sleep(min(self._limits.retry_wait_s * (2**fruitless - 1), _LONGEST_PAUSE_S))
            time.sleep(0.05)
        window.problem, window.exhausted = "", True

    def _receive(self, window: "_Window", missing: dict[str, float]) -> None:
        stations = defaultdict(set)
        for name in missing:
            network, station, location, channel = name.split(".")
            stations[f"{network}_{station}"].add(f"{location}{channel}")
        client = self._client()
        for station, selectors in stations.items():
            client.add_stream(station, sorted(selectors))
        span = (min(missing.values()), max(window.ends[name] for name in missing) + 1)
        client.set_timewindow(*(datetime.fromtimestamp(int(one), UTC) for one in span))
        with client:
            client.negotiate()
            window.begin()
            seen, looked = window.asked_again, time.monotonic()
            for packet in client.collect(reconnect=False):
                window.take(packet)
                if not window.is_wanted:
                    return
                if time.monotonic() - looked > _LATE_S:
                    now, looked = window.holes(), time.monotonic()
                    if (now & seen) - window.asked_again or not window.missing():
                        return
                    seen = now


class _Window:
    """The records of one event, each kept once."""

    def __init__(self, request: Request) -> None:
        self.start, self.end = request.start - _MARGIN_S, request.end + _MARGIN_S
        self.ends = {name: end + _MARGIN_S for name, end in request.channels.items()}
        self.asked = time.monotonic()
        self.size, self.problem = 0, ""
        self.subscribed = self.exhausted = False
        self.asked_again: set[tuple[str, float]] = set()
        self._backlog = float("inf")  # when the last old packet came
        self._records: dict[str, dict[tuple[float, float], bytes]] = defaultdict(dict)
        self._lock = threading.Lock()

    @property
    def is_wanted(self) -> bool:
        return time.monotonic() - self.asked < _KEPT_S

    @property
    def is_settled(self) -> bool:
        """Whether all that the server has so far is here."""
        if self.exhausted or not self.subscribed or time.monotonic() - self._backlog < _LULL_S:
            return self.exhausted
        return self.holes() <= self.asked_again

    def begin(self) -> None:
        self.asked_again = self.holes() if self.size else {(n, self.start) for n in self.ends}
        self._backlog = time.monotonic() if self.size else float("inf")
        self.subscribed, self.problem = True, ""

    def covers(self, request: Request) -> bool:
        within = self.start <= request.start and request.end <= self.end
        return within and all(self.ends.get(n, 0) >= end for n, end in request.channels.items())

    def take(self, packet: SeedLinkPacket) -> None:
        try:
            record = packet.record()
            name, start = channel_id(*sourceid2nslc(record.sourceid)), record.starttime_seconds
            span = (start, start + record.samplecnt / record.samprate)
        except (SeedLinkError, ValueError, ZeroDivisionError):
            return  # a log, or a damaged record
        if span[1] < time.time() - _LIVE_S or not self.size:
            self._backlog = time.monotonic()
        wanted = span[1] >= self.start and start <= self.ends.get(name, -float("inf"))
        with self._lock:
            if wanted and self.size < _MOST_BYTES and span not in self._records[name]:
                self._records[name][span] = bytes(packet.payload)
                self.size += len(packet.payload)
                self.exhausted = False  # the server has more after all

    def content(self) -> bytes:
        with self._lock:
            return b"".join(own[span] for own in self._records.values() for span in sorted(own))

    def _reached(self, name: str) -> list[float]:
        """Where each unbroken run of a channel ends."""
        with self._lock:
            spans = sorted(self._records.get(name, ()))
        ends = [self.start]
        for start, end in spans:
            if start > ends[-1] + 0.2:
                ends.append(end)
            ends[-1] = max(ends[-1], end)
        return ends

    def missing(self) -> dict[str, float]:
        """The time from which each incomplete channel lacks data."""
        firsts = {name: self._reached(name)[0] for name in self.ends}
        return {name: first for name, first in firsts.items() if first < self.ends[name] - 1}

    def holes(self) -> set[tuple[str, float]]:
        return {(name, end) for name in self.ends for end in self._reached(name)[:-1]}
