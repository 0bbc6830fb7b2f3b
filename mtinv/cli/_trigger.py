"""The work of ``mtinv trigger``. It loads little, so that an event is queued at once."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtinv.base import InputError, public_address, share_new_files, short_id

if TYPE_CHECKING:
    from mtinv.service import Queue


def queue_event(config: Path, words: list[str], again: bool = False, force: bool = False) -> None:
    from mtinv.inputs.events import parse_catalogue, read_catalogue
    from mtinv.service import Queue, submit_or_hold
    from mtinv.settings import read_settings_file

    # A mistake elsewhere in the settings must not cost an event.
    service = read_settings_file(config)["service"]
    if not isinstance(service, dict) or not isinstance(service["output"], str):
        raise InputError(f"{config}: service.output must be a folder's name")
    share_new_files(service["output"])
    event, queue = words or ["-"], Queue(service["output"])
    # The magnitude, which comes last, may be empty or missing.
    if len(event) in (4, 5) and event[1] in ("0", "1"):
        _say(submit_or_hold(event[2].strip(), queue, again, force))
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
    _say(news := submit_or_hold(catalogue, queue, again, force))
    if catalogue.problems or not news:
        raise InputError("\n".join(catalogue.problems) or f"{public_address(event[0])}: no event")


def _say(outcomes: Mapping[str, str]) -> None:
    for event_id, outcome in outcomes.items():
        print(f"{event_id}: {outcome}")


def _is_id(word: str) -> bool:
    """A name with an ending is a file, even a missing one."""
    is_name = re.fullmatch(r"(smi|quakeml):\S+|\w[\w-]*(\.\d+)?", word)
    return bool(is_name) and not os.path.exists(word)  # noqa: PTH110 (Path raises on long names)


def queue_id(
    word: str, queue: "Queue", service: Mapping[str, Any], again: bool, force: bool
) -> None:
    """An event that the queue knows is run as it stands. Any other is looked up."""
    from mtinv.service import submit_or_hold

    if (known := queue.event(short_id(word))) and (again or force):
        if known.deleted:
            raise InputError(f"the locator has deleted the event {word}")
        queue.submit(known, again, force=force)
        _say({word: "queued"})
    elif service.get("event_command") or service.get("event_service"):
        _say(submit_or_hold(word, queue, again, force))
    elif known:
        _say({word: "nothing new"})
    else:
        raise InputError(f"{word}: no such file, no such event in the queue, and no locator to ask")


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
