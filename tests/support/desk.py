import threading
from contextlib import contextmanager
from dataclasses import replace

from mtinv.desk import Server


@contextmanager
def running_desk(folder=None, config=None):
    """Gives the server, with its ``root`` and ``token``."""
    server = Server(folder, config, 0)
    server.root, _, server.token = server.address.partition("?token=")
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


def renamed(result, **changes):
    event = replace(result.solution.event, **changes)
    return replace(result, solution=result.solution.model_copy(update={"event": event}))


def file_in(archive, result):
    archive.add(result.solution, result._records.to_bytes())
