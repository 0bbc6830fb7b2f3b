"""Waveforms from an FDSN dataselect service. A request that fails is split, to get what it can."""

from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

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


class _Line(NamedTuple):
    channel: str
    start: float
    end: float

    def __str__(self) -> str:
        codes = (code or "--" for code in self.channel.split("."))
        return " ".join([*codes, fdsn_time(self.start), fdsn_time(self.end)])


def lines_of(request: Request) -> list[_Line]:
    return [_Line(name, request.start, end + 1) for name, end in sorted(request.channels.items())]


class Dataselect:
    def __init__(self, url: str, limits: Fdsn) -> None:
        self.name, self._url, self._limits = public_address(url), url, limits
        self._token_login: Login | None = None

    def fingerprint(self, request: Request) -> None:
        """Only a request tells whether anything is new."""

    def check(self) -> str:
        return why_dead(self._url, "dataselect", self._limits)

    def fetch(self, request: Request) -> Delivery:
        delivery, denied = Delivery(), list[tuple[str, str]]()
        for may_renew in (True, False):
            self._log_in(delivery)
            try:
                self._ask(lines_of(request), request, delivery, denied, self._limits.retries)
            except InputError as error:
                has_lapsed = isinstance(error, RefusedError) and error.status == 401
                if has_lapsed and self._token_login and may_renew:
                    self._token_login = None
                    continue
                delivery.unavailable[self.name] = str(error)
            break
        if denied and not delivery.segments:
            delivery.unavailable.setdefault(self.name, denied[0][1])
        elif denied:
            delivery.problems.append(f"{', '.join(name for name, _ in denied)}: {denied[0][1]}")
        return delivery

    def _log_in(self, delivery: Delivery) -> None:
        """Exchange the EIDA token, unless there is a login. A failure costs only closed data."""
        path = self._limits.eida_token_file
        try:
            if path and not (self._token_login or login_for(self._url, self._limits)):
                token = read_token(path)
                self._token_login = login_by_token(root_of(self._url), token, self._limits)
        except InputError as error:
            delivery.problems.append(str(error))

    def _ask(
        self,
        lines: list[_Line],
        request: Request,
        delivery: Delivery,
        denied: list[tuple[str, str]],
        splits: int,
    ) -> None:
        """``splits`` is how often a request that is only too slow may still be made smaller."""
        stations = [list(own) for _, own in groupby(lines, lambda one: one.channel.split(".")[:2])]
        divisible = splits > 0 and len(stations) > 1
        # Each split stands for one of the retries.
        limits = self._limits.model_copy(update={"retries": splits})
        try:
            body = "".join(f"{line}\n" for line in lines)
            reply = (
                query(self._url, "dataselect", {}, limits, body, not divisible, self._token_login)
                if lines
                else b""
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
            if error.status != 403:
                raise
            if len(stations) == 1:
                denied.append((".".join(lines[0].channel.split(".")[:2]), str(error)))
                return
            parts = _divided(stations, 2)
        except TooLargeError:
            (channel, start, end), middle = lines[0], (lines[0].start + lines[0].end) // 2
            if len(lines) == 1 and end - start < _SHORTEST_S:
                raise
            halves = [[_Line(channel, start, middle)], [_Line(channel, middle, end)]]
            parts = _divided([[line] for line in lines], 2) if len(lines) > 1 else halves
        for part in parts:
            self._ask(part, request, delivery, denied, splits)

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
