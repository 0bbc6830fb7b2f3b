"""The addresses of data centres and routers, from their names or from ObsPy's clients."""

import re
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from mtinv.base._errors import InputError

Service = Literal["dataselect", "station", "event"]

_FEDERATOR = "https://service.earthscope.org/irisws/fedcatalog/1"
_ROUTERS = {
    "EIDA-ROUTING": "https://www.orfeus-eu.org/eidaws/routing/1",
    "EARTHSCOPE-FEDERATOR": _FEDERATOR,
    "IRIS-FEDERATOR": _FEDERATOR,
}
_NAME = re.compile(r"([A-Za-z][A-Za-z+-]{1,24})(\?.*)?")


def service_address(source: Any, service: Service, folder: Path = Path()) -> Any:
    """Return the URL that a name or an ObsPy client stands for, and any other source as it is.

    A name may be followed by a query, as in ``IGN?network=ES``. A file or folder of that name in
    ``folder`` comes first.
    """
    if hasattr(source, "get_waveforms_bulk"):
        return _address_of_client(source, service)
    found = _NAME.fullmatch(source) if isinstance(source, str) else None
    if found is None or (folder / found[1]).exists():
        return source
    name, query = found[1].upper(), found[2] or ""
    if name in _ROUTERS:
        return _ROUTERS[name] + query
    from obspy.clients.fdsn.header import URL_MAPPINGS

    if name == "EARTHSCOPE+USGS" and service == "event":
        name = "USGS"
    return URL_MAPPINGS[name] + query if name in URL_MAPPINGS else source


def check_centre_name(source: Any) -> None:
    """Refuse a name in capitals that `service_address` did not know, and that is no file."""
    if re.fullmatch("[A-Z+-]+", str(source)) and not Path(source).exists():
        raise InputError(f"{source}: no such file or folder, nor a data centre that ObsPy knows")


def _address_of_client(client: Any, service: Service) -> str:
    """ObsPy has no public way to ask a client for its own addresses and login."""
    if not hasattr(client, "base_url"):
        if not hasattr(client, "_split_routing_response"):
            raise InputError(f"a {type(client).__name__} is no client of an FDSN service or router")
        if client.credentials or client.include_providers or client.exclude_providers:
            raise InputError(
                "a routing client's credentials and choice of providers are not taken over; give "
                "a plain one, and set fdsn.eida_token_file or fdsn.credentials_file"
            )
        return str(client._url)
    url = str(client._service_mappings.get(service) or client.base_url)
    logins = (
        handler.passwd.find_user_password(None, client.base_url)
        for handler in client._url_opener.handlers
        if hasattr(handler, "passwd")
    )
    if service != "dataselect" or not (login := next(logins, None)):
        return url
    user, password = (quote(part, safe="") for part in login)
    root = url.partition("/fdsnws")[0].replace("://", f"://{user}:{password}@", 1)
    return f"{root}/fdsnws/dataselect/1/queryauth"
