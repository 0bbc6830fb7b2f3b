"""The work of ``mtinv trigger``. scalert drops messages while it runs, so it loads little."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtinv.base import InputError, public_address, short_id

if TYPE_CHECKING:
    from mtinv.service import Queue


def queue_event(config: Path, words: list[str], again: bool = False, force: bool = False) -> None:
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
        queue.submit_id(event[2].strip(), again, force)
        print(f"{event[2]}: queued")
        return
    if len(event) == 1 and _is_id(event[0]):
        queue_id(event[0], queue, service, again, force)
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
    news = queue.submit_all(catalogue, again, force)
    for event_id, is_news in news.items():
        print(f"{event_id}: {'queued' if is_news else 'nothing new'}")
    if catalogue.problems or not news:
        raise InputError("\n".join(catalogue.problems) or f"{public_address(event[0])}: no event")


def _is_id(word: str) -> bool:
    """A name with an ending is a file, even a missing one."""
    is_name = re.fullmatch(r"(smi|quakeml):\S+|\w[\w-]*(\.\d+)?", word)
    return bool(is_name) and not os.path.exists(word)  # noqa: PTH110 (Path raises on long names)


def queue_id(
    word: str, queue: "Queue", service: Mapping[str, Any], again: bool, force: bool
) -> None:
    """An event that the queue knows is run as it stands. Any other is looked up."""
    if (known := queue.event(short_id(word))) and (again or force):
        if known.deleted:
            raise InputError(f"the locator has deleted the event {word}")
        queue.submit(known, again, force=force)
    elif service.get("event_command") or service.get("event_service"):
        queue.submit_id(word, again, force)
    elif known:
        print(f"{word}: nothing new")
        return
    else:
        raise InputError(f"{word}: no such file, no such event in the queue, and no locator to ask")
    print(f"{word}: queued")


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
