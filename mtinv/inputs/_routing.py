"""Asks EIDA's routing service, or EarthScope's federator, which centre holds which channels."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase
from urllib.parse import urlsplit

from mtinv.base import SourceUnavailableError, public_address
from mtinv.inputs._fdsn import ask, why_silent
from mtinv.settings import Fdsn

# By the address of each centre, its NET.STA.LOC.CHA patterns.
Routes = dict[str, list[str]]

_ROUTER = re.compile(r"/(routing|fedcatalog)/1(/(query)?)?$")
_CENTRE = re.compile(r"(?:[A-Z]+SERVICE=)?(https?://\S+?)/fdsnws/(\w+)/1\S*")


def is_router(url: str) -> bool:
    return bool(_ROUTER.search(urlsplit(url).path))


def _root(url: str) -> str:
    return _ROUTER.sub(r"/\1/1", public_address(url))


def why_router_is_dead(url: str, limits: Fdsn) -> str:
    return why_silent(f"{_root(url)}/version", limits)


def ask_router(
    url: str, service: str, parameters: dict[str, str], limits: Fdsn, lines: str = ""
) -> str:
    """Return the router's reply for these parameters, or for the lines of a bulk request."""
    is_federator = "/fedcatalog/" in url
    wanted = {"format": "request"} if is_federator else {"service": service, "format": "post"}
    body = "".join(f"{key}={value}\n" for key, value in wanted.items()) + lines if lines else None
    address = f"{_root(url)}/query"
    reply = ask(address, "routing", {} if body else parameters | wanted, limits, body)
    text = reply.decode(errors="replace")
    if text.strip() and not _CENTRE.search(text):
        raise SourceUnavailableError(f"{address}: the reply names no data centre")
    return text


def routes_in(reply: str, service: str) -> Routes:
    """Read a reply: blocks of a centre's addresses, and then its lines of channels and times."""
    routes: Routes = defaultdict(list)
    centre = None
    for line in map(str.strip, reply.splitlines()):
        if line.startswith("DATACENTER="):
            centre = None
        elif found := _CENTRE.fullmatch(line):
            centre = found[1] if found[2] == service else centre
        elif centre and len(words := line.split()) >= 4:
            routes[centre].append(".".join("" if code == "--" else code for code in words[:4]))
    return dict(routes)


def centre_of(channel: str, routes: Routes) -> str | None:
    """Return the first centre that holds a channel."""
    for centre, patterns in routes.items():
        if channel in patterns or any(fnmatchcase(channel, pattern) for pattern in patterns):
            return centre
    return None
