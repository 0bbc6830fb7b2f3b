"""The ensemble as ranges, and as a value for the Solution."""

import numpy as np

from mtinv.appraisal._ensemble import Members
from mtinv.base import azimuthal_gap
from mtinv.inversion import Fit, Location, leave_one_out, tensors_from
from mtinv.solution import Ensemble, Uncertainty
from mtinv.source import MomentTensor, kagan_angles, magnitude_of, scalar_moments, tensor_angles


def describe_uncertainty(
    fit: Fit, members: Members, location: Location, constant: float, turn_per_tensor_deg: float
) -> Uncertainty:
    """Return the 90% ranges of the members. ``constant`` is that of Mw."""
    best, tensors = fit.tensor_nm, members.tensors
    best_mw = float(magnitude_of(scalar_moments(best), constant))
    used = fit.used_stations
    others = tensors_from(leave_one_out(fit))
    values = np.linalg.eigvalsh(fit.optima.normal[0])
    # Standard errors from the central 68%, which a few wild members do not inflate.
    errors = np.diff(np.quantile(tensors, [0.16, 0.84], axis=0), axis=0) / 2
    turns, angles = kagan_angles(best, tensors), tensor_angles(best, tensors)
    changes = np.minimum(turns, turn_per_tensor_deg * angles)
    moves_km = np.linalg.norm(members.positions_km - location.resolved.km, axis=1)
    return Uncertainty(
        mw=_range(members.magnitudes, best_mw),
        depth_km=_range(members.depths_km, fit.depth_km),
        kagan_deg=float(np.quantile(turns, 0.9)),
        tensor_deg=float(np.quantile(angles, 0.9)),
        mechanism_deg=float(np.quantile(changes, 0.9)),
        position_km=round(float(np.quantile(moves_km, 0.9)), 2) or None,
        leave_one_out_deg=float(kagan_angles(best, others).max()) if len(used) > 1 else 120.0,
        leave_one_out_mw=float(
            np.abs(magnitude_of(scalar_moments(others), constant) - best_mw).max()
        ),
        condition_number=float(np.sqrt(values[-1] / max(values[0], 1e-12 * values[-1]))),
        azimuthal_gap_deg=azimuthal_gap(fit.windows.azimuth[fit.used].tolist()),
        relative_error=float(np.linalg.norm(errors) / np.linalg.norm(best)),
        depth_at_edge=bool(fit.depth in (0, len(fit.depths_km) - 1)),
    )


def _range(samples: np.ndarray, best: float) -> tuple[float, float]:
    low, high = np.quantile(samples, [0.05, 0.95])
    return float(min(low, best)), float(max(high, best))


def describe_ensemble(fit: Fit, members: Members, constant: float) -> Ensemble:
    """Return the members as they are stored. Each tensor has the size of its member's Mw."""
    names = fit.windows.by_station(fit.windows.station_id).tolist()
    own = magnitude_of(scalar_moments(members.tensors), constant)
    sized = members.tensors * 10 ** (1.5 * (members.magnitudes - own))[:, None, None]
    parts = [MomentTensor.from_matrix(matrix).rtp for matrix in sized]
    north_km, east_km = (members.positions_km.T.round(1) + 0.0).tolist()
    return Ensemble(
        tensor_nm={name: tuple(float(f"{one[name]:.4g}") for one in parts) for name in parts[0]},
        mw=members.magnitudes.round(3).tolist(),
        depth_km=members.depths_km.round(1).tolist(),
        north_km=north_km,
        east_km=east_km,
        shifts_s={names[i]: members.shifts_s[:, i].tolist() for i in fit.used_stations},
    )
