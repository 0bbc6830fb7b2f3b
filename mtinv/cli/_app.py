"""The subcommands of ``mtinv``."""

from typing import Annotated

import typer

from mtinv.base import __version__
from mtinv.cli import _batch, _checks, _event, _greens, _invert, _research, _review, _service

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
    *(_invert.demo, _invert.invert, _review.review, _batch.batch),
    *(_research.figure, _research.compare),
    *(_service.serve, _service.trigger, _service.status, _service.publish, _service.replay),
    *(_service.render, _service.settings),
    *(_checks.magnitude, _checks.fit_duration, _checks.polarity),
):
    # scalert may pass a negative magnitude, which looks like an option.
    app.command(context_settings={"ignore_unknown_options": _command is _service.trigger})(_command)
app.add_typer(_event.app, name="event")
app.add_typer(_greens.app, name="greens")
