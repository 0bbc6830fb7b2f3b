"""The commands that run the service, rehearse it and look after its site."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mtinv.base import InputError
from mtinv.cli import _options as o
from mtinv.cli._event import review
from mtinv.cli._trigger import queue_event


def serve(
    config: o.ServiceConfig,
    check: Annotated[
        bool, Option("--check", help="Only try the set-up. Exits 1 if anything fails.")
    ] = False,
    trigger_user: Annotated[
        str | None, Option(metavar="NAME", help="With --check: the user that scalert runs as.")
    ] = None,
) -> None:
    """Run unattended: take triggers, solve and publish."""
    import logging
    import signal
    import threading

    if check:
        from mtinv.service import check_set_up

        has_failed = False
        for finding in check_set_up(config, trigger_user):
            print(finding, flush=True)
            has_failed |= finding.has_failed
        raise Exit(int(has_failed))
    if trigger_user:
        raise InputError("--trigger-user goes with --check")
    chosen, stop = o.service_settings(config), threading.Event()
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
            help="An event file, an ID, - for standard input, or scalert's five arguments.",
        ),
    ] = None,
    again: Annotated[bool, Option("--again", help="Run it even if it is a repeat.")] = False,
    force: Annotated[bool, Option("--force", help="Run it even if it is too small.")] = False,
) -> None:
    """Queue an event for the service, which need not be running."""
    queue_event(config, words or [], again, force)


def status(
    config: o.ServiceConfig,
    last: Annotated[int, Option(metavar="N", min=0, help="How many events to list.")] = 20,
    as_json: o.Json = False,
    prometheus: Annotated[bool, Option("--prometheus", help="Print Prometheus text.")] = False,
) -> None:
    """Show the queue, failures and latencies.

    Exits 0 if all is well, 1 if something has failed or is stuck, and 2 if the service is down.
    """
    import json

    from mtinv.service import prometheus_text, status_text
    from mtinv.service import status as read_status
    from mtinv.settings import load_settings

    chosen = load_settings(config)
    report = read_status(chosen.service.output, last, chosen)
    text = prometheus_text if prometheus else status_text
    print(json.dumps(report, indent=1) if as_json else text(report))
    raise Exit(report["exit_code"])


def publish(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result folder of mtinv invert.")],
    config: o.ServiceConfig,
    withdraw: Annotated[
        bool, Option("--withdraw", help="Take the event off the site instead.")
    ] = False,
    reviewer: o.Reviewer = "",
    reason: o.Reason = "",
    override: o.Override = False,
    mw_alone: o.MwAlone = False,
) -> None:
    """Put a rerun on the site as a reviewed version."""
    from mtinv.api import read_result

    review(read_result(folder), config, withdraw, reviewer, reason, override, mw_alone)


def render(config: o.ServiceConfig) -> None:
    """Render the whole site again. The service may go on meanwhile."""
    from greens.threads import cores
    from mtinv.site import Archive

    chosen = o.service_settings(config)
    archive = Archive(chosen.service.output, chosen)
    with o.progress_bar("Events") as progress:
        problems = archive.recover(everything=True, progress=progress, processes=cores())
    print(f"Wrote {archive.site.folder}", *problems, sep="\n")
    raise Exit(1 if problems else 0)


def replay(
    catalogues: Annotated[
        list[str], Argument(metavar="CATALOGUE...", help="Files of events, or event queries.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder.")] = Path("mtinv-replay"),
    waveforms: o.Waveforms = None,
    stations: o.Stations = None,
    config: o.Config = None,
    model: o.Model = None,
    speed: Annotated[
        float, Option(min=1, metavar="TIMES", help="While it waits; 1 is real time.")
    ] = float("inf"),
    trigger_delay: Annotated[
        float, Option(min=0, metavar="S", help="From the origin to the locator's report.")
    ] = 60,
    telemetry_delay: Annotated[
        float, Option(min=0, metavar="S", help="Until a sample can be read.")
    ] = 5,
) -> None:
    """Rehearse: play a catalogue and its archive through the service, and time each page."""
    from mtinv.inputs.events import read_catalogue
    from mtinv.service import replay as play
    from mtinv.settings import load_settings

    chosen = load_settings(config)
    if model:
        world = [[-180, -90], [180, -90], [180, 90], [-180, 90]]
        chosen = load_settings(chosen, regions=[{"name": "all", "model": model, "polygon": world}])
    found = [read_catalogue(one, chosen.fdsn) for one in catalogues]
    if problems := [problem for one in found for problem in one.problems]:
        raise InputError("\n".join(problems[:10]))
    events = [event for one in found for event in one.events]
    sources = (waveforms or chosen.service.waveforms, stations or chosen.service.stations)
    with o.progress_bar("Events") as progress:
        rows = play(events, *sources, chosen, out, speed, trigger_delay, telemetry_delay, progress)
    print(f"{'Event':24}{'state':13} pages  first, s tensor, s  final, s    Mw")
    for row in rows:
        name, state, count, *numbers, _ = ("" if cell is None else cell for cell in row.values())
        cells = "".join(f"{cell:>{width}}" for cell, width in zip(numbers, (10, 10, 10, 6)))
        print(f"{name:23} {state:13}{count:6}{cells}")
    print(f"Seconds are from the origin. Wrote {out / 'replay.csv'} and the site {out / 'site'}")


def settings(
    common: Annotated[
        bool, Option("--common", help="Print only those that an operator is likely to change.")
    ] = False,
    service: Annotated[
        bool, Option("--service", help="Print an example for mtinv serve instead.")
    ] = False,
    classic: Annotated[
        bool, Option("--classic", help="Print what differs under --method classic instead.")
    ] = False,
) -> None:
    """Print every setting, with its default and the reason for it."""
    from mtinv.settings import CONFIGS

    name = "service" if service else "classic" if classic else "common" if common else "defaults"
    print((CONFIGS / f"{name}.toml").read_text("utf-8"), end="")
