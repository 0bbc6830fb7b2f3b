"""``mtinv event``: an operator's orders on one event of the service, by its ID."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Typer

from mtinv.base import short_id
from mtinv.cli import _options as o
from mtinv.cli._trigger import queue_id

if TYPE_CHECKING:
    from mtinv.api import Result

app = Typer(no_args_is_help=True, rich_markup_mode=None, help="Give orders on an event by its ID.")
Id = Annotated[str, Argument(metavar="ID", help="The locator's ID, as mtinv status shows it.")]


def _queue(event_id: str, config: Path, force: bool) -> None:
    from mtinv.service import Queue

    rules = o.service_settings(config).service
    queue_id(event_id, Queue(rules.output), dict(rules), again=True, force=force)


@app.command()
def again(event_id: Id, config: o.ServiceConfig) -> None:
    """Run it again, as after mending metadata."""
    _queue(event_id, config, force=False)


@app.command()
def force(event_id: Id, config: o.ServiceConfig) -> None:
    """Run it though it is below the threshold, or another ID's duplicate."""
    _queue(event_id, config, force=True)


@app.command()
def accept(
    event_id: Id,
    config: o.ServiceConfig,
    reviewer: o.Reviewer = "",
    reason: o.Reason = "",
    override: o.Override = False,
    mw_alone: o.MwAlone = False,
) -> None:
    """Publish its newest automatic solution as reviewed."""
    review(_result(event_id, config, True), config, False, reviewer, reason, override, mw_alone)


@app.command()
def withdraw(
    event_id: Id, config: o.ServiceConfig, reviewer: o.Reviewer = "", reason: o.Reason = ""
) -> None:
    """Take it off the site."""
    review(_result(event_id, config, False), config, True, reviewer, reason, False)


@app.command()
def dismiss(
    event_id: Id, config: o.ServiceConfig, reviewer: o.Reviewer = "", reason: o.Reason = ""
) -> None:
    """Close an event that is not public, so that no automatic run publishes it."""
    from mtinv.service import dismiss as close

    close(short_id(event_id), o.service_settings(config), reviewer, reason)
    print(f"Dismissed: {event_id}")


def _result(event_id: str, config: Path, automatic: bool) -> "Result":
    from mtinv.service import newest_result

    return newest_result(short_id(event_id), o.service_settings(config), automatic)


def review(
    result: "Result",
    config: Path,
    withdraws: bool,
    reviewer: str,
    reason: str,
    override: bool,
    mw_alone: bool = False,
) -> None:
    from mtinv.service import publish_review

    page, problems = publish_review(
        result,
        o.service_settings(config),
        withdraws,
        reviewer=reviewer,
        reason=reason,
        override=override,
        mw_alone=mw_alone,
    )
    print(f"{'Withdrawn' if withdraws else 'Published'}: {page}", *problems, sep="\n")
    raise Exit(1 if problems else 0)
