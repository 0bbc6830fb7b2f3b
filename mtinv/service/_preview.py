"""Shows the site to a browser on this machine. It answers GET and HEAD, and nothing else."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, ClassVar


class _Handler(SimpleHTTPRequestHandler):
    timeout = 30
    extensions_map: ClassVar = {  # type: ignore[misc]
        "": "text/plain; charset=utf-8",
        ".txt": "text/plain; charset=utf-8",
        ".geojson": "application/geo+json",
    }

    def list_directory(self, path: Any) -> None:
        self.send_error(404)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged."""


def start_preview(folder: Path, port: int) -> ThreadingHTTPServer:
    server = ThreadingHTTPServer(("127.0.0.1", port), partial(_Handler, directory=str(folder)))
    threading.Thread(target=server.serve_forever, name="preview", daemon=True).start()
    return server
