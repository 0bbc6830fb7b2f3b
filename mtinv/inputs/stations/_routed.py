"""Which data centres describe the stations around an epicentre, according to a router."""

import math
from urllib.parse import parse_qsl, urlencode, urlsplit

from mtinv.inputs._routing import ask_router, routes_in
from mtinv.settings import Fdsn

# A list of networks longer than this would not fit in a centre's URL, and is left out.
_MOST_NETWORKS = 200


def ask_for_centres(url: str, parameters: dict[str, str], limits: Fdsn) -> str:
    """Return the router's reply to a station query. EIDA's takes a box, and no circle."""
    asked = dict(parse_qsl(urlsplit(url).query)) | parameters
    asked.pop("level", None)
    if {"latitude", "longitude", "maxradius"} <= asked.keys():
        asked |= _box(*(float(asked.pop(key)) for key in ("latitude", "longitude", "maxradius")))
    return ask_router(url, "station", asked, limits)


def _box(latitude: float, longitude: float, radius_deg: float) -> dict[str, str]:
    """Return a box around a circle. Across a pole or the date line it takes every longitude."""
    south, north = max(latitude - radius_deg, -90), min(latitude + radius_deg, 90)
    half_deg = radius_deg / max(math.cos(math.radians(max(abs(south), abs(north)))), 1e-6)
    box = {"minlatitude": south, "maxlatitude": north}
    if abs(longitude) + half_deg <= 180:
        box |= {"minlongitude": longitude - half_deg, "maxlongitude": longitude + half_deg}
    return {key: f"{degrees:.1f}" for key, degrees in box.items()}


def centres_in(reply: str, url: str) -> list[str]:
    """Return each centre's URL, with the query of the router's URL and the centre's networks."""
    own = {key: value for key, value in parse_qsl(urlsplit(url).query) if key != "net"}
    urls = []
    for centre, patterns in routes_in(reply, "station").items():
        networks = sorted({pattern.partition(".")[0] for pattern in patterns})
        listed = {"network": ",".join(networks)} if len(networks) <= _MOST_NETWORKS else {}
        urls.append(f"{centre}?{urlencode(own | listed)}")
    return urls
