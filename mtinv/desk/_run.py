"""The desk as a server on loopback."""

import secrets
import socket
from pathlib import Path

import uvicorn

from mtinv.base import InputError, collect_garbage_seldom, share_new_files
from mtinv.desk._app import application
from mtinv.desk._result_store import ResultStore
from mtinv.settings import for_trial, load_settings
from mtinv.site import with_site_of
from mtinv.solution import read_solution, solution_path


class Server:
    """It listens as soon as it is made, and ``address`` is the one to open."""

    def __init__(self, folder: Path | None, config: Path | None, port: int) -> None:
        self.store, token = _result_store(folder, config), secrets.token_urlsafe(24)
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"port {port}: {error.strerror}; give another with --port") from None
        self.port = self._socket.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}/?token={token}"
        # A log of requests would hold the token.
        options = uvicorn.Config(
            application(self.store, token),
            log_level="warning",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
        )
        self._server = uvicorn.Server(options)

    def run(self) -> None:
        collect_garbage_seldom()
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def _result_store(folder: Path | None, config: Path | None) -> ResultStore:
    settings = load_settings(config)
    if folder and (folder / "events").is_dir():
        settings = settings if config else with_site_of(folder, settings)
        share_new_files(folder)
        return ResultStore(for_trial(settings, folder))
    if config:
        share_new_files(settings.service.output)
    if folder:
        read_solution(folder)  # what is wrong with it is said at once
        return ResultStore(settings if config else None, solution_path(folder).parent)
    if not config:
        raise InputError("give a result folder, the output of a batch, or a service's --config")
    return ResultStore(settings)
