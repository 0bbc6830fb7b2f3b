"""Options that several commands share, and the reading of their values."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from greens.text import to_number
from mtinv.base import InputError, share_new_files

if TYPE_CHECKING:
    from mtinv.settings import Settings

_LINE_EVERY_S = 10

_MAX_VALUES = 10_000
_SOURCE = "A file, folder, glob, SDS archive, server or data centre, such as IGN. May repeat."

EventArgument = Annotated[
    str,
    Argument(
        metavar="EVENT", help="QuakeML, SeisComP XML, FDSN text, CSV, or TIME,LAT,LON,DEPTH,MAG."
    ),
]
EventId = Annotated[
    str | None, Option("--id", metavar="ID", help="The event to take from a file of several.")
]
Waveforms = Annotated[
    list[str] | None,
    Option(metavar="SOURCE", help=f"Records in any format that ObsPy reads. {_SOURCE}"),
]
Stations = Annotated[
    list[str] | None,
    Option(metavar="SOURCE", help="Station metadata, likewise; by default the waveforms' service."),
]
Model = Annotated[
    str | None, Option(metavar="NAME|FILE", help="The velocity model; by default the region's.")
]
Config = Annotated[
    Path | None, Option(metavar="FILE", help="Settings that differ from the defaults.")
]
ServiceConfig = Annotated[Path, Option(metavar="FILE", help="The service's settings.")]
Units = Annotated[
    str | None,
    Option(metavar="m|m/s|cm/s|...", help="The records are ground motion in these units."),
]
Band = Annotated[str | None, Option(metavar="LOW,HIGH", help="The band in Hz.")]
Depths = Annotated[
    str | None, Option(metavar="KM", help="Depths to search: 3,6,9 or FIRST:LAST:STEP.")
]
Use = Annotated[
    list[str] | None, Option(metavar="STA[:ZRT],...", help="Only these stations and components.")
]
Exclude = Annotated[list[str] | None, Option(metavar="STA[:ZRT],...", help="Leave these out.")]
Source = Annotated[str | None, Option(metavar="deviatoric|full|dc", help="The kind of tensor.")]
Method = Annotated[
    str | None,
    Option(metavar="multiband|classic", help="A band and weight for each trace, or one for all."),
]
Reviewer = Annotated[str, Option(metavar="NAME", help="Who reviewed it; not public.")]
Reason = Annotated[str, Option(metavar="TEXT", help="Why; not public.")]
MwAlone = Annotated[bool, Option("--mw-alone", help="Publish the Mw, and withhold the mechanism.")]
Override = Annotated[
    bool, Option("--override", help="Publish against the criteria, as the page then says.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def number(text: str, flag: str) -> float:
    value = to_number(text)
    if value is None:
        raise InputError(f"{flag}: {text!r} is not a number")
    return value


def numbers(text: str, flag: str) -> list[float]:
    """Values between commas, each a number or FIRST:LAST:STEP with the last included."""
    values = []
    for part in text.split(","):
        ends = [number(word, flag) for word in part.split(":")]
        if len(ends) == 1:
            values += ends
        elif (
            len(ends) != 3
            or ends[2] <= 0
            or not 0 <= (steps := (ends[1] - ends[0]) / ends[2]) < _MAX_VALUES
        ):
            raise InputError(
                f"{flag}: {part!r} is not a rising FIRST:LAST:STEP of under {_MAX_VALUES} values"
            )
        else:
            values += [round(ends[0] + i * ends[2], 6) for i in range(int(steps + 1e-9) + 1)]
    return values


def words(values: list[str]) -> list[str]:
    return [word.strip() for value in values for word in value.split(",") if word.strip()]


def pairs(values: list[str], flag: str, convert: Callable[[str], Any]) -> dict[str, Any]:
    split = [value.partition("=") for value in values]
    for name, equals, value in split:
        if not (name and equals and value):
            raise InputError(f"{flag}: {name + equals + value!r} is not STATION=VALUE")
    return {name: convert(value) for name, _, value in split}


def manual_choices(**flags: Any) -> dict[str, Any]:
    """The flags that were given, as ``invert`` takes them. ``auto`` undoes a stored choice."""
    readers: dict[str, Callable[[Any], Any]] = {
        "band_hz": lambda text: numbers(text, "--band"),
        "depths_km": lambda text: numbers(text, "--depths"),
        "half_duration_s": lambda text: number(text, "--half-duration"),
        "centroid_km": lambda text: numbers(text, "--centroid"),
        "use": words,
        "exclude": words,
        "include": words,
        "epicentre": lambda text: numbers(text, "--epicentre"),
        "magnitude": lambda text: number(text, "--magnitude"),
        "shifts_s": lambda values: pairs(
            words(values), "--shift", lambda text: number(text, "--shift")
        ),
        "weights": lambda values: pairs(
            words(values), "--weight", lambda text: number(text, "--weight")
        ),
    }
    return {
        name: None if value in ("auto", ["auto"]) else readers.get(name, lambda same: same)(value)
        for name, value in flags.items()
        if value not in (None, [])
    }


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Gives a function of the share done. The bar appears on standard error at its first call."""
    if not sys.stderr.isatty():
        yield _progress_lines(description)
        return
    with ExitStack() as stack:
        bars: list[Any] = []

        def advance(share: float) -> None:
            if not bars:
                from rich.console import Console
                from rich.markup import escape
                from rich.progress import Progress

                bars.append(stack.enter_context(Progress(console=Console(stderr=True))))
                bars[0].add_task(escape(description), total=1)
            bars[0].update(bars[0].task_ids[0], completed=share)

        yield advance


def _progress_lines(description: str) -> Callable[[float], None]:
    """For a log, in which a bar would show only at its end."""
    due, said = 0.0, 0.0

    def advance(share: float) -> None:
        nonlocal due, said
        if time.monotonic() >= due or said < 1 <= share:
            print(f"{description}: {share:.0%}", file=sys.stderr, flush=True)
            due, said = time.monotonic() + _LINE_EVERY_S, share

    return advance


def show_waits() -> None:
    """Say on standard error what a first run is waiting for: the compiler, or a library."""
    from greens.compiling import before_compiling
    from mtinv.earth import PROCESS

    notice = "Compiling the numerical kernels. This takes some seconds, once after installing."
    before_compiling(lambda: print(notice, file=sys.stderr, flush=True))
    PROCESS.reporter = progress_bar


def service_settings(config: Path) -> "Settings":
    """Load them for a command that writes to the service's output, which others may share."""
    from mtinv.settings import load_settings

    settings = load_settings(config)
    share_new_files(settings.service.output)
    return settings
