"""The moment tensor and what follows from it. Pure arithmetic. Internal to mtinv."""

from ._rays import add_ray_angles, first_arrival, p_radiation, polarity_agreement, ray_directions
from ._tensor import (
    DYN_CM_PER_NM,
    HANKS_KANAMORI,
    MomentTensor,
    Plane,
    double_couple_grid,
    half_duration_s,
    kagan_angle,
    kagan_angles,
    magnitude_of,
    moment_of,
    scalar_moments,
    source_type_percents,
    tensor_angles,
)

__all__ = [
    "DYN_CM_PER_NM",
    "HANKS_KANAMORI",
    "MomentTensor",
    "Plane",
    "add_ray_angles",
    "double_couple_grid",
    "first_arrival",
    "half_duration_s",
    "kagan_angle",
    "kagan_angles",
    "magnitude_of",
    "moment_of",
    "p_radiation",
    "polarity_agreement",
    "ray_directions",
    "scalar_moments",
    "source_type_percents",
    "tensor_angles",
]
