"""``mtinv serve``, ``trigger``, ``status``, ``publish`` and ``settings``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mtinv.cli import _options as o
from mtinv.cli._trigger import queue_event


def serve(config: o.ServiceConfig) -> None:
    """Run unattended: take triggers, solve and publish."""
    import logging
    import signal
    import threading

    from mtinv.settings import load_settings

    chosen, stop = load_settings(config), threading.Event()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("mtinv").setLevel(logging.INFO)
    from mtinv.service import serve as run

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    run(chosen, stop)


def trigger(
    config: o.ServiceConfig,
    words: Annotated[
        list[str] | None,
        Argument(
            metavar="EVENT",
            help="An event file, - for standard input, or scalert's five arguments.",
        ),
    ] = None,
    again: Annotated[bool, Option("--again", help="Run it even if it is a repeat.")] = False,
) -> None:
    """Queue an event for the service, which need not be running."""
    queue_event(config, words or [], again)


def status(
    config: o.ServiceConfig,
    last: Annotated[int, Option(metavar="N", min=0, help="How many events to list.")] = 20,
    as_json: o.Json = False,
) -> None:
    """Show the queue, failures and latencies.

    Exits 0 if all is well, 1 if something has failed or is stuck, and 2 if the service is down.
    """
    import json

    from mtinv.service import status as read_status
    from mtinv.service import status_text
    from mtinv.settings import load_settings

    report = read_status(load_settings(config).service.output, last)
    print(json.dumps(report, indent=1) if as_json else status_text(report))
    raise Exit(report["exit_code"])


def publish(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result folder of mtinv invert.")],
    config: o.ServiceConfig,
    withdraw: Annotated[
        bool, Option("--withdraw", help="Take the event off the site instead.")
    ] = False,
) -> None:
    """Put a rerun on the site as a reviewed version."""
    from mtinv.api import read_result
    from mtinv.service import publish_review
    from mtinv.settings import load_settings

    page, problems = publish_review(read_result(folder), load_settings(config), withdraw)
    print(f"{'Withdrawn' if withdraw else 'Published'}: {page}", *problems, sep="\n")
    raise Exit(1 if problems else 0)


def settings(
    service: Annotated[
        bool, Option("--service", help="Print an example for mtinv serve instead.")
    ] = False,
    classic: Annotated[
        bool, Option("--classic", help="Print what differs under --method classic instead.")
    ] = False,
) -> None:
    """Print every setting, with its default and the reason for it."""
    from mtinv.settings import CONFIGS

    name = "service" if service else "classic" if classic else "defaults"
    print((CONFIGS / f"{name}.toml").read_text("utf-8"), end="")
