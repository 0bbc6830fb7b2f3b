"""The geometry of a beach ball: lower hemisphere, equal area, x east and y north, radius 1."""

from functools import cache

import numpy as np
from contourpy import contour_generator

from mtinv.source import MomentTensor, Plane, p_radiation, ray_directions


def project(azimuth: float, takeoff: float) -> tuple[float, float]:
    """A ray that leaves upwards is drawn where its opposite meets the lower hemisphere."""
    if takeoff > 90:
        azimuth, takeoff = azimuth + 180, 180 - takeoff
    radius = np.sqrt(2) * np.sin(np.radians(takeoff) / 2)
    return float(radius * np.sin(np.radians(azimuth))), float(radius * np.cos(np.radians(azimuth)))


@cache
def _grid(points: int) -> tuple[np.ndarray, np.ndarray]:
    line = np.linspace(-1.06, 1.06, points)
    x, y = np.meshgrid(line, line)
    takeoffs = 2 * np.degrees(np.arcsin(np.minimum(np.hypot(x, y), 1.1) / np.sqrt(2)))
    return line, ray_directions(np.degrees(np.arctan2(x, y)).ravel(), takeoffs.ravel())


def compressions(tensor: MomentTensor, points: int = 120) -> list[np.ndarray]:
    """Closed rings around where the first motion is up. Holes run the other way round."""
    line, directions = _grid(points)
    amplitude = p_radiation(tensor.matrix / tensor.m0_nm, directions).reshape(points, points)
    areas, offsets, *_ = contour_generator(line, line, amplitude, fill_type="OuterOffset").filled(
        0, 10
    )
    rings = [
        ring
        for a, o in zip(areas, offsets)
        for ring in np.split(np.asarray(a), np.asarray(o)[1:-1])
    ]
    return [ring / np.maximum(np.hypot(*ring.T), 1)[:, None] for ring in rings]


def nodal_line(plane: Plane) -> np.ndarray:
    """The plane's trace as [point, 2]."""
    strike, dip = np.radians(plane[:2])
    angle = np.linspace(0, np.pi, 61)[:, None]
    along = np.array([np.cos(strike), np.sin(strike), 0])
    down_dip = np.array([-np.sin(strike) * np.cos(dip), np.cos(strike) * np.cos(dip), np.sin(dip)])
    north, east, down = (np.cos(angle) * along + np.sin(angle) * down_dip).T
    return np.c_[east, north] / np.sqrt(1 + down)[:, None]


def axis_points(tensor: MomentTensor) -> dict[str, tuple[float, float]]:
    axes = tensor.axes
    return {name.upper(): project(axes[name].azimuth, 90 - axes[name].plunge) for name in "pt"}


def nodal_lines(matrices: list[np.ndarray]) -> np.ndarray:
    """Those of many tensors at once, and coarser, as [tensor, plane, point, 2]."""
    axes = np.linalg.eigh(np.reshape(matrices, (-1, 3, 3)))[1]
    normals = np.stack([axes[..., 2] + axes[..., 0], axes[..., 2] - axes[..., 0]], 1) / np.sqrt(2)
    strike = np.arctan2(normals[..., 0], -normals[..., 1])
    along = np.stack([np.cos(strike), np.sin(strike), 0 * strike], -1)
    down_dip = np.cross(normals, along)
    down_dip *= np.where(down_dip[..., 2:] < 0, -1, 1)
    angle = np.linspace(0, np.pi, 21)[:, None]
    rays = np.cos(angle) * along[:, :, None] + np.sin(angle) * down_dip[:, :, None]
    return rays[..., [1, 0]] / np.sqrt(1 + rays[..., 2:])
