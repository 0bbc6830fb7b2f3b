"""The user and password for a server of restricted data. No message ever shows them."""

import netrc
import os
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from mtinv.base import InputError
from mtinv.settings import Fdsn


class Login(NamedTuple):
    """Without ``restricted``, it is for a proxy before the server, and is sent as Basic."""

    user: str
    password: str
    restricted: bool = True

    def __repr__(self) -> str:
        return "Login(...)"


def login_for(url: str, limits: Fdsn) -> Login | None:
    """From the URL, else the file's entry for its host, else the environment for ``queryauth``."""
    parts = urlsplit(url)
    asked = parts.path.rstrip("/").endswith("/queryauth")
    if parts.username:
        return Login(unquote(parts.username), unquote(parts.password or ""), asked)
    if path := limits.credentials_file:
        try:
            hosts = netrc.netrc(path).hosts
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (netrc.NetrcParseError, UnicodeError):  # their words may quote a password
            raise InputError(
                f"{path}: write lines of 'machine HOST login USER password SECRET'"
            ) from None
        if entry := hosts.get(parts.netloc) or hosts.get(parts.hostname or ""):
            return Login(entry[0], entry[2])
    if asked and (user := os.environ.get("MTINV_FDSN_USER")):
        return Login(user, os.environ.get("MTINV_FDSN_PASSWORD", ""))
    return None
