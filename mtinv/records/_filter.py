"""The one band-pass that records and Green's functions both go through.

It is causal, so no signal leaks into the noise before P, and a record that is still arriving
is right up to its last sample. Its four zeros at 0 Hz cancel a seismometer's three and the one
of a digitiser's high-pass, so dividing by the response needs no water level.
"""

import numpy as np
from scipy import fft

from mtinv.records._windows import Band

ORDER = 4
# Above this range, decimation has let in aliases and the Green's functions are tapered.
_ROLL_OFF_HZ = (0.2, 0.35)


def butterworth(hertz: np.ndarray, band: Band) -> np.ndarray:
    """The band-pass of four corners and one pass, as in SAC and ObsPy."""
    poles = np.exp(1j * np.pi * (2 * np.arange(ORDER) + ORDER + 1) / (2 * ORDER))
    s = 1j * hertz[:, None]
    width = s * (band[1] - band[0])
    return np.prod(width / (s**2 + band[0] * band[1] - poles * width), axis=1)


def band_pass(hertz: np.ndarray, band: Band) -> np.ndarray:
    along = np.clip((hertz - _ROLL_OFF_HZ[0]) / (_ROLL_OFF_HZ[1] - _ROLL_OFF_HZ[0]), 0, 1)
    return butterworth(hertz, band) * np.cos(np.pi / 2 * along) ** 2


def padded_length(samples: int, band: Band) -> int:
    """Long enough that the filter's ringing dies before it wraps round."""
    return fft.next_fast_len(samples + round(4 / band[0]), real=True)


def rising_taper(length: int, rise: int) -> np.ndarray:
    return np.sin(np.pi / 2 * np.minimum((np.arange(length) + 0.5) / max(rise, 0.5), 1)) ** 2


def source_spectrum(hertz: np.ndarray, half_duration_s: float) -> np.ndarray:
    """Of a triangle of unit area that starts at the origin."""
    return np.sinc(hertz * half_duration_s) ** 2 * np.exp(-2j * np.pi * hertz * half_duration_s)
