"""Turns the arrays of a fit into the values of a Solution."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from mtinv.base import (
    SUSPECT,
    __version__,
    in_words,
)
from mtinv.inversion import Fits, Problem, matrices
from mtinv.records import Records, StationRecord
from mtinv.selection import Exclusions
from mtinv.solution import DepthFit, StationFit, TraceFit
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
        causes = exclusions.stations.get(record.id, ())
        left_out = record.left_out | exclusions.components.get(record.id, {})
        return StationFit(
            id=record.id,
            used=record.id in fitted,
            reason=in_words(causes) or None,
            causes=causes,
            suspect=any(cause.kind in SUSPECT for cause in (*causes, *left_out.values())),
            left_out={code: str(cause) for code, cause in left_out.items()},
            left_out_causes=left_out,
            **dict(zip(("latitude", "longitude", "distance_km", "azimuth"), place)),
            **fitted.get(record.id, {}),
        )

    return [describe(record) for record in records.stations]


def fitted_stations(problem: Problem, fits: Fits) -> Iterator[tuple[str, dict[str, Any]]]:
    for i, (station, weight) in enumerate(zip(problem.stations, problem.weights)):
        shift_s = problem.tables.shifts_s[i, fits.shifts[0, i]]
        observed = problem.waveforms[i].observed
        synthetic = problem.synthetic(fits, i)
        decimals = 4 - int(np.floor(np.log10(np.abs(observed).max())))
        traces = [
            TraceFit(
                component=name,
                signal_to_noise=station.signal[c] / station.noise[c]
                if station.noise[c] > 0
                else None,
                start_s=problem.starts_s[i],
                observed_m=observed[c].round(decimals).tolist(),
                synthetic_m=synthetic[c].round(decimals).tolist(),
            )
            for c, name in enumerate(station.motion.names)
        ]
        reduction = 100 * (1 - np.sum((observed - synthetic) ** 2) / np.sum(observed**2))
        values = {"shift_s": shift_s, "weight": weight, "variance_reduction": reduction}
        yield station.record.id, values | {"traces": traces}
