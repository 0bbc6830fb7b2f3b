"""Runs the operator's commands, with no shell."""

import os
import re
import subprocess
from collections.abc import Mapping, Sequence

from mtinv.base import SourceUnavailableError


def run_command(words: Sequence[str], values: Mapping[str, str], timeout_s: float) -> bytes:
    """Its output. Each value replaces ``{name}`` in the words, and is in ``$MTINV_NAME`` too."""
    filled = [
        re.sub(r"\{(\w+)\}", lambda found: values.get(found[1], found[0]), word) for word in words
    ]
    environment = os.environ | {f"MTINV_{name.upper()}": value for name, value in values.items()}
    try:
        done = subprocess.run(
            filled,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise SourceUnavailableError(f"{words[0]} did not end within {timeout_s:g} s") from None
    except OSError as error:
        raise SourceUnavailableError(f"cannot run {words[0]}: {error.strerror}") from None
    if done.returncode:
        last_words = " ".join(done.stderr.decode(errors="replace").split())[-300:]
        raise SourceUnavailableError(f"{words[0]} exited with {done.returncode}: {last_words}")
    return done.stdout
