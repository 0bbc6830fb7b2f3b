"""Runs the operator's commands, with no shell."""

import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from tempfile import TemporaryFile
from typing import IO

from mtinv.base import SourceUnavailableError

_SECRETS = ("MTINV_FDSN_USER", "MTINV_FDSN_PASSWORD")


def _scratch_file() -> IO[bytes]:
    """In memory where the system can, so that the alarm of a full disk needs no disk."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("mtinv"), "w+b")
    return TemporaryFile()


def run_command(words: Sequence[str], values: Mapping[str, str], timeout_s: float) -> bytes:
    """Its output. Each value replaces ``{name}`` in the words, and is in ``$MTINV_NAME`` too."""
    filled = [
        re.sub(r"\{(\w+)\}", lambda found: values.get(found[1], found[0]), word) for word in words
    ]
    environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
    environment |= {f"MTINV_{name.upper()}": value for name, value in values.items()}
    # Files, unlike pipes, keep nobody waiting for what the command has left running.
    with _scratch_file() as output, _scratch_file() as errors:
        try:
            process = subprocess.Popen(
                filled,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SourceUnavailableError(f"cannot run {words[0]}: {reason}") from None
        try:
            code = process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            raise SourceUnavailableError(f"{words[0]} did not end within {timeout_s:g} s") from None
        for file in (output, errors):
            file.seek(0)
        if code:
            said = re.sub(r"//\S*@", "//", " ".join(errors.read().decode(errors="replace").split()))
            raise SourceUnavailableError(f"{words[0]} exited with {code}: {said[-300:]}")
        return output.read()
