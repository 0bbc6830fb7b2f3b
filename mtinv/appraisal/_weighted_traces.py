"""Joins the bands of a component into one trace, as the fit weighs them. The method is our own."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy import fft

from mtinv.inversion import Fit
from mtinv.records import Band, band_pass
from mtinv.solution import WEIGHTED_ENERGY, WeightedTrace

_ROOM_S = 64  # for what a filter wraps round
# The trace ends so long after all but this share of its energy has passed.
_AFTER_S, _TAIL_SHARE = 10, 0.005


def weighted_trace(fit: Fit, rows: Sequence[int], total_energy: float) -> WeightedTrace:
    """Return the one trace that stands for these windows of one component.

    A window is D_b = H_b U, the spectrum U of the motion through its band's filter H_b. The fit
    sums w_b |D_b|^2 over the bands, which is |F U|^2 for the one filter of amplitude

        |F| = sqrt(sum w_b |H_b|^2).    So    F U = phase sum(w_b conj(H_b) D_b) / |F|.

    The phase is that of one band-pass over all the bands. Each window has its own taper, so this is
    not exact. The record and the residual are therefore scaled until their sums of squares are
    those of the fit. ``total_energy`` is the weighted energy of all windows in use.
    """
    windows = fit.windows
    weights = (windows.station_weight * windows.weight * windows.component_weight)[rows]
    starts_s = (windows.start_s - windows.margin_s)[rows]
    pairs = [(windows.observed[row], fit.synthetics[row]) for row in rows]
    offsets = starts_s - starts_s.min()
    count = max(offset + len(observed) for offset, (observed, _) in zip(offsets, pairs))
    series = np.zeros((len(rows), 2, count))  # [band, record or residual, time]
    for own, offset, (observed, synthetic) in zip(series, offsets, pairs):
        own[:, offset : offset + len(observed)] = observed, observed - synthetic
    energies = weights @ np.sum(series**2, axis=2)

    joined = series[0]
    if len(rows) > 1:
        length = 2 ** int(np.ceil(np.log2(count + _ROOM_S)))
        filters, phase = _filters(tuple(windows.band(row) for row in rows), length)
        amplitude = np.sqrt(weights @ np.abs(filters) ** 2)
        factors = phase * weights[:, None] * filters.conj() / np.maximum(amplitude, 1e-150)
        spectra = np.sum(factors[:, None] * fft.rfft(series, length), axis=0)
        joined = fft.irfft(spectra, length)[:, :count]
    power = np.sum(joined**2, axis=0)
    joined = joined[
        :, : np.searchsorted(power.cumsum(), (1 - _TAIL_SHARE) * power.sum()) + _AFTER_S
    ]
    wanted = energies * WEIGHTED_ENERGY / total_energy
    record, residual = joined * np.sqrt(wanted / np.maximum(np.sum(joined**2, 1), 1e-300))[:, None]
    return WeightedTrace(
        start_s=starts_s.min(),
        observed=np.rint(record).astype(int).tolist(),
        synthetic=np.rint(record - residual).astype(int).tolist(),
    )


@lru_cache(maxsize=128)
def _filters(bands: tuple[Band, ...], length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each band's filter [band, frequency], and the phase factor of one over them all."""
    hertz, whole = fft.rfftfreq(length), (min(map(min, bands)), max(map(max, bands)))
    filters = np.array([band_pass(hertz, band) for band in bands])
    return filters, np.exp(1j * np.angle(band_pass(hertz, whole)))
