"""The work of ``mtinv trigger``. scalert drops messages while it runs, so it loads little."""

import re
import sys
from pathlib import Path

from mtinv.base import InputError


def queue_event(config: Path, words: list[str], again: bool = False) -> None:
    from mtinv.inputs.events import parse_catalogue, read_catalogue
    from mtinv.service import Queue
    from mtinv.settings import read_settings_file

    # A mistake elsewhere in the settings must not cost an event.
    service = read_settings_file(config)["service"]
    if not isinstance(service, dict) or not isinstance(service["output"], str):
        raise InputError(f"{config}: service.output must be a folder's name")
    event, queue = words or ["-"], Queue(service["output"])
    # The magnitude, which comes last, may be empty or missing.
    if len(event) in (4, 5) and event[1] in ("0", "1"):
        queue.submit_id(event[2].strip())
        print(f"{event[2]}: queued")
        return
    if len(event) != 1:
        raise InputError(f"give one event, or scalert's five arguments, not {len(event)}")
    if event == ["-"] and sys.stdin.isatty():
        raise InputError("give an event file, or send one to standard input")
    catalogue = (
        parse_catalogue(sys.stdin.buffer.read(), "standard input")
        if event == ["-"]
        else read_catalogue(event[0])
    )
    news = queue.submit_all(catalogue, again)
    for event_id, is_news in news.items():
        print(f"{event_id}: {'queued' if is_news else 'nothing new'}")
    if catalogue.problems or not news:
        raise InputError("\n".join(catalogue.problems) or f"{event[0]}: no event")


def plain_call(arguments: list[str]) -> tuple[Path, list[str]] | None:
    """The file and words of a call with no flag but ``--config FILE``, as a hook makes it."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    words = arguments[:end]
    if words[:1] != ["trigger"] or "--config" not in words[:-1]:
        return None
    at = words.index("--config")
    config, others = words[at + 1], words[1:at] + words[at + 2 :]
    if any(re.match("-[-a-z]", word) for word in others):
        return None
    return Path(config), others + arguments[end + 1 :]
