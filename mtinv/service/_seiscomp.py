"""Sends a version to SeisComP, sees that it has arrived, and gives ``scevent`` its orders."""

import time
from pathlib import Path
from typing import NamedTuple

from mtinv.base import SourceUnavailableError, safe_name, write_atomic
from mtinv.formats import journal
from mtinv.inputs.events import preferred_ids
from mtinv.service._commands import run_command
from mtinv.settings import Service

_LOOKS, _LOOK_EVERY_S = 6, 0.5  # scevent takes a fraction of a second


class Dispatch(NamedTuple):
    """``stem`` begins the IDs of a valid version, and is None for a withdrawal.

    Only a mechanism that names the locator's origin ``can_attach`` to an event.
    """

    event_id: str
    scml: Path
    stem: str | None
    can_attach: bool


class _Preferred(NamedTuple):
    mechanism: str
    magnitude: str


def dispatch(version: Dispatch, rules: Service) -> None:
    """Each step looks at what SeisComP holds, so that a second dispatch changes nothing."""
    _send(version.scml, rules, "-O", "merge")
    if not version.can_attach:
        return
    ours = f"mtinv/{safe_name(version.event_id)}/"
    if version.stem is None:
        # scevent stays on a rejected mechanism. The order would undo an analyst's choice too.
        if (found := _preferred(version, rules)) and found.mechanism.startswith(ours):
            _order(version, "EvPrefFocMecID", "", rules)
        if found and found.magnitude.startswith(ours):
            _order(version, "EvPrefMw", "false", rules)
        return
    if not (found := _once_attached(version, ours, rules)):
        # A mechanism that was stored while scevent was away is taken up when it is updated.
        _send(version.scml, rules, "-O", "update")
        found = _once_attached(version, ours, rules)
    if not found:
        raise SourceUnavailableError(
            "SeisComP took the mechanism, but the event does not prefer it; is scevent running, "
            "and does it accept site.agency?"
        )
    # At each new mechanism, the event may fall back to the locator's magnitude.
    is_ours = found.mechanism.startswith(version.stem)
    if rules.prefer_mw and is_ours and not found.magnitude.startswith(version.stem):
        _order(version, "EvPrefMw", "true", rules)


def _once_attached(version: Dispatch, ours: str, rules: Service) -> _Preferred | None:
    """Wait until the event prefers this mechanism, or another author's. None if it never does."""
    for look in range(_LOOKS):
        time.sleep(_LOOK_EVERY_S * bool(look))
        if (found := _preferred(version, rules)) is None:
            return _Preferred("", "")  # the event has gone, which its next look-up will find
        is_this = found.mechanism.startswith(f"{version.stem}/")
        if is_this or (found.mechanism and not found.mechanism.startswith(ours)):
            return found
    return None


def _preferred(version: Dispatch, rules: Service) -> _Preferred | None:
    output = run_command(rules.event_command, {"id": version.event_id}, rules.command_timeout_s)
    found = preferred_ids(output, rules.event_command[0])
    return _Preferred(*found) if found else None


def _order(version: Dispatch, action: str, parameters: str, rules: Service) -> None:
    path = version.scml.with_name(f"{action}.scml")
    write_atomic(path, journal(version.event_id, action, parameters))
    _send(path, rules, "-O", "add", "--routingtable", "JournalEntry:EVENT")


def _send(path: Path, rules: Service, *options: str) -> None:
    words = [*rules.dispatch_command, "-i", "{scml}", *options]
    run_command(words, {"scml": str(path)}, rules.command_timeout_s)
