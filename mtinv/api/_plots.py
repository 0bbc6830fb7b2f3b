"""Separate figures of a result, each legible at the width of a journal's column."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import mtinv.figures as figures
from mtinv.api._invert import with_choices
from mtinv.api._result import Result, ResultSource, as_result
from mtinv.api._waveforms import Waveforms
from mtinv.base import InputError
from mtinv.formats import Words
from mtinv.solution import Solution, read_solution, stored_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

Language = Literal["en", "es"]
COLUMN_IN = 85 / 25.4


def _with_tensor(source: "ResultSource | Solution") -> Solution:
    solution = source.solution if isinstance(source, Result) else source
    solution = solution if isinstance(solution, Solution) else read_solution(solution)
    _ = solution.tensor  # its error says why there is none
    return solution


def _words(language: str) -> Words:
    if language not in ("en", "es"):
        raise InputError(f"the language is en or es, not {language!r}")
    return Words(language)


def plot_ball(result: "ResultSource | Solution", ax: "Axes | FigureBase | None" = None) -> "Figure":
    """Draw the beach ball, with its planes, axes, first motions and samples of the posterior.

    Parameters
    ----------
    result : Result, Solution, str or path
        Or the folder of one. A solution that is not valid is drawn in grey.
    ax : Matplotlib Axes or Figure, optional
        Where to draw. By default, on a new figure that is 85 mm wide.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return figures.plot_scene(figures.ball_of(_with_tensor(result), 280), ax, COLUMN_IN)


def plot_map(
    result: "ResultSource | Solution",
    ax: "Axes | FigureBase | None" = None,
    *,
    language: Language = "en",
) -> "Figure":
    """Draw the epicentre and the stations. A used station's area shows its share of the fit.

    Parameters
    ----------
    result, ax
        As for `plot_ball`.
    language : {"en", "es"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    scene = figures.station_map(_with_tensor(result), _words(language), (figures.COLUMN, 320))
    return figures.plot_scene(scene, ax, COLUMN_IN)


def plot_fits(
    result: ResultSource,
    ax: "Axes | FigureBase | None" = None,
    *,
    band_hz: Sequence[float] | None = None,
    language: Language = "en",
) -> "Figure":
    """Draw the records against the synthetics: as the fit weighs them, or in one band.

    Parameters
    ----------
    result : Result, str or path
        Or its folder.
    ax, language
        As for `plot_map`.
    band_hz : (float, float), optional
        Any band, fitted or not. The tensor and the shifts stay the solution's.

    Returns
    -------
    matplotlib.figure.Figure
    """
    result, words = as_result(result), _words(language)
    s = _with_tensor(result)
    if band_hz is None:
        s = result._with_all_bands().solution
        scene = figures.fits_column(figures.weighted_rows(s), words, figures.scale_words(s, words))
    else:
        band = with_choices(stored_settings(s), {"band_hz": band_hz}).manual.band_hz
        assert band
        traces = Waveforms(s, result._records, band).traces(s, unused_only=False)
        caption = words["in_band"].format(words.band(band))
        scene = figures.fits_column(figures.band_rows(s, traces), words, caption)
    return figures.plot_scene(scene, ax, COLUMN_IN)


def plot_depths(
    result: "ResultSource | Solution",
    ax: "Axes | FigureBase | None" = None,
    *,
    language: Language = "en",
) -> "Figure":
    """Draw the fit, Mw and the double couple's share against the depths that matter.

    Parameters
    ----------
    result, ax, language
        As for `plot_map`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    scene = figures.depth_plot(_with_tensor(result), _words(language), figures.COLUMN, 360)
    return figures.plot_scene(scene, ax, COLUMN_IN)


def plot_source_type(
    result: "ResultSource | Solution",
    ax: "Axes | FigureBase | None" = None,
    *,
    language: Language = "en",
) -> "Figure":
    """Draw the tensor and samples of its posterior on the lune of Tape and Tape (2012).

    Parameters
    ----------
    result, ax, language
        As for `plot_map`. Only a full tensor can leave the lune's equator.

    Returns
    -------
    matplotlib.figure.Figure
    """
    scene = figures.Scene(figures.COLUMN, 340)
    scene.put(
        figures.lune(_with_tensor(result), _words(language), 340), figures.COLUMN / 2 - 100, 0
    )
    return figures.plot_scene(scene, ax, COLUMN_IN)
