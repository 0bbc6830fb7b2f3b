"""Reads the manual's pages, and follows one as its reader would."""

import re
import shlex
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

from mtinv.service._queue import MEASURE, SOLVE, Queue
from tests.support.helpers import wait_for, with_mtinv_on_the_path

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
# By a command that runs until it is stopped, what it prints when it is ready.
SERVERS = {"mtinv serve --config": "ready", "mtinv review": "Open http://127.0.0.1"}
_BLOCK = re.compile(r"(?:as\s`([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    return [body for _, own, body in _BLOCK.findall(text_of(page)) if own == language]


def follow(page, folder, instead=None):
    """Save the page's files and run its commands, in order. Return all that they print.

    ``instead`` gives words that stand in for the page's, such as a server's address.
    """
    with socket.create_server(("127.0.0.1", 0)) as free:
        instead = {"port = 8000": f"port = {free.getsockname()[1]}", **(instead or {})}
    printed = ""
    with ExitStack() as servers:
        for name, language, body in _BLOCK.findall(text_of(page)):
            for old, new in instead.items():
                body = body.replace(old, new)
            if name:
                (folder / name).write_text(body, "utf-8")
            for line in body.replace("\\\n", "").splitlines() if language == "sh" else ():
                if line.startswith("cd "):
                    folder /= line[3:]
                elif ready := next((v for k, v in SERVERS.items() if line.startswith(k)), None):
                    _start(line, ready, folder, servers)
                else:
                    printed += _run(line, folder)
    return printed


def _start(line, ready, folder, servers):
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            shlex.split(line),
            cwd=folder,
            env=with_mtinv_on_the_path(),
            stdout=output,
            stderr=output,
        )
    servers.callback(process.wait)
    servers.callback(process.terminate)
    wait_for(lambda: ready in log.read_text() or process.poll() is not None)
    assert process.poll() is None, log.read_text()


def _run(line, folder):
    done = subprocess.run(
        ["sh", "-c", line], cwd=folder, env=with_mtinv_on_the_path(),
        capture_output=True, text=True, timeout=400,
    )  # fmt: skip
    assert done.returncode == line.endswith("# exits 1"), (line, done.stdout, done.stderr)
    if line.startswith(("mtinv trigger", "mtinv event again")):  # a reader takes longer to type
        wait_for(lambda: not Queue(folder / "served").due([SOLVE, MEASURE]))
    return done.stdout
