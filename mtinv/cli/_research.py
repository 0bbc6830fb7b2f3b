"""``mtinv figure`` and ``mtinv compare``: figures for a paper, and tests of alternatives."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mtinv.base import InputError
from mtinv.cli import _options as o

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mtinv import MomentTensor, Solution

_FIGURES = ("ball", "map", "fits", "depth", "source-type")
_FORMATS = ("pdf", "svg", "png")
_DPI = 300

Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Format = Annotated[str, Option("--format", metavar="pdf|svg|png", help="Of the figures.")]
Width = Annotated[float, Option(min=20, max=1000, metavar="MM", help="Of each figure.")]


def _check_format(ending: str) -> None:
    if ending not in _FORMATS:
        raise InputError(f"--format is pdf, svg or png, not {ending!r}")


def _usual_out(folder: Path) -> Path:
    return (folder if folder.is_dir() else folder.parent) / "figures"


def _write(figure: "Figure", path: Path, width_mm: float | None) -> None:
    import matplotlib

    if width_mm:
        figure.set_size_inches(*figure.get_size_inches() * width_mm / 25.4 / figure.get_figwidth())
    path.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse fonts of type 3
        figure.savefig(path, dpi=_DPI)
    print(f"Wrote {path}")


def figure(
    folder: Folder,
    names: Annotated[
        list[str] | None,
        Argument(metavar="[NAME]...", help=f"Of {', '.join(_FIGURES)}; by default all."),
    ] = None,
    ending: Format = "pdf",
    band: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="Draw the fits in this band, in Hz.")
    ] = None,
    width: Width = 85,
    language: Annotated[str, Option(metavar="en|es", help="Of the labels.")] = "en",
    out: Annotated[Path | None, Option(metavar="DIR", help="By default DIR/figures.")] = None,
) -> None:
    """Draw a result's figures separately, at the width of a journal's column."""
    _check_format(ending)
    for name in set(names or ()) - set(_FIGURES):
        raise InputError(f"there is no figure {name!r}; these are: {', '.join(_FIGURES)}")
    band_hz = o.numbers(band, "--band") if band else None
    import mtinv

    o.show_waits()
    result = mtinv.read_result(folder)
    words: dict[str, Any] = {"language": language}
    plots: dict[str, Callable[[], Figure]] = {
        "ball": lambda: mtinv.plot_ball(result),
        "map": lambda: mtinv.plot_map(result, **words),
        "fits": lambda: mtinv.plot_fits(result, band_hz=band_hz, **words),
        "depth": lambda: mtinv.plot_depths(result, **words),
        "source-type": lambda: mtinv.plot_source_type(result, **words),
    }
    out = out or _usual_out(folder)
    for name in names or _FIGURES:
        stem = f"fits-{band_hz[0]:g}-{band_hz[-1]:g}Hz" if name == "fits" and band_hz else name
        _write(plots[name](), out / f"{stem}.{ending}", width)


def compare(
    folder: Folder,
    model: Annotated[
        list[str] | None, Option(metavar="NAME|FILE", help="A velocity model. Give two or more.")
    ] = None,
    source: Annotated[
        list[str] | None, Option(metavar="dc,deviatoric,full", help="Two or more source types.")
    ] = None,
    mechanism: Annotated[
        str | None,
        Option(metavar="S/D/R|FILE", help="Strike, dip and rake; or QuakeML, NDK or a table."),
    ] = None,
    ending: Format = "pdf",
    out: Annotated[Path | None, Option(metavar="DIR", help="By default DIR/figures.")] = None,
) -> None:
    """Fit other models, source types or a given mechanism to a result's windows.

    It says whether each predicts the stations better than the first, by more than chance.
    """
    _check_format(ending)
    if not (model or source or mechanism):
        raise InputError("give --model, --source or --mechanism")
    import mtinv

    o.show_waits()
    result = mtinv.read_result(folder)
    found: dict[str, mtinv.Comparison | mtinv.MechanismFit] = {}
    if model:
        found["models"] = mtinv.compare_models(result, model)
    if source:
        found["sources"] = mtinv.compare_sources(result, o.words(source))
    if mechanism:
        found["mechanism"] = mtinv.fit_mechanism(result, _mechanism(mechanism, result.solution))
    out = out or _usual_out(folder)
    for name, one in found.items():
        print(one.summary())
        _write(one.plot(), out / f"{name}.{ending}", None)


def _mechanism(text: str, ours: "Solution") -> "MomentTensor | list[float]":
    """A file may hold a whole catalogue, in which this event is then looked for."""
    if not Path(text).exists():
        if len(parts := text.replace(",", "/").split("/")) != 3:
            raise InputError(f"--mechanism: {text!r} is neither a file nor STRIKE/DIP/RAKE")
        return [o.number(part, "--mechanism") for part in parts]
    from mtinv.batch import Entry, match_entries, read_reference

    entries = [entry for entry in read_reference(Path(text)) if entry.tensor]
    matched = [other for _, other in match_entries([Entry(ours.event, None, None)], entries)]
    if not matched or matched[0].tensor is None:
        raise InputError(f"{text}: no mechanism with this event's ID, or its time and place")
    return matched[0].tensor
