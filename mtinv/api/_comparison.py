"""One event in several velocity models, on the same traces and band."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtinv.api._held import same_data
from mtinv.api._invert import rerun
from mtinv.api._result import Result, read_result
from mtinv.base import InputError, safe_name, write_atomic
from mtinv.earth import ModelSource
from mtinv.formats import csv_line
from mtinv.source import kagan_angle

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """One event in several velocity models, as `compare_models` returns it.

    Attributes
    ----------
    results : dict of str to Result
        By the name of the model.
    """

    results: dict[str, Result]

    def table(self) -> list[dict[str, Any]]:
        """A row for each model. ``kagan_deg`` is from the first model's mechanism."""
        first = next(iter(self.results.values())).solution.tensor
        return [
            {
                "model": name,
                "status": (s := result.solution).status,
                "variance_reduction": round(s.variance_reduction or 0, 1),
                "depth_km": s.depth_km,
                "mw": round(s.mw or 0, 2),
                **{
                    angle: round(value)
                    for angle, value in s.tensor.nodal_planes[0]._asdict().items()
                },
                "dc_percent": round(s.tensor.percent["dc"]),
                "kagan_deg": round(kagan_angle(first, s.tensor), 1),
                "score": round(s.score or 0),
            }
            for name, result in self.results.items()
        ]

    def summary(self) -> str:
        """Give the table as aligned text."""
        rows = self.table()
        cells = [list(rows[0]), *([str(value) for value in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)

    __repr__ = summary

    def plot(self) -> "Figure":
        """The mechanisms, the fit against depth, and the fit at each station."""
        from mtinv.figures import plot_models

        return plot_models({name: result.solution for name, result in self.results.items()})

    def save(self, folder: str | Path, *, figures: bool = True) -> None:
        """``comparison.csv``, ``comparison.png``, and a result folder for each under ``models``."""
        folder, rows = Path(folder).expanduser(), self.table()
        for name, result in self.results.items():
            result.save(folder / "models" / safe_name(name), figures=figures)
        write_atomic(
            folder / "comparison.csv",
            "".join(map(csv_line, [rows[0], *(r.values() for r in rows)])),
        )
        if figures:
            from mtinv.figures import png

            write_atomic(folder / "comparison.png", png(self.plot()))


def compare_models(earlier: Result | str | Path, models: Sequence[ModelSource]) -> Comparison:
    """Rerun a result in each of several models, with the same windows, weights and duration.

    Parameters
    ----------
    earlier : Result, str or path
        A result with a tensor, or its folder.
    models : sequence of str, path or greens.VelocityModel
        Names, model files or libraries.

    Returns
    -------
    Comparison
    """
    base = earlier if isinstance(earlier, Result) else read_result(earlier)
    s = base.solution
    if not s.used_stations or not models or isinstance(models, str):
        raise InputError("a comparison needs a result with a tensor, and a list of models")
    results: dict[str, Result] = {}
    for number, model in enumerate(models, 1):
        result = rerun(base, model=model, **same_data(s))
        name = result.solution.model.name
        results[f"{name}-{number}" if name in results else name] = result
    return Comparison(results)
