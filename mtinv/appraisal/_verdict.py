"""Whether a solution may be published, and its grade."""

from dataclasses import dataclass

import numpy as np

from mtinv.base import Reason, ReasonCode
from mtinv.inversion import Fit, search, tensors_from
from mtinv.settings import Grades, Guards
from mtinv.solution import Uncertainty
from mtinv.source import MomentTensor

# If no other criterion fails, the size is sure although the mechanism is not.
_OF_THE_MECHANISM = frozenset({
    ReasonCode.MAX_KAGAN_DEG, ReasonCode.MAX_ONE_SIDED_KAGAN_DEG, ReasonCode.MAX_LEAVE_ONE_OUT_DEG,
})  # fmt: skip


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
    volume_gain: float = 0  # the share of the residual that a large change of volume removes
    delay_s: float = 0  # that the stations share, and the crust does not explain
    half_duration_s: float = 0

    @property
    def mechanism_deg(self) -> float:
        u = self.uncertainty
        return u.kagan_deg if u.mechanism_deg is None else u.mechanism_deg


def failed_criteria(e: Evidence, guards: Guards) -> list[Reason]:
    """Return a reason for each quality criterion that fails. Its code is the setting's name."""
    u, total, degrees = e.uncertainty, e.suspects + e.stations, e.mechanism_deg
    off = 0 if e.locator_magnitude is None else abs(e.mw - e.locator_magnitude)
    one_sided = u.azimuthal_gap_deg > guards.one_sided_gap_deg
    checks: dict[str, tuple[bool, dict[str, float]]] = {
        "above_variance_reduction": (
            e.variance_reduction > guards.above_variance_reduction,
            {"percent": e.variance_reduction},
        ),
        "min_stations": (e.stations >= guards.min_stations, {"count": e.stations}),
        "min_traces": (e.traces >= guards.min_traces, {"count": e.traces}),
        "max_condition_number": (
            u.condition_number <= guards.max_condition_number,
            {"ratio": u.condition_number},
        ),
        "max_magnitude_difference": (
            off <= guards.max_magnitude_difference,
            {"mw": e.mw, "off": off},
        ),
        "possible_mw": (guards.possible_mw[0] <= e.mw <= guards.possible_mw[1], {"mw": e.mw}),
        "max_kagan_deg": (degrees <= guards.max_kagan_deg, {"degrees": degrees}),
        "max_one_sided_kagan_deg": (
            not one_sided or degrees <= guards.max_one_sided_kagan_deg,
            {"degrees": degrees},
        ),
        "max_gap_deg": (
            u.azimuthal_gap_deg <= guards.max_gap_deg,
            {"degrees": u.azimuthal_gap_deg},
        ),
        "max_mw_range": (
            u.mw[1] - u.mw[0] <= guards.max_mw_range,
            {"low": u.mw[0], "high": u.mw[1]},
        ),
        "max_leave_one_out_deg": (
            min(u.leave_one_out_deg, 120) <= guards.max_leave_one_out_deg,
            {"degrees": u.leave_one_out_deg},
        ),
        "max_suspect_share": (
            e.suspects <= guards.max_suspect_share * total,
            {"count": e.suspects, "total": total},
        ),
        "max_volume_gain": (e.volume_gain <= guards.max_volume_gain, {"share": e.volume_gain}),
        "max_other_origin_ratio": (
            e.other_origin[1] <= guards.max_other_origin_ratio,
            {"seconds": e.other_origin[0]},
        ),
        "max_delay_s": (
            abs(e.delay_s) <= guards.max_delay_s + e.half_duration_s,
            {"seconds": e.delay_s},
        ),
        "reject_deepest": (not (e.at_deepest and guards.reject_deepest), {}),
    }
    return [
        ReasonCode[name.upper()](
            **figures, rule=f"{name} = {str(getattr(guards, name)).lower().removesuffix('.0')}"
        )
        for name, (passes, figures) in checks.items()
        if not passes
    ]


def is_mw_valid(reasons: list[Reason], guards: Guards) -> bool:
    return not reasons or (guards.mw_alone and all(c.kind in _OF_THE_MECHANISM for c in reasons))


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


def volume_gain(fit: Fit, guards: Guards) -> float:
    """Return the share of the residual that a large change of volume removes.

    An explosion or a collapse can pass for a shallow CLVD or dip-slip fault.
    """
    if guards.max_volume_gain >= 1:
        return 0
    full = search(
        fit.full_tables.with_weights(fit.tables.weights), fit.station_weights, fit.damping
    )
    share = MomentTensor.from_matrix(tensors_from(full.coefficients[0])).percent["iso"] / 100
    before, after = (max(100 - one.variance_reduction[0], 1e-6) for one in (fit.optima, full))
    return float(1 - after / before) if share > guards.volume_share else 0


def common_delay_s(fit: Fit, crust_s_per_100_km: float) -> float:
    """Return the median of the free shifts, each less the most that its path could account for."""
    free = [i for i in fit.used_stations if np.ptp(fit.tables.limits[i])]
    crust_s = crust_s_per_100_km * fit.windows.by_station(fit.windows.distance_km)[free] / 100
    shifts_s = fit.shifts_s[free]
    return float(np.median(shifts_s - np.clip(shifts_s, -crust_s, crust_s))) if free else 0


def grade(e: Evidence, valid: bool, grades: Grades) -> str:
    """Each grade is a set of one-sided limits, so better evidence never lowers it."""
    if not valid:
        return "D"
    for letter, limits in (("A", grades.A), ("B", grades.B)):
        if (
            e.variance_reduction >= limits.variance_reduction
            and e.stations >= limits.stations
            and e.uncertainty.azimuthal_gap_deg <= limits.gap_deg
            and e.mechanism_deg <= limits.kagan_deg
            and e.uncertainty.leave_one_out_deg <= limits.leave_one_out_deg
        ):
            return letter
    return "C"


def best_other_origin(fit: Fit) -> tuple[int, float]:
    """The common delay, within a longest period, at which the synthetics explain most energy.

    Also gives that energy over what they explain with no delay. In a narrow band, a larger shock
    just before or after, or a wrong origin time, can be fitted a cycle or half a cycle off.
    """
    windows, max_lag = fit.windows, round(1 / fit.band_hz[0])
    weights = windows.station_weight * fit.tables.weights
    overlap = np.zeros(2 * max_lag + 1)
    for rows in windows.station_bands:
        for row, synthetic in enumerate(fit.synthetic(rows), rows.start):
            record = windows.cut_record(row, max_lag, max_lag)
            overlap += weights[row] * np.correlate(record, synthetic)
    best = int(np.abs(overlap).argmax())
    return best - max_lag, float((overlap[best] / overlap[max_lag]) ** 2)
