"""Waveforms from an FDSN dataselect service. A request that fails is split, to get what it can."""

from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import groupby
from typing import NamedTuple
from urllib.parse import parse_qsl

from mtinv.base import InputError, public_address
from mtinv.inputs._credentials import Login, login_for
from mtinv.inputs._eida_token import login_by_token, read_token
from mtinv.inputs._fdsn import (
    RefusedError,
    TooLargeError,
    UnansweredError,
    fdsn_time,
    query,
    root_of,
    why_dead,
)
from mtinv.inputs.waveforms._formats import from_miniseed
from mtinv.inputs.waveforms._segment import Delivery, Request
from mtinv.settings import Fdsn

_SHORTEST_S = 60
_CODES = {
    name: place
    for place, word in enumerate(("network", "station", "location", "channel"))
    for name in (word, word[:3])
}
# The event sets the times, and only miniSEED is read.
_OURS_TO_SET = ("starttime", "start", "endtime", "end", "format", "nodata")


class _Line(NamedTuple):
    channel: str
    start: float
    end: float

    def __str__(self) -> str:
        codes = (code or "--" for code in self.channel.split("."))
        return " ".join([*codes, fdsn_time(self.start), fdsn_time(self.end)])


def lines_of(request: Request) -> list[_Line]:
    return [_Line(name, request.start, end + 1) for name, end in sorted(request.channels.items())]


def _own_parameters(url: str) -> tuple[str, dict[int, list[str]]]:
    """Return what a URL's query asks for: lines for the request's head, and patterns of codes.

    The patterns are listed by their place in NET.STA.LOC.CHA.
    """
    head, patterns = "", {}
    for name, value in parse_qsl(url.partition("?")[2]):
        if not (name + value).isprintable():
            raise InputError(f"{public_address(url)}: a parameter holds a control character")
        if name in _CODES:
            patterns[_CODES[name]] = value.upper().split(",")
        elif name not in _OURS_TO_SET:
            head += f"{name}={value}\n"
    return head, patterns


@dataclass
class _Attempt:
    """One request and the parts that it is split into. ``denied`` has each station's refusal."""

    request: Request
    open_only: bool
    delivery: Delivery = field(default_factory=Delivery)
    denied: dict[str, str] = field(default_factory=dict)
    is_login_refused: bool = False


class Dataselect:
    def __init__(self, url: str, limits: Fdsn) -> None:
        self.name, self._url, self._limits = public_address(url), url, limits
        self._head, self._patterns = _own_parameters(url)
        self._token_login: Login | None = None
        self._lapse = ""

    def fingerprint(self, request: Request) -> None:
        """Only a request tells whether anything is new."""

    def check(self) -> str:
        return why_dead(self._url, "dataselect", self._limits) or self._lapse

    def fetch(self, request: Request) -> Delivery:
        """A login that is refused costs only the restricted data."""
        attempt = self._attempt(request)
        if attempt.is_login_refused and self._token_login:
            self._token_login = None
            attempt = self._attempt(request)
        self._lapse = ""
        if attempt.is_login_refused:
            self._lapse = f"{self.name}: the login was refused, so only open data were asked for"
            refusal = attempt.delivery.unavailable
            attempt = self._attempt(request, open_only=True)
            attempt.delivery.problems.append(self._lapse)
            if not attempt.delivery.segments:
                attempt.delivery.unavailable |= refusal
        return attempt.delivery

    def _attempt(self, request: Request, open_only: bool = False) -> _Attempt:
        attempt = _Attempt(request, open_only)
        delivery, login = attempt.delivery, None
        lines = [line for line in lines_of(request) if self._is_wanted(line.channel)]
        try:
            if not open_only:
                self._log_in(delivery)
                login = self._token_login or login_for(self._url, self._limits)
            self._ask(lines, attempt, self._limits.retries)
            refusal = next(iter(attempt.denied.values()), "")
            is_refused = bool(refusal) and not delivery.segments
        except InputError as error:
            delivery.unavailable[self.name] = refusal = str(error)
            is_refused = isinstance(error, RefusedError) and error.status == 401
        if is_refused:
            delivery.unavailable[self.name] = refusal
        elif attempt.denied:
            delivery.problems.append(f"{', '.join(attempt.denied)}: {refusal}")
        attempt.is_login_refused = is_refused and bool(login and login.restricted)
        return attempt

    def _is_wanted(self, channel: str) -> bool:
        codes = [code or "--" for code in channel.split(".")]
        return all(
            any(fnmatchcase(codes[place], pattern) for pattern in patterns)
            for place, patterns in self._patterns.items()
        )

    def _log_in(self, delivery: Delivery) -> None:
        """Exchange the EIDA token, unless there is a login. A failure costs only closed data."""
        path = self._limits.eida_token_file
        try:
            if path and not (self._token_login or login_for(self._url, self._limits)):
                token = read_token(path)
                self._token_login = login_by_token(root_of(self._url), token, self._limits)
        except InputError as error:
            delivery.problems.append(str(error))

    def _ask(self, lines: list[_Line], attempt: _Attempt, splits: int) -> None:
        """``splits`` is how often a request that is only too slow may still be made smaller."""
        stations = [list(own) for _, own in groupby(lines, lambda one: one.channel.split(".")[:2])]
        divisible = splits > 0 and len(stations) > 1
        # Each split stands for one of the retries.
        limits = self._limits.model_copy(update={"retries": splits})
        request, delivery, login = attempt.request, attempt.delivery, self._token_login
        if not lines:
            return
        try:
            body = self._head + "".join(f"{line}\n" for line in lines)
            reply = query(
                self._url, "dataselect", {}, limits, body, not divisible, login, attempt.open_only
            )
            if reply:
                delivery.add(
                    from_miniseed(memoryview(reply), request.start, request.end, self.name)
                )
            return
        except UnansweredError as error:
            if not (error.slow and divisible):
                self._keep(error.content, request, delivery)
                raise
            parts, splits = _divided(stations, 4), splits - 1
        except RefusedError as error:
            # Some servers refuse a whole request for one restricted station in it.
            if error.status != 403 and not (error.status == 401 and attempt.open_only):
                raise
            if len(stations) == 1:
                attempt.denied[".".join(lines[0].channel.split(".")[:2])] = str(error)
                return
            parts = _divided(stations, 2)
        except TooLargeError:
            (channel, start, end), middle = lines[0], (lines[0].start + lines[0].end) // 2
            if len(lines) == 1 and end - start < _SHORTEST_S:
                raise
            halves = [[_Line(channel, start, middle)], [_Line(channel, middle, end)]]
            parts = _divided([[line] for line in lines], 2) if len(lines) > 1 else halves
        for part in parts:
            self._ask(part, attempt, splits)

    def _keep(self, beginning: bytes, request: Request, delivery: Delivery) -> None:
        with suppress(InputError):
            found = from_miniseed(memoryview(beginning), request.start, request.end, self.name)
            delivery.segments += found.segments


def _divided(groups: list[list[_Line]], count: int) -> list[list[_Line]]:
    size = -(-len(groups) // count)
    return [
        [line for group in groups[at : at + size] for line in group]
        for at in range(0, len(groups), size)
    ]
