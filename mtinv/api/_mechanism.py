"""The fit of a given mechanism, such as an agency's, beside a result's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import mtinv.appraisal as appraisal
import mtinv.figures as figures
from greens.threads import one_blas_thread
from mtinv.api._comparison import verdict_words
from mtinv.api._plots import COLUMN_IN
from mtinv.api._result import ResultSource, as_result
from mtinv.base import InputError
from mtinv.formats import Words
from mtinv.inversion import Fit, fit_given_tensor
from mtinv.pipeline import stored_fit
from mtinv.selection import Exclusions
from mtinv.solution import Solution
from mtinv.source import MomentTensor, kagan_angle

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase


@dataclass(frozen=True, eq=False, repr=False)
class MechanismFit:
    """A given mechanism's fit to a result's windows, as `fit_mechanism` returns it.

    Attributes
    ----------
    tensor : MomentTensor
        With the moment that fits best, unless that was kept.
    mw, depth_km, variance_reduction : float
    kagan_deg : float
        From the result's own mechanism.
    stations : dict of str to (float, float)
        Each station's variance reduction over all its windows: as the result's other stations
        predict it, and as the given mechanism does.
    p_value : float
        The chance of so large a mean difference between those two, if neither were the better.
    """

    tensor: MomentTensor
    mw: float
    depth_km: float
    variance_reduction: float
    kagan_deg: float
    stations: dict[str, tuple[float, float]]
    p_value: float
    _ours: Solution
    _given: Solution

    def summary(self) -> str:
        """Give both fits as text, and whether either is the better by more than chance."""
        gain = float(np.mean([given - ours for ours, given in self.stations.values()]))
        return "\n".join(
            [
                *(f"{name:6} {', '.join(_facts(s))}" for name, s in self._both.items()),
                f"The mechanisms differ by {self.kagan_deg:.0f} degrees.",
                verdict_words("The given one", "ours", gain, self.p_value, len(self.stations)),
            ]
        )

    __repr__ = summary

    @property
    def _both(self) -> dict[str, Solution]:
        return {"mtinv": self._ours, "given": self._given}

    def plot(self, ax: "Axes | FigureBase | None" = None) -> "Figure":
        """Draw both balls, and both synthetics on each trace, on these axes or a new figure."""
        words, half = Words(), figures.COLUMN / 2
        rows = figures.weighted_rows(self._ours, given=self._given)
        traces = figures.fits_column(rows, words, words["as_weighed"], "given")
        scene = figures.Scene(figures.COLUMN, 176 + traces.height)
        for left, (name, s) in zip((0, half), self._both.items()):
            style = "solid" if s is self._ours else "theirs"
            scene.put(figures.ball(s.tensor, 120, style=style), left + half / 2 - 60, 16)
            planes, *rest = _facts(s)
            scene.add(figures.Text(left + half / 2, 12, f"{name}: {planes}", "strong", "middle"))
            scene.add(figures.Text(left + half / 2, 150, ", ".join(rest), "small", "middle"))
        scene.put(traces, 0, 170)
        return figures.plot_scene(scene, ax, COLUMN_IN)


def _facts(s: Solution) -> list[str]:
    plane = "/".join(f"{angle:.0f}" for angle in s.tensor.nodal_planes[0])
    return [plane, f"Mw {s.mw:.2f}", f"{s.depth_km:g} km", f"VR {s.variance_reduction:.1f}%"]


def fit_mechanism(
    result: ResultSource,
    mechanism: MomentTensor | Sequence[float],
    *,
    depth_km: float | None = None,
    keep_moment: bool = False,
) -> MechanismFit:
    """Fit a given mechanism to a result's windows, with the same weights and limits of shift.

    Parameters
    ----------
    result : Result, str or path
        A result with a tensor, or its folder.
    mechanism : MomentTensor or (strike, dip, rake)
        The angles are in degrees.
    depth_km : float, optional
        The nearest of the result's depths is taken. By default, the one that fits best.
    keep_moment : bool
        Whether the tensor's own moment holds. By default, the moment that fits best is taken.

    Returns
    -------
    MechanismFit
    """
    result = as_result(result)._with_all_bands()
    ours, tensor = result.solution, _as_tensor(mechanism, keep_moment)
    kagan_deg = kagan_angle(ours.tensor, tensor)
    with one_blas_thread():
        own = stored_fit(ours, result._records)
        fit = fit_given_tensor(own, tensor.matrix, keep_moment, depth_km)
    source = appraisal.describe_source(fit, ours.settings["inversion"]["mw_constant"])
    stations = appraisal.describe_stations(result._records, Exclusions(), fit)
    given = ours.model_copy(
        update={name: source[name] for name in _DESCRIBED} | {"stations": stations}
    )
    predicted = {one.id: one.predicted_variance_reduction or 0 for one in ours.stations}
    pairs = {name: (predicted[name], own) for name, own in _station_reductions(fit).items()}
    p_value = appraisal.chance_of_difference(*zip(*pairs.values()))
    figures_of_fit = (source["mw"], fit.depth_km, fit.variance_reduction, kagan_deg)
    return MechanismFit(given.tensor, *figures_of_fit, pairs, p_value, ours, given)


_DESCRIBED = ("tensor_nm", "mw", "depth_km", "variance_reduction")


def _as_tensor(mechanism: MomentTensor | Sequence[float], keep_moment: bool) -> MomentTensor:
    if isinstance(mechanism, MomentTensor):
        return mechanism
    if len(mechanism) != 3 or not np.isfinite(mechanism).all() or not 0 <= mechanism[1] <= 90:
        raise InputError(f"{mechanism!r} is not a strike, a dip of 0 to 90 degrees, and a rake")
    if keep_moment:
        raise InputError("three angles have no moment to keep; give a whole tensor")
    return MomentTensor.from_plane(*mechanism)


def _station_reductions(fit: Fit) -> dict[str, float]:
    """Return them over all windows, trimmed ones too, as the cross-validation has them."""
    windows = fit.windows
    weights, index = windows.weight * windows.component_weight, windows.station_index
    residuals = np.bincount(index, weights * fit.residuals())
    reductions = 100 * (1 - residuals / np.bincount(index, weights * fit.tables.window_energy))
    floored = np.maximum(reductions, appraisal.LEAST_PREDICTION).tolist()
    return dict(zip(windows.by_station(windows.station_id).tolist(), floored))
