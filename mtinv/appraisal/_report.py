"""Turns the arrays of a fit into the values of a Solution."""

from datetime import timedelta
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from mtinv.appraisal._cross_validation import CrossValidation
from mtinv.appraisal._weighted_traces import weighted_trace
from mtinv.base import SUSPECT, Event, Polarity, ReasonCode, __version__, reasons_in_words
from mtinv.inversion import Fit, Offset, tensors_from
from mtinv.records import Records, StationRecord
from mtinv.selection import Exclusions
from mtinv.solution import (
    Centroid,
    DepthFit,
    FirstMotion,
    FirstMotions,
    StationFit,
    TraceFit,
    WeightedTrace,
    WindowFit,
)
from mtinv.source import MomentTensor, magnitude_of, polarity_agreement, scalar_moments

_TRACE_DIGITS = 5  # of the largest sample, in a stored trace


@cache
def program_versions() -> dict[str, str]:
    """Return the versions of mtinv and of the libraries that can change a result."""
    return {"mtinv": __version__} | {n: version(n) for n in ("numpy", "scipy", "numba", "obspy")}


def describe_source(fit: Fit, mw_constant: float) -> dict[str, Any]:
    """Return the Solution's fields that describe the source, and its fit at each depth."""
    by_depth = fit.optima.best_by_depth()
    tensors = tensors_from(fit.optima.coefficients[by_depth])
    magnitudes = magnitude_of(scalar_moments(tensors), mw_constant)
    depths = [
        DepthFit(
            depth_km=depth_km,
            variance_reduction=fit.optima.variance_reduction[optimum],
            mw=mw,
            tensor_nm=MomentTensor.from_matrix(matrix).rtp,
        )
        for depth_km, optimum, mw, matrix in zip(fit.depths_km, by_depth, magnitudes, tensors)
    ]
    tensor = MomentTensor.from_rtp(**depths[fit.depth].tensor_nm)
    return dict(depths[fit.depth]) | {
        "m0_nm": tensor.m0_nm,
        "nodal_planes": [plane._asdict() for plane in tensor.nodal_planes],
        "axes": {name: axis._asdict() for name, axis in tensor.axes.items()},
        "percent": tensor.percent,
        "epsilon": tensor.epsilon,
        "faulting": tensor.faulting,
        "lune": dict(zip(("longitude", "latitude"), tensor.lune)),
        "band_hz": fit.band_hz,
        "untrimmed_variance_reduction": fit.untrimmed_variance_reduction,
        "depths": depths,
    }


def describe_stations(
    records: Records,
    exclusions: Exclusions,
    fit: Fit | None = None,
    validation: CrossValidation | None = None,
) -> tuple[StationFit, ...]:
    """Return every station seen, with its fit or the reason why it was left out."""
    fitted = _station_fits(fit) if fit else {}
    if validation:
        for own, *values in zip(fitted.values(), validation.predicted, validation.turns_deg):
            own["predicted_variance_reduction"], own["influence_deg"] = values

    def describe(record: StationRecord) -> StationFit:
        place: tuple[Any, ...] = (
            (*record.position, record.distance_km, record.azimuth) if record.position else ()
        )
        reasons, own = exclusions.stations.get(record.id, ()), fitted.get(record.id, {})
        left_out = record.left_out | exclusions.components.get(record.id, {})
        if "traces" in own:
            shown = {trace.component for trace in own["traces"]}
            trimmed = (w.component for w in own["windows"] if w.component not in shown)
            left_out |= dict.fromkeys(trimmed, ReasonCode.POOR_FIT())
        elif own:
            reasons = (ReasonCode.POOR_FIT(),)
        return StationFit(
            id=record.id,
            used="traces" in own,
            reason=reasons_in_words(reasons) or None,
            causes=reasons,
            suspect=any(reason.kind in SUSPECT for reason in (*reasons, *left_out.values())),
            fault_confirmed=exclusions.suspects.get(record.id),
            left_out={code: str(reason) for code, reason in left_out.items()},
            left_out_causes=left_out,
            excluded_windows=exclusions.windows.get(record.id, ()),
            **dict(zip(("latitude", "longitude", "distance_km", "azimuth"), place)),
            **own,
        )

    return tuple(map(describe, records.stations))


