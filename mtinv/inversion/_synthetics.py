"""Synthetic seismograms of the basis tensors, filtered and tapered as the records are.

A tensor is M = sum_i m_i B_i, with the basis tensors B_i and the coefficients m_i. Its synthetic
is the same sum of the basis tensors' synthetics, which makes the inversion linear.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from greens import Greens, radiation
from mtinv.base import cached
from mtinv.inversion._windows import WindowSet, zero_padded_slice
from mtinv.records import Band, fast_length, filter_of, rising_taper, source_spectrum

# Orthonormal, so that lengths and eigenvalues in this basis do not depend on where north is.
# The first five span the deviatoric tensors. The axes are north, east and down.
BASIS_TENSORS = np.array(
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
# Half a step is a thirtieth of the shortest band's middle period, which costs 2% of the VR at most.
SHIFT_STEP_S = 0.5
_TAPER_S = 8  # about the shortest period that is fitted
_SPARE_MARGIN_S = 3  # beyond the largest shift, for the ringing of a shift by half a sample
_ROLL_OFF_S = 24  # how far the filter's roll-off, which alone is not causal, looks ahead


@dataclass(frozen=True, eq=False)
class BasisSynthetics:
    """The synthetics of the six basis tensors in one window, as sums of a few Green's functions.

    Z and R have four functions each, and T has two.

    Attributes
    ----------
    factors : [basis tensor, function]
        The weight of each function, which follows from the azimuth.
    functions : [depth, function, time]
        Filtered and tapered, in m.
    """

    factors: np.ndarray
    functions: np.ndarray

    def at_depth(self, depth: int) -> np.ndarray:
        """Return the synthetics [basis tensor, time] at an index of depth."""
        return np.asarray(self.factors @ self.functions[depth])


def tensors_from(coefficients: np.ndarray) -> np.ndarray:
    """Return the tensors [..., 3, 3] in N m of the coefficients [..., 5 or 6]."""
    return UNIT_NM * np.tensordot(coefficients, BASIS_TENSORS[: coefficients.shape[-1]], 1)


def coefficients_of(tensors: np.ndarray) -> np.ndarray:
    """Return the six coefficients [..., 6] of the tensors [..., 3, 3] in N m."""
    return np.tensordot(tensors, BASIS_TENSORS, ((-2, -1), (1, 2))) / UNIT_NM


def add_synthetics(
    windows: WindowSet, functions: Mapping[str, Greens], half_duration_s: float
) -> WindowSet:
    """Fill in each window's tapered record and the synthetics of the six basis tensors.

    Parameters
    ----------
    windows
        With their limits of shift, which set the margins.
    functions
        The Green's functions of each station, at its distance and at all depths to be searched.
    half_duration_s
        Of the triangular source.
    """
    margins_s, observed, basis = [], [], []
    for rows in windows.station_bands:
        row = rows.start
        shifts_s = np.r_[windows.shift_limits_s[row], windows.fixed_shift_s[rows]]
        margin_s = int(np.nanmax(np.abs(shifts_s))) + _SPARE_MARGIN_S
        span = (int(windows.start_s[row]), int(windows.duration_s[row]), margin_s)
        margins_s += [margin_s] * (rows.stop - row)
        observed += [
            cached(_tapered_record, record, int(first_s), *span)
            for record, first_s in zip(windows.record[rows], windows.record_start_s[rows])
        ]
        basis += cached(
            _basis_synthetics,
            functions[windows.station_id[row]],
            tuple(map(tuple, windows.direction[rows].tolist())),
            float(windows.azimuth[row]),
            windows.band(row),
            half_duration_s,
            *span,
        )
    return windows.with_columns(margin_s=margins_s, observed=observed, basis=basis)


def synthetic(
    windows: WindowSet, rows: slice, depth: int, coefficients: np.ndarray, shift_s: float = 0
) -> np.ndarray:
    """Return a tensor's synthetics [row, time] in m, for the rows of one station in one band.

    They are delayed by the station's ``shift_s``, or by a component's own fixed shift.
    ``depth`` is an index of the depths searched.
    """
    count = len(coefficients)
    traces = np.array(
        [coefficients @ basis.at_depth(depth)[:count] for basis in windows.basis[rows]]
    )
    shifts_s = np.nan_to_num(windows.fixed_shift_s[rows], nan=shift_s)
    for own_s in set(shifts_s.tolist()) - {0}:
        traces[shifts_s == own_s] = delay_traces(traces[shifts_s == own_s], np.array([own_s]))[:, 0]
    return traces


def delay_traces(traces: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
    """Delay each trace [trace, time] by each delay, and return [trace, delay, time].

    The spectrum is multiplied by exp(-2 pi i f delay). Zeros move in at the ends.
    """
    length = traces.shape[-1]
    padded = fast_length(length + int(np.abs(delays_s).max()) + 16)
    phase_factors = _phase_factors(padded, delays_s.astype(float).tobytes())
    spectra = fft.rfft(traces, padded)[:, None]
    return fft.irfft(spectra * phase_factors.astype(spectra.dtype), padded)[..., :length]


@lru_cache(maxsize=128)
def _phase_factors(length: int, delays: bytes) -> np.ndarray:
    return np.exp(-2j * np.pi * np.frombuffer(delays)[:, None] * fft.rfftfreq(length))


@lru_cache(maxsize=1024)
def window_taper(duration_s: int, margin_s: int) -> np.ndarray:
    """Return a window that rises and falls as a squared sine, between two margins of zeros."""
    rise = rising_taper(duration_s, _TAPER_S)
    return np.pad(rise * rise[::-1], margin_s)


def _tapered_record(
    record: np.ndarray, record_start_s: int, start_s: int, duration_s: int, margin_s: int
) -> np.ndarray:
    taper = window_taper(duration_s, margin_s)
    return zero_padded_slice(record, start_s - margin_s - record_start_s, len(taper)) * taper


def _basis_synthetics(
    functions: Greens,
    directions: tuple[tuple[float, ...], ...],
    azimuth: float,
    band: Band,
    half_duration_s: float,
    start_s: int,
    duration_s: int,
    margin_s: int,
) -> list[BasisSynthetics]:
    """Return the synthetics for each direction of one station in one band.

    Each Green's function g of a direction is filtered and tapered, u = taper * (h conv g), where h
    is the impulse response of the band-pass and the source. The functions are weighted by the
    azimuth, as in Computer Programs in Seismology (Herrmann 2013).
    """
    taper, series = window_taper(duration_s, margin_s), functions.data[0]
    lead_s = start_s - margin_s - round(functions.start_s)
    count = min(series.shape[-1], lead_s + len(taper) + _ROLL_OFF_S)

    # Convolution and taper are one matrix, from [input time] to [output time within the margins].
    impulse, running_sum = _impulse_response(band, half_duration_s)
    lags = lead_s + margin_s + np.arange(-count + 1, duration_s) + len(impulse) // 2
    operator = sliding_window_view(impulse[lags], duration_s)[::-1].copy()
    # Past its last sample a Green's function keeps its static offset.
    operator[-1] = running_sum[lags[:duration_s]]
    inner = slice(margin_s, margin_s + duration_s)
    operator *= (taper[inner] * UNIT_NM).astype(np.float32)

    found = []
    for factors in np.tensordot(directions, _radiation_of_basis(azimuth), 1).astype(np.float32):
        radiated = np.flatnonzero(factors.any(axis=0))
        own = slice(radiated[0], radiated[-1] + 1)
        inputs = series[:, own, :count]
        filtered = np.zeros((*inputs.shape[:2], len(taper)), np.float32)
        outputs = filtered.reshape(-1, len(taper))[:, inner]
        np.matmul(inputs.reshape(-1, count), operator, out=outputs)
        found.append(BasisSynthetics(factors[:, own], filtered))
    return found


@lru_cache(maxsize=4)
def _radiation_of_basis(azimuth: float) -> np.ndarray:
    """Return the weight of each function, as [Z R T, basis tensor, function]."""
    return np.asarray(np.einsum("xijf,eij->xef", radiation(azimuth), BASIS_TENSORS))


@lru_cache(maxsize=64)
def _impulse_response(band: Band, half_duration_s: float) -> np.ndarray:
    """Return that of the band-pass and a triangle from the origin time on, and its running sum.

    Lag 0 is central.
    """
    hertz = fft.rfftfreq(16384)
    impulse = fft.fftshift(
        fft.irfft(filter_of(16384, band) * source_spectrum(hertz, half_duration_s))
    )
    return np.array([impulse, np.cumsum(impulse)], np.float32)
