"""A moment tensor and its decomposition after Jost and Herrmann (1989)."""

import math
from dataclasses import KW_ONLY, InitVar, dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mtinv.base import InputError

HANKS_KANAMORI = 10.7
DYN_CM_PER_NM = 1e7


class Plane(NamedTuple):
    """Degrees, in the convention of Aki and Richards."""

    strike: float
    dip: float
    rake: float


class Axis(NamedTuple):
    """A principal axis, pointing down, and its eigenvalue."""

    azimuth: float
    plunge: float
    value_nm: float


@dataclass(frozen=True)
class MomentTensor:
    """A seismic moment tensor, and its decomposition after Jost and Herrmann (1989).

    Parameters
    ----------
    mxx, myy, mzz, mxy, mxz, myz : float
        In N m, with x north, y east and z down.
    mw_constant : float, optional
        Of the magnitude; by default Hanks and Kanamori's 10.7. A solution's tensor has its own.

    Examples
    --------
    >>> thrust = MomentTensor.from_plane(strike=10, dip=30, rake=90, m0_nm=1e16)
    >>> [round(angle) for angle in thrust.nodal_planes[0]]
    [190, 60, 90]
    >>> round(thrust.mw, 2), thrust.faulting, round(thrust.percent["dc"])
    (4.63, 'reverse', 100)
    """

    mxx: float
    myy: float
    mzz: float
    mxy: float
    mxz: float
    myz: float
    # Not a field: a tensor is its six components, for astuple and asdict too.
    _: KW_ONLY
    mw_constant: InitVar[float] = HANKS_KANAMORI

    def __post_init__(self, mw_constant: float) -> None:
        object.__setattr__(self, "mw_constant", mw_constant)
        values = (self.mxx, self.myy, self.mzz, self.mxy, self.mxz, self.myz)
        if not all(map(math.isfinite, values)) or not any(values):
            raise InputError(f"a moment tensor must be finite and not zero, unlike {values}")

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Self:
        """From a symmetric 3x3 north-east-down matrix."""
        (mxx, mxy, mxz), (_, myy, myz), (_, _, mzz) = np.asarray(matrix, dtype=float).tolist()
        return cls(mxx, myy, mzz, mxy, mxz, myz)

    @classmethod
    def from_rtp(
        cls, mrr: float, mtt: float, mpp: float, mrt: float, mrp: float, mtp: float
    ) -> Self:
        """From up-south-east components, as in QuakeML and the Global CMT catalogue."""
        return cls(mtt, mpp, mrr, -mtp, mrt, -mrp)

    @classmethod
    def from_plane(cls, strike: float, dip: float, rake: float, m0_nm: float = 1.0) -> Self:
        """Make the double couple of slip on a plane.

        Parameters
        ----------
        strike, dip, rake : float
            In degrees, in the convention of Aki and Richards.
        m0_nm : float
            The scalar moment in N m.
        """
        return cls.from_matrix(m0_nm * double_couples(strike, dip, rake))

    @property
    def matrix(self) -> np.ndarray:
        """The symmetric 3x3 north-east-down matrix, in N m."""
        xx, yy, zz, xy, xz, yz = self.mxx, self.myy, self.mzz, self.mxy, self.mxz, self.myz
        return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], dtype=float)

    @property
    def rtp(self) -> dict[str, float]:
        """Up-south-east components by name."""
        values = (self.mzz, self.mxx, self.myy, self.mxz, -self.myz, -self.mxy)
        return dict(zip(("mrr", "mtt", "mpp", "mrt", "mrp", "mtp"), values))

    @cached_property
    def _eigen(self) -> tuple[np.ndarray, np.ndarray]:
        """Values, and vectors as rows, in the order P, B, T."""
        values, vectors = np.linalg.eigh(self.matrix)
        return values, vectors.T

    @property
    def _deviatoric(self) -> np.ndarray:
        values = self._eigen[0]
        rest = values - values.mean()
        return rest if np.abs(rest).max() > 1e-12 * np.abs(values).max() else np.zeros(3)

    @property
    def m0_nm(self) -> float:
        """Half the spread of the eigenvalues, or the isotropic moment where that is larger."""
        return float(scalar_moments(self.matrix))

    @property
    def mw(self) -> float:
        """The moment magnitude, after Hanks and Kanamori (1979)."""
        return float(magnitude_of(self.m0_nm, vars(self)["mw_constant"]))

    @property
    def epsilon(self) -> float:
        """0 for a double couple, 0.5 for a compensated linear vector dipole."""
        sizes = np.abs(self._deviatoric)
        return float(sizes.min() / sizes.max()) if sizes.any() else 0.0

    @property
    def percent(self) -> dict[str, float]:
        """Shares ``dc``, ``clvd`` and ``iso``, which add up to 100."""
        isotropic = abs(float(self._eigen[0].mean()))
        iso = 100 * isotropic / (isotropic + float(np.abs(self._deviatoric).max()))
        clvd = (100 - iso) * min(2 * self.epsilon, 1.0)
        return {"dc": 100 - iso - clvd, "clvd": clvd, "iso": iso}

    @property
    def lune(self) -> tuple[float, float]:
        """Longitude and latitude in degrees on the source-type lune (Tape and Tape 2012)."""
        low, middle, high = self._deviatoric
        longitude = math.atan2(2 * middle - high - low, math.sqrt(3) * (high - low))
        volume = self._eigen[0].sum() / math.sqrt(3)
        latitude = math.atan2(volume, math.hypot(low, middle, high))
        return math.degrees(longitude), math.degrees(latitude)

    @property
    def axes(self) -> dict[str, Axis]:
        """The pressure, tension and null axes: ``p``, ``t`` and ``b``."""
        values, vectors = self._eigen
        return {name: _axis(vectors[i], values[i]) for name, i in (("p", 0), ("t", 2), ("b", 1))}

    @property
    def nodal_planes(self) -> tuple[Plane, Plane]:
        """The planes of the best double couple, the steeper first."""
        p, _, t = self._eigen[1]
        one, other = (t + p) / math.sqrt(2), (t - p) / math.sqrt(2)
        planes = sorted(
            (_plane(one, other), _plane(other, one)), key=lambda x: (-round(x.dip, 6), x.strike)
        )
        return planes[0], planes[1]

    @property
    def faulting(self) -> str:
        """``normal``, ``reverse``, ``strike-slip`` or ``oblique``, by Frohlich's (1992) plunges."""
        axes = self.axes
        for style, axis, least in (
            ("strike-slip", "b", 60),
            ("normal", "p", 60),
            ("reverse", "t", 50),
        ):
            if axes[axis].plunge >= least:
                return style
        return "oblique"


