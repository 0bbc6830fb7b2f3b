"""Logins for restricted data, which an EIDA centre gives in exchange for the user's token."""

import ipaddress
import re
from pathlib import Path
from urllib.parse import urlsplit

from mtinv.base import InputError, read_text
from mtinv.inputs._credentials import Login
from mtinv.inputs._http import exchange
from mtinv.settings import Fdsn

_SIGNED = "-----BEGIN PGP"


def read_token(path: str) -> str:
    token = read_text(Path(path).expanduser())
    if _SIGNED not in token:
        raise InputError(f"{path}: not an EIDA token, which begins with {_SIGNED}")
    return token


def login_by_token(root: str, token: str, limits: Fdsn) -> Login | None:
    """Return a temporary login at a centre, or None if it takes no tokens.

    The token goes only to a centre whose service lists the method ``auth``. It goes by https,
    except on this machine, and follows no redirect.
    """
    described = exchange(f"{root}/fdsnws/dataselect/1/application.wadl", {}, None, None, limits)
    if not re.search(rb"""path=["']/?auth["']""", described.content):
        return None
    secure = root if _is_loopback(root) else re.sub("(?i)^http:", "https:", root)
    address = f"{secure}/fdsnws/dataselect/1/auth"
    reply = exchange(address, {}, token, None, limits, follows_redirects=False)
    login = re.fullmatch(r"([^:\s]+):(\S+)", reply.content.decode(errors="replace").strip())
    if reply.status != 200 or login is None:
        raise InputError(
            f"{address}: no login was given for the EIDA token ({reply.status or reply.failure}), "
            "so only open data were asked for; if the token has expired, get a new one"
        )
    return Login(login[1], login[2])


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
