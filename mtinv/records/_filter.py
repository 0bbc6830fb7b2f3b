"""The one band-pass that records and Green's functions both go through.

It is causal, so no signal leaks into the noise before P, and a record that is still arriving
is right up to its last sample. Its four zeros at 0 Hz cancel a seismometer's three and the one
of a digitiser's high-pass, so dividing by the response needs no water level.
"""

from functools import lru_cache

import numpy as np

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


@lru_cache(maxsize=1024)
def fast_length(least: int) -> int:
    """Return the shortest length from ``least`` on that has no prime factor above 5.

    This is SciPy's ``next_fast_len``. To load SciPy would add a tenth to the time of a command.
    """
    odd_parts = (3**i * 5**j for i in range(13) for j in range(9))
    return int(min(odd << (max(-(-least // odd), 1) - 1).bit_length() for odd in odd_parts))


def padded_length(samples: int, band: Band) -> int:
    """Long enough that the filter's ringing dies before it wraps round."""
    return fast_length(samples + round(4 / band[0]))


def rising_taper(length: int, rise: int) -> np.ndarray:
    taper = np.ones(length)
    taper[: max(rise, 0)] = _squared_sine(rise)[:length]
    return taper


@lru_cache(maxsize=256)
def _squared_sine(rise: int) -> np.ndarray:
    return np.sin(np.pi / 2 * (np.arange(rise) + 0.5) / max(rise, 1)) ** 2


def source_spectrum(hertz: np.ndarray, half_duration_s: float) -> np.ndarray:
    """Of a triangle of unit area that starts at the origin."""
    return np.sinc(hertz * half_duration_s) ** 2 * np.exp(-2j * np.pi * hertz * half_duration_s)
