"""One exchange with a web server: its redirects, its pace, and who may see the password."""

import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from urllib.parse import urljoin, urlsplit

import requests
import urllib3
from requests.auth import HTTPBasicAuth, HTTPDigestAuth

from mtinv.base import __version__
from mtinv.inputs._credentials import Login
from mtinv.settings import Fdsn

MAX_REPLY_BYTES = 2_000_000_000
_MOST_REDIRECTS = 6
SLOW, CUT = "slow", "cut"


@dataclass(frozen=True)
class Reply:
    """With no status, ``failure`` is SLOW, CUT or the name of an error, and the content partial.

    A ``framed`` reply stated its length, so that a cut cannot go unnoticed.
    """

    status: int = 0
    content: bytes = b""
    failure: str = ""
    framed: bool = False
    wait_s: float = 0


def exchange(
    address: str,
    parameters: dict[str, str],
    body: str | None,
    login: Login | None,
    limits: Fdsn,
    follows_redirects: bool = True,
) -> Reply:
    content = bytearray()
    try:
        for _ in range(_MOST_REDIRECTS):
            with _sent(address, parameters, body, login, limits.timeout_s) as reply:
                if not (reply.is_redirect and follows_redirects):
                    return _read(reply, content, limits)
                target = urljoin(address, reply.headers["Location"])
            # A moved service wants the same request. Only 303 points to a ready answer.
            body = None if reply.status_code == 303 else body
            parameters = {} if urlsplit(target).query or reply.status_code == 303 else parameters
            address, login = target, login if _same_server(address, target) else None
        return Reply(failure="too many redirects")
    except (requests.Timeout, urllib3.exceptions.TimeoutError, TimeoutError):
        return Reply(content=bytes(content), failure=SLOW)
    except urllib3.exceptions.ProtocolError:
        return Reply(content=bytes(content), failure=CUT)
    except (requests.RequestException, urllib3.exceptions.HTTPError, OSError, ValueError) as error:
        return Reply(failure=type(error).__name__)


def _sent(
    address: str, parameters: dict[str, str], body: str | None, login: Login | None, seconds: float
) -> requests.Response:
    kind = HTTPDigestAuth if login and login.restricted else HTTPBasicAuth
    return requests.request(
        "POST" if body else "GET",
        address,
        params=parameters,
        data=body,
        headers={"User-Agent": f"mtinv/{__version__}"},
        auth=kind(login.user, login.password) if login else _no_login,
        timeout=seconds,
        stream=True,
        allow_redirects=False,
    )


def _no_login(request: requests.PreparedRequest) -> requests.PreparedRequest:
    """Given no login at all, requests would send that of ``~/.netrc`` in the clear."""
    return request


def _same_server(address: str, target: str) -> bool:
    """A step from http up to https on the usual ports stays with the server."""
    old, new = urlsplit(address), urlsplit(target)
    secured = (old.scheme, new.scheme, old.port, new.port) == ("http", "https", None, None)
    same = (old.scheme, old.port) == (new.scheme, new.port)
    return old.hostname == new.hostname and (same or secured)


def _read(reply: requests.Response, content: bytearray, limits: Fdsn) -> Reply:
    began = time.monotonic()
    # read1 returns what has come, so a server that trickles is noticed.
    while chunk := reply.raw.read1(1 << 20, decode_content=True):
        content += chunk
        if len(content) < (time.monotonic() - began - limits.timeout_s) * limits.least_bytes_per_s:
            raise TimeoutError
        if len(content) > MAX_REPLY_BYTES:
            return Reply(413)
    framed = "Content-Length" in reply.headers or bool(reply.raw.chunked)
    return Reply(reply.status_code, bytes(content), "", framed, _wait_s(reply))


def _wait_s(reply: requests.Response) -> float:
    asked = reply.headers.get("Retry-After", "0").strip()
    try:
        return (
            int(asked)
            if asked.isdigit()
            else parsedate_to_datetime(asked).timestamp() - time.time()
        )
    except ValueError:
        return 0
