"""Requests to FDSN web services, with a deadline, retries and splitting."""

import re
import time
from datetime import UTC, datetime
from urllib.parse import parse_qsl, urlsplit

import requests
import urllib3

from mtinv.base import InputError, SourceUnavailableError, __version__
from mtinv.inputs.waveforms import ends_with_a_record
from mtinv.settings import Fdsn

MAX_REPLY_BYTES = 2_000_000_000


class TooLargeError(InputError):
    """The server wants the request split."""


class RefusedError(InputError):
    """The server finds fault with the request; ``gone`` if it says that there is no such thing."""

    def __init__(self, message: str, gone: bool = False) -> None:
        super().__init__(message)
        self.gone = gone


def fdsn_time(timestamp: float) -> str:
    return f"{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%dT%H:%M:%S}"


def public_address(url: str) -> str:
    """Without a password or query, to be shown in messages."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def query(
    url: str, service: str, parameters: dict[str, str], limits: Fdsn, body: str | None = None
) -> bytes:
    """The whole reply, or nothing if there are no data. Parameters in ``url`` are kept."""
    root = re.sub(r"/fdsnws(/.*)?$", "", url.partition("?")[0].rstrip("/"))
    address = f"{root}/fdsnws/{service}/1/query"
    parameters = {} if body else dict(parse_qsl(urlsplit(url).query)) | parameters
    for attempt in range(limits.retries + 1):
        time.sleep(limits.retry_wait_s * (2**attempt // 2))
        try:
            status, content = _exchange(address, parameters, body, limits.timeout_s)
        except (requests.RequestException, urllib3.exceptions.HTTPError, OSError) as error:
            failure = _in_words(error, limits.timeout_s)
            continue
        if status == 204 or (status == 404 and parameters.get("nodata") == "404"):
            return b""
        if status == 413:
            raise TooLargeError(f"{public_address(address)}: the request is too large (413)")
        if status == 200 and _is_whole(service, content):
            return content
        failure = "the reply was cut short" if status == 200 else f"it answered {status}"
        if 400 <= status < 500 and status not in (408, 429):
            detail = " ".join(content[:200].decode(errors="replace").split())
            raise RefusedError(
                f"{public_address(address)}: {failure}: {detail}", status in (409, 410)
            )
    raise SourceUnavailableError(f"{public_address(address)}: {failure}")


def _exchange(
    address: str, parameters: dict[str, str], body: str | None, timeout_s: float
) -> tuple[int, bytes]:
    deadline = time.monotonic() + timeout_s
    with requests.request(
        "POST" if body else "GET",
        address,
        params=parameters,
        data=body,
        headers={"User-Agent": f"mtinv/{__version__}"},
        timeout=timeout_s,
        stream=True,
    ) as reply:
        content = bytearray()
        # read1 returns what has come, so a server that trickles still meets the deadline.
        while chunk := reply.raw.read1(1 << 20, decode_content=True):
            content += chunk
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(content) > MAX_REPLY_BYTES:
                return 413, b""
        return reply.status_code, bytes(content)


def _is_whole(service: str, content: bytes) -> bool:
    """A reply without a stated length can end early with no error from the connection."""
    if service == "dataselect":
        return ends_with_a_record(memoryview(content))
    if content.lstrip().startswith(b"<"):
        return bool(
            re.search(rb"(</(\w+:)?(quakeml|FDSNStationXML|seiscomp)>|/>)\s*$", content[-200:])
        )
    return True


def _in_words(error: Exception, timeout_s: float) -> str:
    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError | TimeoutError):
        return f"no whole answer in {timeout_s:g} s"
    if isinstance(error, urllib3.exceptions.ProtocolError):
        return "the reply was cut short"
    return f"cannot connect ({type(error).__name__})"


def query_bulk(url: str, lines: list[str], limits: Fdsn) -> list[bytes]:
    """miniSEED for the lines of a bulk request, halved as often as the server asks."""
    try:
        return [query(url, "dataselect", {}, limits, "\n".join(lines) + "\n")] if lines else []
    except TooLargeError:
        if len(lines) > 1:
            halves = [lines[: len(lines) // 2], lines[len(lines) // 2 :]]
        else:
            codes, *times = lines[0].rsplit(" ", 2)
            start, end = (datetime.fromisoformat(f"{time}Z").timestamp() for time in times)
            if end - start < 60:
                raise
            middle = fdsn_time((start + end) / 2)
            halves = [[f"{codes} {times[0]} {middle}"], [f"{codes} {middle} {times[1]}"]]
        return [reply for half in halves for reply in query_bulk(url, half, limits)]
