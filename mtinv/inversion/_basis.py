"""A windowed record in one band, and the synthetics of elementary tensors treated alike."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from greens import radiation
from mtinv.records import Band, band_pass, rising_taper, source_spectrum

# Orthonormal, so that lengths and eigenvalues in this basis do not depend on where north is.
# The first five span the deviatoric tensors.
ELEMENTARY = np.array(
    [
        np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) / np.sqrt(2),
        np.diag([1, -1, 0]) / np.sqrt(2),
        np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]]) / np.sqrt(2),
        np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]]) / np.sqrt(2),
        np.diag([-1, -1, 2]) / np.sqrt(6),
        np.eye(3) / np.sqrt(3),
    ]
)
# The moment of one unit of a coefficient. It keeps synthetics near 1 in single precision.
UNIT_NM = 1e21
SHIFT_STEP_S = 0.5
_TAPER_S = 8


def matrices(coefficients: np.ndarray) -> np.ndarray:
    """Tensors in N m as [..., 3, 3]."""
    return UNIT_NM * np.tensordot(coefficients, ELEMENTARY[: coefficients.shape[-1]], 1)


@dataclass(frozen=True, eq=False)
class Waveforms:
    """``observed[component, time]`` in m and ``basis[component, depth, element, time]``.

    A shift is positive when the record comes later than the synthetic. Components in ``fixed_s``
    keep that shift, whatever the station's.
    """

    observed: np.ndarray
    basis: np.ndarray
    shift_range_s: tuple[float, float]
    fixed_s: dict[int, float] = field(default_factory=dict)

    def synthetic(self, depth: int, coefficients: np.ndarray, shift_s: float = 0) -> np.ndarray:
        unshifted = coefficients @ self.basis[:, depth, : len(coefficients)]
        found = delayed(unshifted, np.array([shift_s]))[:, 0] if shift_s else unshifted.copy()
        for component, own_s in self.fixed_s.items():
            found[component] = delayed(unshifted[[component]], np.array([own_s], float))[0, 0]
        return found


def delayed(traces: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
    """[trace, delay, time], with zeros moving in."""
    length = traces.shape[-1]
    padded = fft.next_fast_len(length + int(np.abs(delays_s).max()) + 16, real=True)
    turns = _turns(padded, delays_s.tobytes())
    return fft.irfft(fft.rfft(traces, padded)[:, None] * turns, padded)[..., :length]


@lru_cache(maxsize=128)
def _turns(length: int, delays: bytes) -> np.ndarray:
    return np.exp(-2j * np.pi * np.frombuffer(delays)[:, None] * fft.rfftfreq(length))


def window_taper(length: int, margin: int) -> np.ndarray:
    """Zero in the margins, which leave room for shifts."""
    rise = rising_taper(length - 2 * margin, _TAPER_S)
    return np.pad(rise * rise[::-1], margin)


def elementary_synthetics(
    functions: np.ndarray,
    lead_s: int,
    taper: np.ndarray,
    directions: np.ndarray,
    azimuth: float,
    elements: int,
    band: Band,
    half_duration_s: float,
) -> np.ndarray:
    """Filter and window ``functions[depth, 10, time]``, which start ``lead_s`` before the taper."""
    reach = 24  # of the filter's roll-off, which alone is not causal
    count = min(functions.shape[-1], lead_s + len(taper) + reach)
    impulse = _impulse_response(band, half_duration_s)
    # Filter and window are one matrix. Past its end a function keeps its static offset.
    lags = lead_s + np.arange(-count + 1, len(taper)) + len(impulse) // 2
    operator = sliding_window_view(impulse[lags], len(taper))[::-1].copy()
    operator[-1] = np.cumsum(impulse)[lags[: len(taper)]]
    operator *= taper * UNIT_NM
    filtered = functions[..., :count].reshape(-1, count) @ operator.astype(np.float32)
    weights = np.einsum("cx,xijf,eij->cef", directions, radiation(azimuth), ELEMENTARY[:elements])
    return weights[:, None].astype(np.float32) @ filtered.reshape(len(functions), 10, -1)


@lru_cache(maxsize=64)
def _impulse_response(band: Band, half_duration_s: float) -> np.ndarray:
    """Of the band-pass and a triangular source that starts at the origin; lag 0 is central."""
    hertz = fft.rfftfreq(16384)
    response = band_pass(hertz, band) * source_spectrum(hertz, half_duration_s)
    return fft.fftshift(fft.irfft(response))
