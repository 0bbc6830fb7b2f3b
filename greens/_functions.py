"""The ten fundamental functions, and how a moment tensor combines them."""

from dataclasses import dataclass

import numpy as np

NAMES = ("ZSS", "ZDS", "ZDD", "ZEX", "RSS", "RDS", "RDD", "REX", "TSS", "TDS")
DELTA_S = 1.0
START_S = -24.0
FLAT_TO_HZ = 0.3


@dataclass(frozen=True, eq=False)
class Greens:
    """Green's functions at some distances and depths.

    Attributes
    ----------
    data : ndarray [distance, depth, function, time]
        Displacement in m for a step of 1 N m. The functions are in the order of ``NAMES``, with the
        signs of Computer Programs in Seismology: Z up, R away from the source, T 90 degrees
        clockwise from R.
    distances_km, depths_km : ndarray
    start_s, delta_s : float
        The time of the first sample after the origin, and the step, in s.
    """

    data: np.ndarray
    distances_km: np.ndarray
    depths_km: np.ndarray
    start_s: float = START_S
    delta_s: float = DELTA_S

    @property
    def times_s(self) -> np.ndarray:
        """Seconds after the origin."""
        return self.start_s + self.delta_s * np.arange(self.data.shape[-1])

    def seismograms(self, tensor_nm: np.ndarray, azimuth: float) -> np.ndarray:
        """Combine the functions into the displacement that a source causes.

        Parameters
        ----------
        tensor_nm : ndarray [3, 3]
            North-east-down, in N m.
        azimuth : float
            From the source to the station, in degrees clockwise from north.

        Returns
        -------
        ndarray [distance, depth, 3, time]
            Z, R and T in m.
        """
        return np.einsum("cijf,ij->cf", radiation(azimuth), tensor_nm) @ self.data


def radiation(azimuth: float) -> np.ndarray:
    """Give the weight of each function in the motion that each Mij causes.

    Parameters
    ----------
    azimuth : float
        From the source to the station, in degrees clockwise from north.

    Returns
    -------
    ndarray [3, 3, 3, 10]
        As [Z R T, i, j, function], with i and j north, east and down.
    """
    angle = np.radians(azimuth)
    c, s, c2, s2 = np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)
    weights = np.zeros((3, 3, 3, len(NAMES)))
    for component in (0, 1):
        ss, ds, dd, ex = range(4 * component, 4 * component + 4)
        weights[component, ..., ss] = np.array([[c2, s2, 0], [s2, -c2, 0], [0, 0, 0]]) / 2
        weights[component, ..., ds] = np.array([[0, 0, c], [0, 0, s], [c, s, 0]]) / 2
        weights[component, ..., dd] = np.diag([-1, -1, 2]) / 6
        weights[component, ..., ex] = np.eye(3) / 3
    weights[2, ..., 8] = np.array([[s2, -c2, 0], [-c2, -s2, 0], [0, 0, 0]]) / 2
    weights[2, ..., 9] = np.array([[0, 0, s], [0, 0, -c], [s, -c, 0]]) / 2
    return weights
