"""One event in several velocity models or source types, on the same windows and weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from mtinv.api._invert import with_choices
from mtinv.api._plots import COLUMN_IN
from mtinv.api._result import Result, as_result
from mtinv.appraisal import chance_of_difference
from mtinv.base import InputError, safe_name, write_atomic
from mtinv.earth import GreensSource, Models, ModelSource
from mtinv.formats import csv_line
from mtinv.pipeline import refit
from mtinv.settings import Settings
from mtinv.solution import Solution, stored_settings
from mtinv.source import kagan_angle

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

_SIGNIFICANT = 0.05
_FEWEST_STATIONS = 6  # with which the test can pass that
_BALL_IN = 1.1


def _predicted(s: Solution) -> list[float]:
    return [one.predicted_variance_reduction or 0 for one in s.stations if one.windows]


def verdict_words(name: str, other: str, gain: float, p_value: float, stations: int) -> str:
    """Say whether one predicts the stations better than the other, by more than chance."""
    side = "better" if gain >= 0 else "worse"
    if stations < _FEWEST_STATIONS:
        chance = f"{stations} stations are too few to tell that from chance"
    else:
        extent = "more than" if p_value < _SIGNIFICANT else "within"
        chance = f"that is {extent} chance (p = {p_value:.3g})"
    return (
        f"{name} predicts the stations {abs(gain):.1f} points of VR {side} than {other}; {chance}."
    )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several fits to the same windows, as `compare_models` and `compare_sources` return them.

    Attributes
    ----------
    results : dict of str to Result
        By the name of the model or of the source type.
    """

    results: dict[str, Result]

    def table(self) -> list[dict[str, Any]]:
        """Give a row for each result.

        ``kagan_deg`` is from the first one's mechanism. ``predicted_vr`` is the stations' mean
        variance reduction, each as the others predict it. ``p_value`` is the chance that it would
        differ so much from the first one's, if neither were the better.
        """
        first = next(iter(self.results.values())).solution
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
                "kagan_deg": round(kagan_angle(first.tensor, s.tensor), 1),
                "score": round(s.score or 0),
                "predicted_vr": round(fmean(_predicted(s)), 1),
                "p_value": round(chance_of_difference(_predicted(s), _predicted(first)), 4),
            }
            for name, result in self.results.items()
        ]

    def summary(self) -> str:
        """Give the table as aligned text."""
        rows = self.table()
        cells = [list(rows[0]), *([str(value) for value in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells)]
        lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
        first, count = rows[0], len(_predicted(next(iter(self.results.values())).solution))
        for row in rows[1:]:
            gain = row["predicted_vr"] - first["predicted_vr"]
            lines.append(verdict_words(row["model"], first["model"], gain, row["p_value"], count))
        return "\n".join(lines)

    __repr__ = summary

    def plot(self, ax: "Axes | FigureBase | None" = None) -> "Figure":
        """Draw the mechanisms, the models' profiles, the fit against depth and at each station.

        It takes a figure or the place of a subplot's axes, or else makes a figure.
        """
        from mtinv.figures import plot_models

        solutions = {name: result.solution for name, result in self.results.items()}
        return plot_models(solutions, ax, max(COLUMN_IN, _BALL_IN * len(solutions)))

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

            write_atomic(folder / "comparison.png", png(self.plot(), dpi=220))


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
    base = _with_windows(earlier, models)
    own, settings = Models.of_solution(base.solution), stored_settings(base.solution)
    results: dict[str, Result] = {}
    for number, model in enumerate(models, 1):
        result = _refitted(base, replace(own, main=GreensSource.of(model)), settings)
        name = result.solution.model.name
        results[f"{name}-{number}" if name in results else name] = result
    return Comparison(results)


def compare_sources(
    earlier: Result | str | Path, sources: Sequence[str] = ("dc", "deviatoric", "full")
) -> Comparison:
    """Fit several types of source to a result's windows, with the same weights and duration.

    A type with more unknowns always fits better. It predicts better only if the source needs them.

    Parameters
    ----------
    earlier : Result, str or path
        A result with a tensor, or its folder.
    sources : sequence of {"dc", "deviatoric", "full"}
        Each is tested against the first.

    Returns
    -------
    Comparison
    """
    base = _with_windows(earlier, sources)
    models, settings = Models.of_solution(base.solution), stored_settings(base.solution)
    chosen = {name: with_choices(settings, {"source": name}) for name in sources}
    return Comparison({name: _refitted(base, models, own) for name, own in chosen.items()})


def _with_windows(earlier: Result | str | Path, cases: Sequence[object]) -> Result:
    base = as_result(earlier)
    if not base.solution.used_stations or not cases or isinstance(cases, str):
        raise InputError("a comparison needs a result with a tensor, and a list of what to compare")
    return base


def _refitted(base: Result, models: Models, settings: Settings) -> Result:
    """Trimmed windows stay out of the fit but in the cross-validation, which is thus fair."""
    return Result(refit(base.solution, base._records, models, settings, hold=False), base._records)