def _station_fits(fit: Fit) -> dict[str, dict[str, Any]]:
    """Return the fields that describe each station's fit. One with no window left has no traces."""
    windows, found = fit.windows, {}
    synthetics = fit.synthetics
    weights = windows.station_weight * windows.weight * windows.component_weight * fit.used
    total_energy = float(weights @ fit.tables.window_energy)
    for rows, shift_s in zip(windows.stations, fit.shifts_s):
        fits = {row: _window_fit(fit, row, synthetics[row]) for row in range(rows.start, rows.stop)}
        own = found[str(windows.station_id[rows.start])] = {
            "windows": list(fits.values()),
            "shift_limits_s": windows.shift_limits_s[rows.start].tolist(),
        }
        # A window's part in the variance, which no fit has changed.
        parts = {row: w.weight * w.energy_m2 for row, w in fits.items() if w.used}
        if not parts:
            continue
        main = {fits[row].component: row for row in sorted(parts, key=parts.__getitem__)}
        order = sorted(main, key=lambda name: (name not in "ZRT", "ZRT".find(name)))
        residual = sum(fits[row].weight * fits[row].residual_m2 for row in parts)
        own["shift_s"], own["weight"] = shift_s, windows.station_weight[rows.start]
        own["variance_reduction"] = 100 * (1 - residual / sum(parts.values()))
        own["traces"] = []
        for name in order:
            bands = [row for row in parts if fits[row].component == name]
            weighted = weighted_trace(fit, bands, total_energy)
            own["traces"].append(_trace_fit(fit, main[name], fits[main[name]], shift_s, weighted))
    return found


def _window_fit(fit: Fit, row: int, synthetic: np.ndarray) -> WindowFit:
    windows = fit.windows
    observed, noise_m = windows.observed[row], windows.noise_m[row]
    return WindowFit(
        component=windows.component[row],
        band_hz=windows.band(row),
        span_s=(windows.start_s[row], windows.start_s[row] + windows.duration_s[row]),
        used=fit.used[row],
        weight=windows.weight[row] * windows.component_weight[row],
        signal_to_noise=windows.signal_m[row] / noise_m if noise_m > 0 else None,
        energy_m2=observed @ observed,
        residual_m2=np.sum((observed - synthetic) ** 2),
    )


def _trace_fit(
    fit: Fit, row: int, window: WindowFit, shift_s: float, weighted: WeightedTrace
) -> TraceFit:
    windows, observed, synthetic = fit.windows, fit.windows.observed[row], fit.synthetics[row]
    peak_m = max(np.abs(observed).max(), np.abs(synthetic).max())
    decimals = _TRACE_DIGITS - 1 - int(np.floor(np.log10(peak_m)))
    return TraceFit(
        component=window.component,
        band_hz=window.band_hz,
        shift_s=np.nan_to_num(windows.fixed_shift_s[row], nan=shift_s),
        signal_to_noise=window.signal_to_noise,
        start_s=windows.start_s[row] - windows.margin_s[row],
        observed_m=observed.round(decimals).tolist(),
        synthetic_m=synthetic.round(decimals).tolist(),
        weighted=weighted,
    )


def describe_first_motions(fit: Fit, polarities: list[Polarity]) -> FirstMotions | None:
    """Return which of the first motions the tensor explains, if there are any."""
    if not polarities:
        return None
    agrees = polarity_agreement(fit.tensor_nm, polarities) > 0
    readings = (FirstMotion(**vars(one), explained=bool(ok)) for one, ok in zip(polarities, agrees))
    return FirstMotions(share_explained=agrees.mean(), readings=tuple(readings))


def describe_centroid(event: Event, offset: Offset, half_duration_s: float) -> Centroid:
    """Return the centroid that lies at this offset from the locator's origin."""
    latitude, longitude = offset.place(event.epicentre)
    return Centroid(
        time=event.time + timedelta(seconds=half_duration_s + offset.delay_s),
        latitude=latitude,
        longitude=longitude,
        position_fixed=not offset.km.any(),
        time_fixed=not offset.delay_s,
        **vars(offset),
    )
