"""``mtinv review``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mtinv.cli import _options as o


def review(
    folder: Annotated[
        Path | None,
        Argument(metavar="[DIR]", help="A result folder, or the output of a batch or a service."),
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="The service's settings: its events and its site.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")] = 0,
) -> None:
    """Open the review desk, on which a solution is corrected and published in a browser."""
    from mtinv.desk import Server

    o.show_waits()
    server = Server(folder, config, port)
    print(
        f"Open {server.address}\n"
        f"From another machine, first: ssh -L {server.port}:127.0.0.1:{server.port} THIS_HOST\n"
        "Whoever has that address can publish. Ctrl+C stops the desk.",
        flush=True,
    )
    server.run()
