"""FDSN services on loopback that misbehave on request."""

import hashlib
import io
import re
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import obspy

from tests.support.helpers import obspy_event
from tests.support.serving import Serving


class FdsnServer(Serving):
    """``script[service]`` answers the next requests: a status, hang, cut or trickle.

    It may also hold a whole reply: a status, headers and content. ``restricted`` stations are given
    only for the ``login``, by HTTP digest. An EIDA ``token`` is exchanged for a new login.
    """

    def __init__(self, stream, inventory):
        self.stream, self.inventory, self.events = stream, inventory, []
        self.script, self.requests = defaultdict(list), []
        self.most_lines = self.most_stations = self.most_events = 1000
        self.restricted, self.login, self.authorizations, self.queries = set(), None, [], []
        self.token, self.logins_given, self.heads = None, 0, []
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.fdsn = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def dataselect(self, query, body):
        self.heads.append([line for line in body.splitlines() if "=" in line])
        lines = [line.split() for line in body.splitlines() if "=" not in line]
        if len(lines) > self.most_lines:
            return 413
        found = obspy.Stream()
        for *codes, start, end in lines:
            assert codes[2] == "--"
            chosen = self.stream.select(*codes[:2], "", codes[3])
            found += chosen.slice(obspy.UTCDateTime(start), obspy.UTCDateTime(end))
        return _written(found, "MSEED")

    def auth(self, token):
        if token != self.token:
            return 400
        self.logins_given += 1
        self.login = (f"user{self.logins_given}", f"secret{self.logins_given}")
        return 200, {}, ":".join(self.login).encode()

    def station(self, query, body):
        found = self.inventory.copy()
        if "station" in query:
            found[0].stations = [s for s in found[0] if s.code in query["station"].split(",")]
        if query["level"] == "response" and len(found[0]) > self.most_stations:
            return 413
        return _written(found, "STATIONXML", level=query["level"])

    def event(self, query, body):
        if "updatedafter" in query or "includearrivals" in query:
            return 400
        start, end = (
            obspy.UTCDateTime(query.get(k, v)) for k, v in (("starttime", 0), ("endtime", 1e10))
        )
        found = [
            e
            for e in self.events
            if query.get("eventid", e.id) == e.id and start <= obspy.UTCDateTime(e.time) <= end
        ]
        return (
            413
            if len(found) > self.most_events
            else _written(obspy.Catalog(list(map(obspy_event, found))), "QUAKEML")
        )


class Router(FdsnServer):
    """EIDA's routing service and EarthScope's federator, for some `FdsnServer` centres."""

    def __init__(self, centres):
        super().__init__(None, None)
        self.centres = centres

    def routing(self, query, body):
        asked = query or dict(line.split("=") for line in body.splitlines() if "=" in line)
        if asked.get("format") != "post" or asked.keys() & {"maxradius", "level"}:
            return 400
        blocks = (
            f"{centre.url}/fdsnws/{asked['service']}/1/query\n{self._lines(centre, '* *')}"
            for centre in self.centres
        )
        return "\n".join(blocks).encode()

    def fedcatalog(self, query, body):
        if query.get("format") != "request" and not body.startswith("format=request\n"):
            return 400
        blocks = (
            f"DATACENTER=DC{number},{centre.url}\n"
            f"DATASELECTSERVICE={centre.url}/fdsnws/dataselect/1/\n"
            f"STATIONSERVICE={centre.url}/fdsnws/station/1/\n"
            f"EVENTSERVICE={centre.url}/fdsnws/event/1/\n"
            + "".join(self._lines(centre, f"-- {c.code}") for c in centre.inventory[0][0])
            for number, centre in enumerate(self.centres)
        )
        return ("minlatitude=0\n\n" + "\n".join(blocks)).encode()

    def _lines(self, centre, channel):
        network, span = centre.inventory[0], "2000-01-01T00:00:00 2599-12-31T23:59:59"
        return "".join(f"{network.code} {site.code} {channel} {span}\n" for site in network)


def _written(found, kind, **options):
    if not len(found):
        return 204
    buffer = io.BytesIO()
    found.write(buffer, format=kind, **options)
    return buffer.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        fdsn, url = self.server.fdsn, urlsplit(self.path)
        service = url.path.split("/")[2]
        if url.path.endswith("/version"):
            self.send_error(404)
            return
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        trick = fdsn.script[service].pop(0) if fdsn.script[service] else None
        if url.path.endswith("/application.wadl"):
            trick = (200, {}, b'<resource path="auth"/>' * bool(fdsn.token))
        elif url.path.endswith("/auth"):
            trick = fdsn.auth(body)
        fdsn.requests.append((service, trick))
        fdsn.authorizations.append(self.headers.get("Authorization"))
        fdsn.queries.append(dict(parse_qsl(url.query)))
        if url.path.endswith("/queryauth") and not self._has_logged_in():
            trick = 401, {"WWW-Authenticate": 'Digest realm="FDSN", nonce="n", qop="auth"'}, b""
        elif url.path.endswith("/query") and any(f" {one} " in body for one in fdsn.restricted):
            trick = 403
        if isinstance(trick, tuple):
            self.send_response(trick[0])
            for name, value in {**trick[1], "Content-Length": len(trick[2])}.items():
                self.send_header(name, str(value).replace("{path}", self.path))
            self.end_headers()
            self.wfile.write(trick[2])
            return
        if trick == "hang":
            fdsn.closing.wait(60)
            return
        reply = (
            trick
            if isinstance(trick, int)
            else getattr(fdsn, service)(dict(parse_qsl(url.query)), body)
        )
        self.send_response(reply if isinstance(reply, int) else 200)
        content = b"" if isinstance(reply, int) else reply
        if trick != "cut without length":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        try:
            while trick == "trickle" and not fdsn.closing.wait(0.05):
                self.wfile.write(b"0")
            self.wfile.write(
                content[: len(content) // 2 + 7] if str(trick).startswith("cut") else content
            )
        except ConnectionError:
            pass  # the client has given up, as it should

    do_POST = do_GET

    def _has_logged_in(self):
        """RFC 2617."""
        given = dict(re.findall(r'(\w+)="?([^",]*)', self.headers.get("Authorization", "")))

        def md5(*parts):
            return hashlib.md5(":".join(map(str, parts)).encode()).hexdigest()

        user, password = self.server.fdsn.login or ("", "")
        secrets = (md5(user, "FDSN", password), "n", given.get("nc"), given.get("cnonce"), "auth")
        return given.get("response") == md5(*secrets, md5(self.command, self.path))

    def log_message(self, *_):
        pass
