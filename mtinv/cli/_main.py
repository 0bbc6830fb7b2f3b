"""The ``mtinv`` command: its subcommands, and how errors reach the user."""

import os
import sys
from typing import Annotated

import typer

from greens._errors import GreensError
from mtinv._errors import InputError
from mtinv._version import __version__
from mtinv.cli import _batch, _checks, _greens, _invert, _service

UNUSABLE_INPUT, INTERNAL_ERROR = 2, 3

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mtinv {__version__}")
        raise typer.Exit


@app.callback()
def _mtinv(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Regional moment tensors from three-component waveforms."""


for _command in (
    *(_invert.demo, _invert.invert, _batch.batch),
    *(_service.serve, _service.trigger, _service.status, _service.publish, _service.settings),
    *(_checks.magnitude, _checks.fit_duration, _checks.polarity),
):
    # scalert may pass a negative magnitude, which looks like an option.
    app.command(context_settings={"ignore_unknown_options": _command is _service.trigger})(_command)
app.add_typer(_greens.app, name="greens")


def main() -> None:
    # Before NumPy loads: BLAS threads that would only idle take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="mtinv")
    except Exception as error:
        if os.environ.get("MTINV_DEBUG"):
            raise
        code, message = UNUSABLE_INPUT, str(error)
        if isinstance(error, OSError):
            message = ": ".join(map(str, filter(None, (error.filename, error.strerror)))) or message
        elif not isinstance(error, InputError | GreensError):
            code = INTERNAL_ERROR
            message = f"internal error, {type(error).__name__}: {error} (MTINV_DEBUG=1 shows where)"
        print(f"mtinv: {message}", file=sys.stderr)
        sys.exit(code)