def kagan_angle(a: MomentTensor, b: MomentTensor) -> float:
    """Find the smallest rotation that takes one tensor's principal axes to another's.

    Parameters
    ----------
    a, b : MomentTensor

    Returns
    -------
    float
        In degrees, from 0 to 120.

    Examples
    --------
    >>> a, b = MomentTensor.from_plane(0, 90, 0), MomentTensor.from_plane(30, 90, 0)
    >>> round(kagan_angle(a, b))
    30
    """
    return float(kagan_angles(a.matrix, b.matrix))


def kagan_angles(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Kagan angles between stacks of 3x3 matrices."""
    frames = [np.linalg.eigh(m)[1] for m in (a, b)]
    first, second = (frame * np.linalg.det(frame)[..., None, None] for frame in frames)
    cosines = (first * second).sum(axis=-2)
    # A half turn about any axis leaves a tensor as it was.
    trace = (cosines @ np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])).max(axis=-1)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))


def tensor_angles(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Angles between stacks of 3x3 matrices as vectors, from 0 to 180 (Tape and Tape 2012)."""
    a, b = (m / np.linalg.norm(m, axis=(-2, -1), keepdims=True) for m in (a, b))
    return np.degrees(np.arccos(np.clip((a * b).sum(axis=(-2, -1)), -1, 1)))


def scalar_moments(matrices: np.ndarray) -> np.ndarray:
    values = np.linalg.eigvalsh(matrices)
    return np.maximum((values[..., 2] - values[..., 0]) / 2, np.abs(values.mean(axis=-1)))


def magnitude_of(m0_nm: ArrayLike, constant: float = HANKS_KANAMORI) -> np.ndarray:
    return 2 / 3 * np.log10(np.multiply(m0_nm, DYN_CM_PER_NM)) - constant


def moment_of(mw: float) -> float:
    return 10 ** (1.5 * (mw + HANKS_KANAMORI)) / DYN_CM_PER_NM


def half_duration_s(mw: float) -> float:
    """The Global CMT project's scaling of source duration with moment."""
    return 1.05e-8 * (moment_of(mw) * DYN_CM_PER_NM) ** (1 / 3)


def double_couples(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> np.ndarray:
    """Unit double couples as [..., 3, 3], for angles in degrees."""
    s, d, r = np.radians(np.broadcast_arrays(strike, dip, rake))
    normal = np.stack([-np.sin(d) * np.sin(s), np.sin(d) * np.cos(s), -np.cos(d)], axis=-1)
    along = np.stack([np.cos(s), np.sin(s), 0 * s], axis=-1)
    slip = np.cos(r)[..., None] * along + np.sin(r)[..., None] * np.cross(normal, along)
    pair = normal[..., :, None] * slip[..., None, :]
    return pair + np.swapaxes(pair, -1, -2)


def double_couple_grid(step_deg: float) -> np.ndarray:
    """Unit double couples spread evenly over all orientations."""
    strikes, rakes = np.arange(0, 360, step_deg), np.arange(-180, 180, step_deg)
    rings = round(180 / math.pi / step_deg)
    dips = np.degrees(np.arccos((np.arange(rings) + 0.5) / rings))
    return double_couples(*(grid.ravel() for grid in np.meshgrid(strikes, dips, rakes)))


def _bearing(north: float, east: float) -> float:
    return round(math.degrees(math.atan2(east, north)), 9) % 360


def _axis(vector: np.ndarray, value: float) -> Axis:
    north, east, down = vector if vector[2] >= 0 else -vector
    plunge = math.degrees(math.atan2(abs(down), math.hypot(north, east)))
    return Axis(_bearing(north, east), plunge, float(value))


def _plane(normal: np.ndarray, slip: np.ndarray) -> Plane:
    if normal[2] > 0:
        normal, slip = -normal, -slip
    tilt = math.hypot(normal[0], normal[1])
    # A horizontal plane has no strike of its own: take the direction of slip.
    along = np.array([normal[1], -normal[0], 0]) / tilt if tilt > 1e-9 else slip
    rake = math.atan2(slip @ np.cross(normal, along), slip @ along)
    dip = math.atan2(tilt, -normal[2])
    return Plane(_bearing(along[0], along[1]), math.degrees(dip), math.degrees(rake))


def source_type_percents(matrices: np.ndarray) -> dict[str, np.ndarray]:
    """Return what ``MomentTensor.percent`` does, for tensors [..., 3, 3]."""
    values = np.linalg.eigvalsh(matrices)
    volume = values.mean(axis=-1, keepdims=True)
    least, _, largest = np.moveaxis(np.sort(np.abs(values - volume)), -1, 0)
    isotropic = np.abs(volume[..., 0])
    clvd, iso = (100 * part / (isotropic + largest) for part in (2 * least, isotropic))
    return {"dc": 100 - clvd - iso, "clvd": clvd, "iso": iso}
