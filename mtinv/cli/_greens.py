"""``mtinv greens``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from mtinv.cli import _options as o

app = Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Build, describe and export Green's functions.",
)

ModelArgument = Annotated[
    str, Argument(metavar="NAME|FILE", help="iberia, canarias, a model file or a library.")
]
_LIST = "40,85 or FIRST:LAST:STEP."


@app.command()
def build(
    model: ModelArgument,
    out: Annotated[
        Path | None, Option(metavar="FILE.h5", help="Where to write; by default the cache.")
    ] = None,
    distances: Annotated[str, Option(metavar="KM", help=_LIST)] = "40:800:5",
    depths: Annotated[str, Option(metavar="KM", help=_LIST)] = "0:150:3",
) -> None:
    """Compute a library."""
    import greens
    from mtinv.earth import load_model

    o.show_waits()
    crust = load_model(model)
    grid = greens.Grid(
        tuple(o.numbers(distances, "--distances")), tuple(o.numbers(depths, "--depths"))
    )
    with o.progress_bar(f"Building the {crust.name} library") as progress:
        if out:
            library = greens.build_library(crust, out, grid, progress=progress)
        else:
            library = greens.cached_library(crust, grid, progress=progress)
            library.verify()
    print(*crust.notes, f"The library is {library.path}", sep="\n")


@app.command()
def info(model: ModelArgument) -> None:
    """Describe a library and check it. A model's library is built first if need be."""
    from greens import COLUMNS
    from mtinv.earth import GreensSource

    o.show_waits()
    library = GreensSource.of(model, for_many_events=True).library()
    library.verify()
    print(f"{'file':16}{library.path} ({library.path.stat().st_size / 1e6:.0f} MB, checksums good)")
    for name, value in library.info().items():
        print(f"{name:16}{value}")
    for name, values in vars(library.grid).items():
        print(f"{name:16}{len(values)} from {values[0]:g} to {values[-1]:g}")
    print("\n" + "".join(f"{name:>15}" for name in COLUMNS))
    for layer in library.model.layers:
        print("".join(f"{value:15g}" for value in layer))
    for note in library.model.notes:
        print(note)


@app.command()
def export(
    model: ModelArgument,
    depths: Annotated[str, Option(metavar="KM", help=_LIST)],
    distances: Annotated[str, Option(metavar="KM", help=_LIST)],
    out: Annotated[Path, Option(metavar="DIR", help="Where to write.")] = Path(),
) -> None:
    """Write SAC files such as 9km_85km.ZSS, in cm for a step of 1e20 dyn cm, with CPS's signs."""
    import greens
    from mtinv.earth import GreensSource

    crust = GreensSource.of(model)
    grid = (o.numbers(distances, "--distances"), o.numbers(depths, "--depths"))
    functions = crust.library().get(*grid) if crust.file else greens.compute(crust.model, *grid)
    print(
        *crust.model.notes,
        f"Wrote {len(greens.export_sac(functions, out))} files to {out}",
        sep="\n",
    )
