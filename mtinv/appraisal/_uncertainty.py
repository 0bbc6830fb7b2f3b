"""The samples of the posterior as 90% ranges, and as values for the Solution."""

import numpy as np

from mtinv.appraisal._cross_validation import CrossValidation
from mtinv.appraisal._sampling import Samples
from mtinv.base import azimuthal_gap
from mtinv.inversion import Fit, tensors_from
from mtinv.solution import Ensemble, PlaneRanges, Uncertainty
from mtinv.source import (
    MomentTensor,
    Plane,
    kagan_angles,
    magnitude_of,
    scalar_moments,
    source_type_percents,
    tensor_angles,
)

# A change of volume is significant at this many standard deviations.
_SIGNIFICANT_DEVIATIONS = 3


def describe_uncertainty(
    fit: Fit,
    samples: Samples,
    validation: CrossValidation,
    position_km: np.ndarray,
    mw_constant: float,
    turn_per_tensor_deg: float,
) -> Uncertainty:
    """Return the 90% ranges about the fit's tensor, whose centroid is at ``position_km``.

    The range of the mechanism is of the Kagan angle, but of at most ``turn_per_tensor_deg`` times
    the angle between the whole tensors. It thus passes over turns that hardly change a CLVD.
    """
    best, tensors = MomentTensor.from_matrix(fit.tensor_nm), samples.tensors
    turns, angles = kagan_angles(best.matrix, tensors), tensor_angles(best.matrix, tensors)
    moves_km = np.linalg.norm(samples.positions_km - position_km, axis=1)
    percents = source_type_percents(tensors)
    # Standard errors from the central 68%, which a few wild samples do not inflate.
    errors = np.diff(np.quantile(tensors, [0.16, 0.84], axis=0), axis=0) / 2
    eigenvalues = np.linalg.eigvalsh(fit.optima.normal[0])
    whole, others = map(tensors_from, (validation.all_coefficients, validation.coefficients))
    size_ratios = scalar_moments(others) / scalar_moments(whole)
    return Uncertainty(
        mw=_range(samples.magnitudes, float(magnitude_of(best.m0_nm, mw_constant))),
        depth_km=_range(samples.depths_km, fit.depth_km),
        kagan_deg=np.quantile(turns, 0.9),
        tensor_deg=np.quantile(angles, 0.9),
        mechanism_deg=np.quantile(np.minimum(turns, turn_per_tensor_deg * angles), 0.9),
        position_km=round(float(np.quantile(moves_km, 0.9)), 2) or None,
        nodal_planes=tuple(plane_ranges(plane, tensors) for plane in best.nodal_planes),
        percent={name: _range(percents[name], own) for name, own in best.percent.items()},
        volume_change_significant=_is_volume_change_significant(tensors)
        if len(fit.coefficients) == 6
        else None,
        leave_one_out_deg=validation.turns_deg.max(),
        leave_one_out_mw=2 / 3 * np.abs(np.log10(size_ratios)).max(),
        condition_number=np.sqrt(eigenvalues[-1] / max(eigenvalues[0], 1e-12 * eigenvalues[-1])),
        azimuthal_gap_deg=azimuthal_gap(fit.windows.azimuth[fit.used].tolist()),
        relative_error=float(np.linalg.norm(errors) / np.linalg.norm(best.matrix)),
        depth_at_edge=len(fit.depths_km) > 1 and fit.depth in (0, len(fit.depths_km) - 1),
    )


def plane_ranges(plane: Plane, tensors: np.ndarray) -> PlaneRanges:
    """Return the 90% ranges of strike, dip and rake, of the tensors' planes nearest to this one.

    The angles are followed continuously from the plane's own. So a range may pass 360 degrees of
    strike or 180 of rake, and a dip over 90 degrees means that the plane has tipped over.
    """
    strike, dip = np.radians([plane.strike, plane.dip])
    own_normal = np.array(
        [-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)]
    )
    axes = np.linalg.eigh(tensors)[1]
    one, other = ((axes[..., 2] + sign * axes[..., 0]) / np.sqrt(2) for sign in (1, -1))
    is_nearer = (np.abs(one @ own_normal) >= np.abs(other @ own_normal))[:, None]
    normals, slips = np.where(is_nearer, one, other), np.where(is_nearer, other, one)
    side = np.where(normals @ own_normal < 0, -1, 1)[:, None]
    normals, slips = side * normals, side * slips

    strikes = np.arctan2(-normals[:, 0], normals[:, 1])
    along_strike = np.c_[np.cos(strikes), np.sin(strikes), np.zeros(len(strikes))]
    up_dip = np.cross(normals, along_strike)
    rakes = np.arctan2(np.sum(slips * up_dip, axis=1), np.sum(slips * along_strike, axis=1))
    dips = np.arccos(np.clip(-normals[:, 2], -1, 1))
    ranges = (
        _range(own + (np.degrees(angles) - own + 180) % 360 - 180, own)
        for own, angles in zip(plane, (strikes, dips, rakes))
    )
    return PlaneRanges(**dict(zip(plane._fields, ranges)))


def _is_volume_change_significant(tensors: np.ndarray) -> bool:
    shares = np.trace(tensors, axis1=1, axis2=2) / np.linalg.norm(tensors, axis=(1, 2))
    return bool(abs(shares.mean()) > _SIGNIFICANT_DEVIATIONS * shares.std())


def _range(samples: np.ndarray, best: float) -> tuple[float, float]:
    """Return the central 90% of the samples, widened to hold the best value."""
    low, high = np.quantile(samples, [0.05, 0.95])
    return float(min(low, best)), float(max(high, best))


def describe_ensemble(fit: Fit, samples: Samples, count: int) -> Ensemble:
    """Return the first so many samples, as they are stored."""
    samples = Samples(*(values[:count] for values in vars(samples).values()))
    names = fit.windows.by_station(fit.windows.station_id).tolist()
    parts = [MomentTensor.from_matrix(matrix).rtp for matrix in samples.tensors]
    north_km, east_km = (samples.positions_km.T.round(1) + 0.0).tolist()
    return Ensemble(
        tensor_nm={name: tuple(float(f"{one[name]:.4g}") for one in parts) for name in parts[0]},
        mw=samples.magnitudes.round(3).tolist(),
        depth_km=samples.depths_km.round(1).tolist(),
        north_km=north_km,
        east_km=east_km,
        shifts_s={names[i]: samples.shifts_s[:, i].tolist() for i in fit.used_stations},
    )
