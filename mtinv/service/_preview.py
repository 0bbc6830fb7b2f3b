"""Serves the site and the FDSN event service on loopback. It answers only GET and HEAD."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from typing import Any, ClassVar

from mtinv.service._event_service import ROOT, EventService
from mtinv.settings import Settings
from mtinv.site import Website


class _Handler(SimpleHTTPRequestHandler):
    timeout = 30
    extensions_map: ClassVar = {  # type: ignore[misc]
        "": "text/plain; charset=utf-8",
        ".txt": "text/plain; charset=utf-8",
        ".geojson": "application/geo+json",
    }

    def __init__(self, *arguments: Any, events: EventService, directory: str) -> None:
        self._events = events
        super().__init__(*arguments, directory=directory)

    def send_head(self) -> Any:
        if not self.path.startswith(ROOT):
            return super().send_head()
        answer = self._events.answer(self.path)
        content = answer.content.encode()
        self.send_response(answer.status)
        if content:
            self.send_header("Content-Type", answer.media_type)
            self.send_header("Content-Length", str(len(content)))
            self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return BytesIO(content)

    def list_directory(self, path: Any) -> None:
        self.send_error(404)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged."""


def start_preview(site: Website, settings: Settings) -> ThreadingHTTPServer:
    handler = partial(_Handler, events=EventService(site, settings), directory=str(site.folder))
    server = ThreadingHTTPServer(("127.0.0.1", settings.service.preview_port), handler)
    threading.Thread(target=server.serve_forever, name="preview", daemon=True).start()
    return server
