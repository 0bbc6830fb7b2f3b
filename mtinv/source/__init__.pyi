from ._rays import agreement, first_arrival, p_radiation, placed, ray_directions
from ._tensor import (
    DYN_CM_PER_NM,
    MomentTensor,
    Plane,
    double_couple_grid,
    half_duration_s,
    kagan_angle,
    kagan_angles,
    magnitude_of,
    moment_of,
    scalar_moments,
)

__all__ = [
    "DYN_CM_PER_NM",
    "MomentTensor",
    "Plane",
    "agreement",
    "double_couple_grid",
    "first_arrival",
    "half_duration_s",
    "kagan_angle",
    "kagan_angles",
    "magnitude_of",
    "moment_of",
    "p_radiation",
    "placed",
    "ray_directions",
    "scalar_moments",
]
