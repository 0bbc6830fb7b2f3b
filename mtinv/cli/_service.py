"""``mtinv serve``, ``trigger``, ``status``, ``publish`` and ``settings``."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mtinv._errors import InputError
from mtinv.cli import _options as o


def serve(config: o.ServiceConfig) -> None:
    """Run unattended: take triggers, solve and publish."""
    import logging
    import signal
    import threading

    from mtinv._settings import load_settings

    chosen, stop = load_settings(config), threading.Event()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("mtinv").setLevel(logging.INFO)
    from mtinv.service._serve import serve as run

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
    from mtinv._settings import load_settings
    from mtinv.records._event_forms import parse_catalogue
    from mtinv.records._events import read_catalogue
    from mtinv.service._intake import submit_all
    from mtinv.service._queue import Queue

    event, queue = words or ["-"], Queue(load_settings(config).service.output)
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
    news = submit_all(queue, catalogue, again)
    for event_id, is_news in news.items():
        print(f"{event_id}: {'queued' if is_news else 'nothing new'}")
    if catalogue.problems or not news:
        raise InputError("\n".join(catalogue.problems) or f"{event[0]}: no event")


def status(
    config: o.ServiceConfig,
    last: Annotated[int, Option(metavar="N", min=0, help="How many events to list.")] = 20,
    as_json: o.Json = False,
) -> None:
    """Show the queue, failures and latencies.

    Exits 0 if all is well, 1 if something has failed or is stuck, and 2 if the service is down.
    """
    import json

    from mtinv._settings import load_settings
    from mtinv.service import _status

    report = _status.status(load_settings(config).service.output, last)
    print(json.dumps(report, indent=1) if as_json else _status.status_text(report))
    raise Exit(report["exit_code"])


def publish(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result folder of mtinv invert.")],
    config: o.ServiceConfig,
    withdraw: Annotated[
        bool, Option("--withdraw", help="Take the event off the site instead.")
    ] = False,
) -> None:
    """Put a rerun on the site as a reviewed version."""
    from mtinv._result import read_result
    from mtinv._settings import load_settings
    from mtinv.service._announce import publish_review

    page, problems = publish_review(read_result(folder), load_settings(config), withdraw)
    print(f"{'Withdrawn' if withdraw else 'Published'}: {page}", *problems, sep="\n")
    raise Exit(1 if problems else 0)


def settings(
    service: Annotated[
        bool, Option("--service", help="Print an example for mtinv serve instead.")
    ] = False,
) -> None:
    """Print every setting, with its default and the reason for it."""
    from mtinv._settings import CONFIGS

    print((CONFIGS / ("service.toml" if service else "defaults.toml")).read_text("utf-8"), end="")
