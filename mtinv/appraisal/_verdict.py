"""Whether a solution may be published, and its grade."""

from dataclasses import dataclass

import numpy as np

from mtinv.inversion import Fits, Problem
from mtinv.settings import Grades, Guards
from mtinv.solution import Uncertainty


@dataclass(frozen=True)
class Evidence:
    variance_reduction: float
    stations: int
    traces: int
    suspects: int
    mw: float
    locator_magnitude: float | None
    at_deepest: bool  # of the automatic search: the source may lie below it
    other_origin: tuple[int, float]  # a delay in seconds, and how much more is explained with it
    uncertainty: Uncertainty


def objections(e: Evidence, guards: Guards) -> list[str]:
    """A sentence for each guard that fails, ending with its setting."""
    u = e.uncertainty
    off = 0 if e.locator_magnitude is None else abs(e.mw - e.locator_magnitude)
    checks = {
        "above_variance_reduction": (
            e.variance_reduction > guards.above_variance_reduction,
            f"The variance reduction is only {e.variance_reduction:.1f}%",
        ),
        "min_stations": (
            e.stations >= guards.min_stations,
            f"Too few stations are usable: {e.stations}",
        ),
        "min_traces": (e.traces >= guards.min_traces, f"Too few traces are usable: {e.traces}"),
        "max_condition_number": (
            u.condition_number <= guards.max_condition_number,
            f"Part of the tensor is not resolved: the condition number is {u.condition_number:.0f}",
        ),
        "max_magnitude_difference": (
            off <= guards.max_magnitude_difference,
            f"Mw {e.mw:.2f} is {off:.2f} from the locator's magnitude",
        ),
        "max_kagan_deg": (
            u.kagan_deg <= guards.max_kagan_deg,
            f"The mechanism is uncertain by {u.kagan_deg:.0f} degrees",
        ),
        "max_one_sided_kagan_deg": (
            u.azimuthal_gap_deg <= guards.one_sided_gap_deg
            or u.kagan_deg <= guards.max_one_sided_kagan_deg,
            "The stations all lie to one side, and the mechanism is uncertain by "
            f"{u.kagan_deg:.0f} degrees",
        ),
        "max_gap_deg": (
            u.azimuthal_gap_deg <= guards.max_gap_deg,
            f"The stations all lie in one direction: the gap is {u.azimuthal_gap_deg:.0f} degrees",
        ),
        "max_mw_range": (
            u.mw[1] - u.mw[0] <= guards.max_mw_range,
            f"Mw could be anywhere from {u.mw[0]:.2f} to {u.mw[1]:.2f}",
        ),
        "max_leave_one_out_deg": (
            u.leave_one_out_deg <= guards.max_leave_one_out_deg,
            f"Leaving out one station turns the mechanism by {u.leave_one_out_deg:.0f} degrees",
        ),
        "max_suspect_share": (
            e.suspects <= guards.max_suspect_share * (e.suspects + e.stations),
            f"{e.suspects} of {e.suspects + e.stations} stations look broken",
        ),
        "max_other_origin_ratio": (
            e.other_origin[1] <= guards.max_other_origin_ratio,
            f"The waves fit better with the origin moved by {e.other_origin[0]:+d} s: "
            "another shock overlaps this one, or the origin time is wrong",
        ),
        "reject_deepest": (
            not (e.at_deepest and guards.reject_deepest),
            "The best fit is at the deepest depth searched, so the source may lie below it",
        ),
    }
    return [
        f"{sentence} (guards.{name} = {str(getattr(guards, name)).lower().removesuffix('.0')})."
        for name, (passes, sentence) in checks.items()
        if not passes
    ]


def grade(e: Evidence, valid: bool, grades: Grades) -> str:
    """Each grade is a set of one-sided limits, so better evidence never lowers it."""
    if not valid:
        return "D"
    for letter, limits in (("A", grades.A), ("B", grades.B)):
        if (
            e.variance_reduction >= limits.variance_reduction
            and e.stations >= limits.stations
            and e.uncertainty.azimuthal_gap_deg <= limits.gap_deg
            and e.uncertainty.kagan_deg <= limits.kagan_deg
            and e.uncertainty.leave_one_out_deg <= limits.leave_one_out_deg
        ):
            return letter
    return "C"


def best_other_origin(problem: Problem, fits: Fits) -> tuple[int, float]:
    """The common delay, within a longest period, at which the synthetics explain most energy.

    Also gives that energy over what they explain with no delay. In a narrow band, a larger shock
    just before or after, or a wrong origin time, can be fitted a cycle or half a cycle off.
    """
    reach = round(1 / problem.band[0])
    overlap = np.zeros(2 * reach + 1)
    for i, (station, weight) in enumerate(zip(problem.stations, problem.weights)):
        synthetic = problem.synthetic(fits, i)
        start_s = problem.starts_s[i]
        records = station.motion.padded(start_s - reach, start_s + synthetic.shape[1] + reach)
        overlap += weight * sum(map(np.correlate, records, synthetic))
    best = int(np.abs(overlap).argmax())
    return best - reach, float((overlap[best] / overlap[reach]) ** 2)
