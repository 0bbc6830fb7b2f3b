"""Requests to FDSN web services, as they really answer: retries, pauses and limits."""

import re
import time
from datetime import UTC, datetime
from urllib.parse import parse_qsl, urlsplit

from mtinv.base import InputError, SourceUnavailableError, public_address
from mtinv.inputs._credentials import Login, login_for
from mtinv.inputs._http import CUT, SLOW, Reply, exchange
from mtinv.inputs.waveforms import ends_with_a_record
from mtinv.settings import Fdsn

_TOO_LARGE = re.compile(
    r"too (large|long|big|much|many (?!request|conn|concurrent))|(size|samples|limit).{0,30}exceed"
    r"|exceed.{0,40}(size|samples|limit|maximum)|maximum number of (?!conn|request)",
    re.IGNORECASE,
)
_NO_DATA = re.compile(r"no (data|events?|match\w*)\b", re.IGNORECASE)
# When each server that asked for a pause may be asked again, by any thread.
_resting: dict[str, float] = {}


class TooLargeError(InputError):
    """The server wants the request split."""


class RefusedError(InputError):
    """The server finds fault with the request."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


class UnansweredError(SourceUnavailableError):
    """``content`` is the longest beginning of a reply that came."""

    def __init__(self, message: str, content: bytes = b"", slow: bool = False) -> None:
        super().__init__(message)
        self.content, self.slow = content, slow


def fdsn_time(timestamp: float) -> str:
    return f"{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%dT%H:%M:%S}"


def root_of(url: str) -> str:
    return re.sub(r"/fdsnws(/.*)?$", "", public_address(url).rstrip("/"))


def query(
    url: str,
    service: str,
    parameters: dict[str, str],
    limits: Fdsn,
    body: str | None = None,
    patient: bool = True,
    login: Login | None = None,
    open_only: bool = False,
) -> bytes:
    """The whole reply, or nothing if there are no data. Parameters in ``url`` are kept.

    Unless ``patient``, a reply that is too slow is not asked for again. Without a ``login``, that
    of the URL or the settings is taken. With ``open_only``, no login for restricted data is sent.
    """
    login = login or login_for(url, limits)
    restricted = bool(login and login.restricted)
    login = None if restricted and (open_only or service != "dataselect") else login
    address = f"{root_of(url)}/fdsnws/{service}/1/query" + "auth" * bool(login and restricted)
    parameters = {} if body else dict(parse_qsl(urlsplit(url).query)) | parameters
    return ask(address, service, parameters, limits, body, patient, login)


def ask(
    address: str,
    service: str,
    parameters: dict[str, str],
    limits: Fdsn,
    body: str | None = None,
    patient: bool = True,
    login: Login | None = None,
) -> bytes:
    """As `query`, at an exact address. ``service`` says what a whole reply looks like."""
    longest = b""
    for attempt in range(limits.retries + 1):
        rest_s = _resting.get(address, 0) - time.monotonic()
        time.sleep(max(limits.retry_wait_s * (2**attempt // 2), rest_s))
        reply = exchange(address, parameters, body, login, limits)
        if reply.status == 200 and _is_whole(service, reply):
            return reply.content
        said = _without(login, " ".join(reply.content[:2000].decode(errors="replace").split()))[
            :200
        ]
        no_data = parameters.get("nodata") == "404" or _NO_DATA.search(said)
        if reply.status == 204 or (reply.status == 404 and no_data):
            return b""
        if reply.status in (413, 414) or (
            reply.status not in (0, 200, 429) and not reply.wait_s and _TOO_LARGE.search(said)
        ):
            raise TooLargeError(f"{address}: the request is too large ({reply.status})")
        if reply.status == 501 or (400 <= reply.status < 500 and reply.status not in (408, 429)):
            hint = "; give credentials for restricted data" * (
                reply.status in (401, 403) and not login
            )
            raise RefusedError(f"{address}: it answered {reply.status}: {said}{hint}", reply.status)
        if reply.wait_s > 0:
            _resting[address] = time.monotonic() + min(reply.wait_s, limits.longest_wait_s)
        longest = max(longest, reply.content if reply.status in (0, 200) else b"", key=len)
        if reply.failure == SLOW and not patient:
            break
    message = f"{address}: {_in_words(reply, limits)}"
    raise UnansweredError(message, longest, reply.failure == SLOW)


def _without(login: Login | None, text: str) -> str:
    """Some servers quote the request in their complaint."""
    text = re.sub(r"(?i)\b(Basic|Digest) .*", "...", text)
    for secret in filter(None, login[:2] if login else ()):
        text = text.replace(secret, "...")
    return text


def _is_whole(service: str, reply: Reply) -> bool:
    """A reply without a stated length can end early with no error from the connection."""
    content = reply.content
    if service == "dataselect":
        return ends_with_a_record(memoryview(content))
    if content.lstrip().startswith(b"<"):
        ending = rb"(</(\w+:)?(quakeml|FDSNStationXML|seiscomp)>|<(\w+:)?quakeml\b[^>]*/>)\s*$"
        return bool(re.search(ending, content[-2000:]))
    return bool(content.strip()) and (reply.framed or content.endswith(b"\n"))


def _in_words(reply: Reply, limits: Fdsn) -> str:
    if reply.failure == SLOW:
        return f"no answer for {limits.timeout_s:g} s, or only a trickle"
    if reply.failure == CUT or reply.status == 200:
        return "the reply was cut short, or is not of the kind asked for"
    return f"it answered {reply.status}" if reply.status else f"cannot connect ({reply.failure})"


def why_dead(url: str, service: str, limits: Fdsn) -> str:
    """Empty if the server answers at all."""
    return why_silent(f"{root_of(url)}/fdsnws/{service}/1/version", limits)


def why_silent(address: str, limits: Fdsn) -> str:
    reply = exchange(address, {}, None, None, limits)
    alive = 0 < reply.status < 500 or reply.status == 501
    return "" if alive else f"{address}: {_in_words(reply, limits)}"
