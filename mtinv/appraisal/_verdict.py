"""Whether a solution may be published, and its grade."""

from dataclasses import dataclass

import numpy as np

from mtinv.appraisal._shared_errors import SharedError
from mtinv.base import Event, Reason, ReasonCode
from mtinv.inversion import Fit, search, tensors_from
from mtinv.settings import Grades, Guards
from mtinv.source import MomentTensor

# If no other criterion fails, the size is sure although the mechanism is not.
_OF_THE_MECHANISM = frozenset({ReasonCode.MAX_KAGAN_DEG})
_SHARED_ERRORS = {
    "time": ReasonCode.OTHER_TIME,
    "sign": ReasonCode.FIRST_MOTIONS,
    "filter": ReasonCode.FILTERED,
    "quantity": ReasonCode.WRONG_QUANTITY,
}
# A locator puts a blast or a landslide at the surface, or within its error of it.
_SURFACE_KM = 1


@dataclass(frozen=True)
class Evidence:
    """All that the verdict rests on.

    Attributes
    ----------
    variance_reduction, score
        Of the fit, and of its cross-validation, in percent.
    stations, traces, suspects
        How many are used, and how many stations look broken and might be right after all.
    mw, mw_range, mechanism_deg
        The magnitude, and the 90% ranges of it and of the mechanism.
    double_couple_percent
        Of a deviatoric tensor. It is 100 for another kind, which was asked for.
    volume_gain
        The share of the residual that a large change of volume removes.
    at_deepest
        Whether the best depth is the last of the automatic search, so that the source may be
        deeper.
    locator_magnitude, locator_depth_km
    shared_error
    interference, neighbour
        The most that another shock could add to the tensor, as a share of it; and which shock.
    """

    variance_reduction: float
    score: float
    stations: int
    traces: int
    suspects: int
    mw: float
    mw_range: tuple[float, float]
    mechanism_deg: float
    double_couple_percent: float
    volume_gain: float
    at_deepest: bool
    locator_magnitude: float | None
    locator_depth_km: float | None
    shared_error: SharedError
    interference: float
    neighbour: Event | None


def failed_criteria(e: Evidence, guards: Guards) -> list[Reason]:
    """Return a reason for each quality criterion that fails. Each names its setting."""
    total, (low, high) = e.suspects + e.stations, e.mw_range
    off = 0 if e.locator_magnitude is None else abs(e.mw - e.locator_magnitude)
    at_surface = e.locator_depth_km is not None and e.locator_depth_km <= _SURFACE_KM
    reasons = []

    def require(
        name: str, holds: bool, code: ReasonCode | None = None, **figures: float | str
    ) -> None:
        if not holds:
            rule = f"{name} = {str(getattr(guards, name)).lower().removesuffix('.0')}"
            reasons.append((code or ReasonCode[name.upper()])(**figures, rule=rule))

    # Are the waves this event's, and are they what they are said to be?
    neighbour = e.neighbour.id if e.neighbour else ""
    require("max_interference", e.interference <= guards.max_interference, other=neighbour)
    require(
        "max_shared_error",
        e.shared_error.probability <= guards.max_shared_error,
        _SHARED_ERRORS[e.shared_error.kind],
        **{"seconds": e.shared_error.delay_s} if e.shared_error.kind == "time" else {},
    )
    require("max_magnitude_difference", off <= guards.max_magnitude_difference, mw=e.mw, off=off)
    require("possible_mw", guards.possible_mw[0] <= e.mw <= guards.possible_mw[1], mw=e.mw)

    # Does a source of this kind explain them?
    reduction = e.variance_reduction
    require(
        "above_variance_reduction", reduction > guards.above_variance_reduction, percent=reduction
    )
    require("min_stations", e.stations >= guards.min_stations, count=e.stations)
    require("min_traces", e.traces >= guards.min_traces, count=e.traces)
    require("min_score", e.score >= guards.min_score, percent=e.score)
    is_minority = e.suspects <= guards.max_suspect_share * total
    require("max_suspect_share", is_minority, count=e.suspects, total=total)
    require("max_volume_gain", e.volume_gain <= guards.max_volume_gain, share=e.volume_gain)
    is_a_fault = not at_surface or e.double_couple_percent >= guards.min_surface_dc
    require("min_surface_dc", is_a_fault, percent=e.double_couple_percent)

    # How well is it known?
    require("max_kagan_deg", e.mechanism_deg <= guards.max_kagan_deg, degrees=e.mechanism_deg)
    require("max_mw_range", high - low <= guards.max_mw_range, low=low, high=high)
    require("reject_deepest", not (e.at_deepest and guards.reject_deepest))
    return reasons


def is_mw_valid(reasons: list[Reason], guards: Guards) -> bool:
    """Return whether the Mw may be published: with the tensor, or if only its range is too wide."""
    return not reasons or (guards.mw_alone and all(r.kind in _OF_THE_MECHANISM for r in reasons))


def count_doubtful_suspects(
    faults: list[Reason], mw: float, locator_magnitude: float | None, guards: Guards
) -> int:
    """Count the suspects that might be right after all, unlike a gain that the locator refutes."""

    def is_refuted(fault: Reason) -> bool:
        if fault.kind is not ReasonCode.ODD_AMPLITUDE or locator_magnitude is None:
            return False
        station_mw = mw + 2 / 3 * np.log10(float(fault.figures["ratio"]))
        return bool(abs(station_mw - locator_magnitude) > guards.max_magnitude_difference)

    return sum(not (guards.locator_judges_gains and is_refuted(fault)) for fault in faults)


def volume_gain(fit: Fit, least_share: float) -> float:
    """Return the share of the residual that a change of volume removes, if that change is large.

    An explosion or a collapse can pass for a shallow CLVD or dip-slip fault. The change is large if
    it is over ``least_share`` of the full tensor.
    """
    full = search(
        fit.full_tables.with_weights(fit.tables.weights), fit.station_weights, fit.damping
    )
    share = MomentTensor.from_matrix(tensors_from(full.coefficients[0])).percent["iso"] / 100
    before, after = (max(100 - one.variance_reduction[0], 1e-6) for one in (fit.optima, full))
    return float(1 - after / before) if share > least_share else 0


def grade(e: Evidence, valid: bool, grades: Grades) -> str:
    """Return A to D. Each limit is one-sided, so better evidence never lowers it."""
    if not valid:
        return "D"
    for letter, limits in (("A", grades.A), ("B", grades.B)):
        if (
            e.variance_reduction >= limits.variance_reduction
            and e.mechanism_deg <= limits.kagan_deg
        ):
            return letter
    return "C"
