"""Turns the arrays of a fit into the values of a Solution."""

from datetime import timedelta
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from mtinv.base import (
    SUSPECT,
    Event,
    ReasonCode,
    __version__,
    reasons_in_words,
)
from mtinv.inversion import Fits, Offset, Problem, matrices
from mtinv.records import Records, StationRecord
from mtinv.selection import Exclusions
from mtinv.solution import Centroid, DepthFit, StationFit, TraceFit, WindowFit
from mtinv.source import MomentTensor, magnitude_of, scalar_moments


@cache
def program_versions() -> dict[str, str]:
    return {"mtinv": __version__} | {n: version(n) for n in ("numpy", "scipy", "numba", "obspy")}


def source_values(problem: Problem, fits: Fits) -> dict[str, Any]:
    """The Solution's fields that describe the source."""
    by_depth = fits.best_by_depth()
    tensors = matrices(fits.coefficients[by_depth])
    magnitudes = magnitude_of(scalar_moments(tensors), problem.settings.inversion.mw_constant)
    depths = [
        DepthFit(
            depth_km=depth_km,
            variance_reduction=fits.variance_reduction[i],
            mw=mw,
            tensor_nm=MomentTensor.from_matrix(matrix).rtp,
        )
        for depth_km, i, mw, matrix in zip(problem.depths_km, by_depth, magnitudes, tensors)
    ]
    best = depths[fits.depth[0]]
    tensor = MomentTensor.from_rtp(**best.tensor_nm)
    return dict(best) | {
        "m0_nm": tensor.m0_nm,
        "nodal_planes": [plane._asdict() for plane in tensor.nodal_planes],
        "axes": {name: axis._asdict() for name, axis in tensor.axes.items()},
        "percent": tensor.percent,
        "epsilon": tensor.epsilon,
        "faulting": tensor.faulting,
        "lune": dict(zip(("longitude", "latitude"), tensor.lune)),
        "band_hz": problem.band,
        "half_duration_s": problem.half_duration_s,
        "depths": depths,
    }


def station_values(
    records: Records, exclusions: Exclusions, fitted: dict[str, dict[str, Any]]
) -> list[StationFit]:
    def describe(record: StationRecord) -> StationFit:
        place: tuple[Any, ...] = (
            (*record.position, record.distance_km, record.azimuth) if record.position else ()
        )
        reasons, own = exclusions.stations.get(record.id, ()), fitted.get(record.id, {})
        left_out = record.left_out | exclusions.components.get(record.id, {})
        if "traces" in own:
            shown = {trace.component for trace in own["traces"]}
            poor = {
                w.component: ReasonCode.POOR_FIT()
                for w in own["windows"]
                if w.component not in shown
            }
            left_out |= poor
        elif own:
            reasons = (ReasonCode.POOR_FIT(),)
        return StationFit(
            id=record.id,
            used="traces" in own,
            reason=reasons_in_words(reasons) or None,
            causes=reasons,
            suspect=any(reason.kind in SUSPECT for reason in (*reasons, *left_out.values())),
            left_out={code: str(reason) for code, reason in left_out.items()},
            left_out_causes=left_out,
            **dict(zip(("latitude", "longitude", "distance_km", "azimuth"), place)),
            **own,
        )

    return [describe(record) for record in records.stations]


def fitted_stations(problem: Problem, fits: Fits) -> dict[str, dict[str, Any]]:
    """By station, the fields that describe its fit. One with no window left has no traces."""
    return {
        station.id: _fitted_station(problem, fits, i) for i, station in enumerate(problem.stations)
    }


def _fitted_station(problem: Problem, fits: Fits, station: int) -> dict[str, Any]:
    shift_s = problem.shifts_s(fits)[station]
    windows, traces = [], []
    for part, own in problem.parts_of(station):
        candidate, synthetics = part.candidate, problem.synthetic(fits, station, part)
        decimals = 4 - int(np.floor(np.log10(np.abs(part.waveforms.observed).max())))
        for c, (observed, synthetic) in enumerate(zip(part.waveforms.observed, synthetics)):
            noise = candidate.noise[c]
            about: dict[str, Any] = {
                "component": candidate.motion.names[c],
                "band_hz": candidate.band,
                "signal_to_noise": candidate.signal[c] / noise if noise > 0 else None,
            }
            window = WindowFit(
                used=problem.kept[own][c],
                weight=problem.whole.weights[own][c],
                energy_m2=observed @ observed,
                residual_m2=np.sum((observed - synthetic) ** 2),
                **about,
            )
            windows.append(window)
            about |= {"start_s": part.start_s, "shift_s": part.waveforms.fixed_s.get(c, shift_s)}
            # Its share of the variance, which no fit has changed.
            rank = window.used * window.weight * window.energy_m2
            traces.append((rank, about, observed.round(decimals), synthetic.round(decimals)))
    used = [window for window in windows if window.used]
    if not used:
        return {"windows": windows}
    main = {one[1]["component"]: one for one in sorted(traces, key=lambda one: one[0]) if one[0]}
    order = sorted(main, key=lambda name: (name not in "ZRT", "ZRT".find(name)))
    residual = sum(window.weight * window.residual_m2 for window in used)
    return {
        "shift_s": shift_s,
        "weight": problem.weights[station],
        "variance_reduction": 100 * (1 - residual / sum(w.weight * w.energy_m2 for w in used)),
        "traces": [
            TraceFit(observed_m=observed.tolist(), synthetic_m=synthetic.tolist(), **about)
            for _, about, observed, synthetic in map(main.__getitem__, order)
        ],
        "windows": windows,
    }


def centroid_of(event: Event, offset: Offset, half_duration_s: float) -> Centroid:
    latitude, longitude = offset.place(event.epicentre)
    return Centroid(
        time=event.time + timedelta(seconds=half_duration_s + offset.delay_s),
        latitude=latitude,
        longitude=longitude,
        position_fixed=not offset.km.any(),
        time_fixed=not offset.delay_s,
        **vars(offset),
    )
