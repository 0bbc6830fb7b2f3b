"""Waveforms from a SeedLink server, of version 3 or 4.

Each event subscribes from the start of its window, which the server fills from its buffer and then
live. So memory follows the events in hand, and nothing is missed while mtinv is down.

The subscription has no end time, and mtinv ends it. A server closes a channel at the first packet
that is stamped after the end: a wrong clock would lose the channel, and so would a gap filled late.
"""

import logging
import math
import re
import threading
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

from pymseed import sourceid2nslc
from seedlink_client import SeedLink, SeedLinkError, SeedLinkPacket, SeedLinkTimeout

from mtinv.base import InputError, __version__, public_address
from mtinv.inputs._times import time_or
from mtinv.inputs.waveforms._miniseed import read_miniseed
from mtinv.inputs.waveforms._segment import Delivery, Request, channel_id
from mtinv.settings import Fdsn

logging.getLogger("seedlink_client").addHandler(logging.NullHandler())
logging.getLogger("seedlink_client").propagate = False  # what matters of it is reported here

_CONNECTIONS = 8  # servers allow one client 10 to 20
_MARGIN_S = 30  # so that one subscription outlives a relocation
_KEPT_S = 120  # after the last request for a window
_MOST_BYTES = 300_000_000  # of one window: 700 channels at 100 Hz
_LULL_S = 1.0  # with no old packet for this long, the server's buffer has been sent
_LIVE_S = 20  # a packet this fresh is live, and not from the buffer
_LATE_S = 2  # for which a missing packet is awaited before it is asked for again
_IDLE_S = 5  # after which a silent connection is made anew, for what is still missing
_LONGEST_PAUSE_S = 10
# Of packets after the window, which are read in case a gap is filled late: hours of a few stations.
_MOST_SURPLUS_BYTES = 30_000_000
_STALE_S = 60  # even at 20 samples a second, a channel fills a packet in half of this


class _Client(SeedLink):
    """It notes the server's answer for each station, which the library only logs."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.not_carried: set[str] = set()
        self.time_taken: list[bool] = []

    def _send_command(self, cmd: Any) -> Any:
        reply = super()._send_command(cmd)
        if reply is not None and cmd.role == "station" and not reply:
            self.not_carried.add(cmd.stream_id)
        if reply is not None and cmd.role == "data":
            self.time_taken.append(bool(reply))
        return reply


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

    def _client(self) -> _Client:
        seconds = self._limits.timeout_s
        return _Client(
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
        age_s = self._age_of_newest_s()
        return f"{self.name}: it has had no data for {age_s:.0f} s" if age_s > _STALE_S else ""

    def _age_of_newest_s(self) -> float:
        """0 if the server does not list its streams. A time in the future is a wrong clock."""
        with suppress(SeedLinkError, OSError, ValueError), self._client() as client:
            ends = re.findall(r'end_time"?\s*[=:]\s*"([^"]+)"', client.info("STREAMS"))
            now = time.time()
            ages_s = (now - time_or(text.replace("/", "-"), math.inf) for text in set(ends))
            return min((age_s for age_s in ages_s if age_s > -_STALE_S), default=0)
        return 0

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
        is_foreign = window.not_carried and not content and not window.missing()
        problems = [f"{self.name}: it carries none of the stations asked for"] * bool(is_foreign)
        return Delivery(segments, problems, unavailable, pending=not settled)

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
            has_narrowed = len(window.missing()) < len(missing)
            fruitless = 0 if window.size > size or has_narrowed else fruitless + 1
            if fruitless > (self._limits.retries if failed else 0):
                window.problem, window.exhausted = failed, True
            pause_s = self._limits.retry_wait_s * (2 ** min(fruitless, 16) - 1)
            time.sleep(min(pause_s, _LONGEST_PAUSE_S))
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
        client.set_timewindow(datetime.fromtimestamp(int(min(missing.values())), UTC))
        with client:
            try:
                client.negotiate()
            except SeedLinkError:
                if client.not_carried != stations.keys():
                    raise
                return
            finally:
                window.not_carried |= client.not_carried
            if client.time_taken and not any(client.time_taken):
                raise SeedLinkError(
                    "the server refuses to send from a past time (TIME); in SeisComP's "
                    "seedlink.cfg, set window_extraction = true"
                )
            window.begin()
            _stream(client, window, missing.keys())


def _stream(client: _Client, window: "_Window", channels: Collection[str]) -> None:
    """Take packets until all is there, or until a new subscription would do better."""
    seen, looked, surplus = window.asked_again, time.monotonic(), 0
    judged_at = window.size
    for packet in client.collect(reconnect=False):
        surplus += 0 if window.take(packet) else len(packet.payload)
        if not window.is_wanted:
            return
        if surplus > max(judged_at, window.size):
            judged_at, missing = 2 * surplus, window.missing()
            if len(missing) < sum(map(window.is_asked_for, channels)):
                return  # the channels that are whole need not be sent any longer
        if surplus > _MOST_SURPLUS_BYTES:
            window.given_up |= {name for name in channels if name in window.passed}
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
        self.not_carried: set[str] = set()  # stations, as NET_STA
        self.passed: set[str] = set()  # channels that have sent packets from after the window
        self.given_up: set[str] = set()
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

    def is_asked_for(self, name: str) -> bool:
        return name not in self.given_up and "_".join(name.split(".")[:2]) not in self.not_carried

    def take(self, packet: SeedLinkPacket) -> bool:
        """Return False for a packet from after the window."""
        try:
            record = packet.record()
            name, start = channel_id(*sourceid2nslc(record.sourceid)), record.starttime_seconds
            span = (start, start + record.samplecnt / record.samprate)
        except (SeedLinkError, ValueError, ZeroDivisionError):
            return True  # a log, or a damaged record
        if span[1] < time.time() - _LIVE_S or not self.size:
            self._backlog = time.monotonic()
        if start > self.ends.get(name, -float("inf")):
            self.passed.add(name)
            return False
        with self._lock:
            if (
                span[1] >= self.start
                and self.size < _MOST_BYTES
                and span not in self._records[name]
            ):
                self._records[name][span] = bytes(packet.payload)
                self.size += len(packet.payload)
                self.exhausted = False  # the server has more after all
        return True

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
        firsts = {name: self._reached(name)[0] for name in filter(self.is_asked_for, self.ends)}
        return {name: first for name, first in firsts.items() if first < self.ends[name] - 1}

    def holes(self) -> set[tuple[str, float]]:
        return {(name, end) for name in self.ends for end in self._reached(name)[:-1]}
