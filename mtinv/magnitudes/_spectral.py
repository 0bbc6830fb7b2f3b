"""Mw from the flat level of a Brune spectrum fitted to the S waves."""

import numpy as np
from numpy import fft

from mtinv.inputs import RawChannel
from mtinv.inputs.stations import Response
from mtinv.magnitudes._station import NoReadingError, Station, Window, check_range
from mtinv.records import fast_length, rising_taper
from mtinv.source import magnitude_of

_LEAST_WINDOW_S = 10
_BINS_PER_DECADE = 10
_ABOVE_NOISE = 3
_LEAST_BINS = 8
# Attenuation near the site, which differs between stations, is fitted within its usual range.
_KAPPAS_S = np.linspace(0, 0.08, 9)


def _power(channel: RawChannel, window: Window, edges: np.ndarray) -> np.ndarray:
    """The mean squared displacement spectrum in each bin."""
    samples = channel.between(*window)
    rise = rising_taper(len(samples), round(channel.rate))
    length = fast_length(4 * len(samples))
    hertz = fft.rfftfreq(length, 1 / channel.rate)
    counts = np.abs(fft.rfft((samples - samples.mean()) * rise * rise[::-1], length)) / channel.rate
    assert isinstance(channel.response, Response)
    bins = np.digitize(hertz, edges) - 1
    inside = (bins >= 0) & (bins < len(edges) - 1)
    gain = np.exp(
        np.interp(np.log(hertz[inside]), np.log(edges), np.log(np.abs(channel.response(edges))))
    )
    total, count = (
        np.bincount(bins[inside], w, len(edges) - 1) for w in ((counts[inside] / gain) ** 2, None)
    )
    return total / np.maximum(count, 1)


def spectral_mw(station: Station) -> dict[str, float]:
    rules, km = station.settings.magnitudes.spectral, station.hypocentral_km
    check_range(km, rules.distance_km)
    start_s = station.s_s - 2
    window = (start_s, max(start_s + _LEAST_WINDOW_S, km / 2.9 + 5))
    length_s = window[1] - window[0]
    noise = (station.before_p_s - length_s, station.before_p_s)
    channels = [
        piece.channel for piece in station.pieces("all", window, (noise[0], window[1] + 1), 4)
    ]
    if len(channels) != 3:
        raise NoReadingError("the whole S wave needs three components")
    low, high = (
        max(rules.band_hz[0], 2 / length_s),
        min(rules.band_hz[1], 0.4 * min(c.rate for c in channels)),
    )
    edges = np.geomspace(low, high, max(2, round(_BINS_PER_DECADE * np.log10(high / low)) + 1))
    power = np.sum([_power(channel, window, edges) for channel in channels], axis=0)
    # A shorter stretch of noise is scaled up to the window's length.
    quiet_s = noise[1] - max(noise[0], *(channel.start_s for channel in channels))
    floor = np.zeros_like(power)
    if quiet_s > _LEAST_WINDOW_S / 2:
        floor = (
            np.sum([_power(channel, noise, edges) for channel in channels], axis=0)
            * length_s
            / quiet_s
        )
    clear = power > _ABOVE_NOISE**2 * floor
    if clear.sum() < _LEAST_BINS:
        raise NoReadingError("too little of the spectrum stands above the noise")

    hertz = np.sqrt(edges[1:] * edges[:-1])[clear]
    path_loss = np.pi * hertz * station.s_s / (rules.q0 * hertz**rules.q_exponent)
    logs = np.log(power - floor, where=clear, out=np.zeros_like(power))[clear] / 2 + path_loss
    corners = np.geomspace(hertz[0] / 2, 4 * hertz[-1], 80)
    levels = (
        logs + np.log1p((hertz / corners[:, None, None]) ** 2) + np.pi * _KAPPAS_S[:, None] * hertz
    )
    corner, kappa = np.unravel_index(levels.var(axis=-1).argmin(), levels.shape[:2])
    if corners[corner] < hertz[0]:
        raise NoReadingError(
            "the corner frequency lies below the usable band, so the flat level is not seen"
        )

    layer = station.model.layer_at(max(station.depth_km, station.model.water_km))
    density, speed = 1e3 * station.model.density_g_cm3[layer], 1e3 * station.model.vs_km_s[layer]
    spreading_m = 1e3 * min(km, np.sqrt(km * rules.crossover_km))
    flat = np.exp(levels[corner, kappa].mean())
    m0_nm = float(
        4 * np.pi * density * speed**3 * spreading_m * flat / (rules.radiation * rules.free_surface)
    )
    value = float(magnitude_of(m0_nm, station.settings.inversion.mw_constant))
    return {"value": value, "m0_nm": m0_nm, "corner_hz": float(corners[corner])}
