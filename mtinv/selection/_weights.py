"""The weights of the multiband method. The whole scheme is our own.

A window's weight is the inverse of its variance, 1 / w = N + e^2 S. N is the energy of its noise,
S that of the signal, and e the relative error of a flat-layered model. An energy is a sum of
squared samples, in m2. No weight depends on a window's residual.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy import fft

from greens import NAMES, Greens, VelocityModel
from mtinv.inversion import UNIT_NM, WindowSet
from mtinv.records import filter_of, source_spectrum
from mtinv.settings import Weighting

# Each Green's function's share in the energy on Z, R and T, on average over deviatoric tensors.
_SHARES = {"SS": 1 / 2, "DS": 1 / 2, "DD": 1 / 6, "EX": 0}
_AVERAGING = np.array([[_SHARES[name[1:]] * (name[0] == axis) for name in NAMES] for axis in "ZRT"])
# With five basis tensors, no mechanism gives a component more than five times the average energy.
_PEAK_OVER_AVERAGE = 5
_BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class Energies:
    """The signal and noise energies of each window, in m2.

    Attributes
    ----------
    signal : [window]
        The mean over the station's components in the band.
    noise : [window]
    expected : [window]
        Of a source of the event's size and of unknown mechanism.
    gain : [window]
        The station's amplitude over the median station's, in its quietest band.
    is_quietest : [window]
        Whether the window is in that band.
    """

    signal: np.ndarray
    noise: np.ndarray
    expected: np.ndarray
    gain: np.ndarray
    is_quietest: np.ndarray


def average_energies(
    windows: WindowSet, functions: Mapping[str, Greens], depths_km: np.ndarray, half_s: float
) -> np.ndarray:
    """Return the energy [window, 3] on Z, R and T of a source of unknown mechanism.

    Over all orientations of a deviatoric tensor, the mean energy on Z is in proportion to
    |ZSS|^2 / 2 + |ZDS|^2 / 2 + |ZDD|^2 / 6, and likewise on R and T. The result is the geometric
    mean over ``depths_km``, for one arbitrary moment and the half duration ``half_s``.
    """
    energies = np.empty((len(windows), 3))
    for rows in windows.stations:
        own, greens = windows[rows], functions[windows.station_id[rows.start]]
        depths = np.abs(greens.depths_km[:, None] - depths_km).argmin(axis=0)
        firsts = np.maximum(own.start_s - round(greens.start_s), 0)
        # Long enough for the window, and for the longest periods' ringing to die.
        length = 1 << int(max(np.max(firsts + own.duration_s), 4 / own.band_hz.min())).bit_length()
        hertz = np.maximum(fft.rfftfreq(length), 1e-9)
        # The functions are differenced and summed again, so that no static offset wraps round.
        steps = fft.rfft(np.diff(UNIT_NM * greens.data[0, depths], prepend=np.float32(0)), length)
        summed_source = source_spectrum(hertz, half_s) / (1 - np.exp(-2j * np.pi * hertz))
        for band_rows in own.station_bands:
            row = band_rows.start
            response = (summed_source * filter_of(length, own.band(row))).astype(np.complex64)
            series = fft.irfft(steps * response)[..., firsts[row] :][..., : own.duration_s[row]]
            by_depth = np.einsum("dft,dft->df", series, series) @ _AVERAGING.T
            energies[rows][band_rows] = np.exp(np.log(by_depth).mean(axis=0))
    return energies


def estimate_energies(
    windows: WindowSet, average: np.ndarray, in_range: np.ndarray, quorum: int, rules: Weighting
) -> Energies:
    """Divide each window's energy E into signal and noise, before any fit.

    One factor scales the average energies to the records, which gives the expected energy X. What
    no mechanism of that size could give is noise, even where the record is too short to measure
    any, or is disturbed only once the waves have come:

        N = max(measured noise, E - 5 excess_ratio max(gain, 1)^2 X)
        S = max(mean of max(E - N, 0), nodal_share mean of X),

    with the means over a station's components in the band.

    Parameters
    ----------
    windows
    average : [window, 3]
        From `average_energies`.
    in_range : [window]
        The windows whose distance suits their band. They alone set the scale.
    quorum
        The fewest stations from which a band's median counts.
    rules
    """
    observed = windows.energy_m2
    along_component = np.sum(windows.direction**2 * average, axis=1)
    ratios = windows.mean_by_band(observed) / windows.mean_by_band(along_component)
    scale = _moment_scale(windows, ratios, in_range, quorum)
    expected = scale * along_component

    # A wrong gain raises every band alike. That is no noise, and is left to be named.
    least_ratio = np.array([ratios[rows].min() for rows in windows.stations])[windows.station_index]
    gain = np.sqrt(least_ratio / scale)
    most = rules.excess_ratio * _PEAK_OVER_AVERAGE * np.maximum(gain, 1) ** 2 * expected
    noise = np.maximum(noise_energies(windows, rules.noise_per_octave), observed - most)
    above_noise = windows.mean_by_band(np.maximum(observed - noise, 0))
    signal = np.maximum(above_noise, rules.nodal_share * scale * average.mean(axis=1))
    return Energies(signal, noise, expected, gain, ratios == least_ratio)


def _moment_scale(
    windows: WindowSet, ratios: np.ndarray, in_range: np.ndarray, quorum: int
) -> float:
    """Return the median ratio of observed to average energy, in the band where it is least.

    Noise only adds energy, so that band tells the size best.
    """
    by_band: dict[tuple[float, float], list[float]] = {}
    for rows in windows.station_bands:
        if in_range[rows.start]:
            by_band.setdefault(windows.band(rows.start), []).append(ratios[rows.start])
    enough = min(quorum, max(map(len, by_band.values())))
    return min(float(np.median(own)) for own in by_band.values() if len(own) >= enough)


def noise_energies(windows: WindowSet, growth_per_octave: float) -> np.ndarray:
    """Return the energy of each window's noise, in m2.

    A band whose periods are too long for the record's lead takes the energy of the next shorter
    band, times ``growth_per_octave`` for each octave between them, but no more than it holds.
    """
    energies, observed = windows.noise_m**2 * windows.duration_s, windows.energy_m2
    shorter: dict[tuple[str, str], int] = {}
    for row in reversed(range(len(windows))):
        trace = (windows.station_id[row], windows.component[row])
        if np.isnan(energies[row]) and trace in shorter:
            octaves = np.log2(windows.band_hz[shorter[trace], 0] / windows.band_hz[row, 0])
            energies[row] = min(
                energies[shorter[trace]] * growth_per_octave**octaves, observed[row]
            )
        elif np.isnan(energies[row]):
            energies[row] = 0
        shorter[trace] = row
    return np.asarray(energies)


def sediment_delay_s(model: VelocityModel, basement_km_s: float) -> float:
    """Return the vertical S time of the layers slower than the basement, less the basement's own.

    That is the sum of thickness times (1 / Vs - 1 / basement).
    """
    excess_slowness = np.maximum(1 / model.solid.vs_km_s[:-1] - 1 / basement_km_s, 0)
    return float(np.diff(model.solid.tops_km) @ excess_slowness)


def model_errors(
    windows: WindowSet, sediment_s: np.ndarray, half_duration_s: float, rules: Weighting
) -> tuple[np.ndarray, np.ndarray]:
    """Return the relative error e of each window's synthetic, and its part c that is correlated.

    With f the band's middle frequency, D and R the epicentral and hypocentral distances, t the
    sediment delay ``sediment_s`` [window] and h the half duration:

        phase^2 = f^2 ((path_error D)^2 + site_error^2 + (2 pi t)^2 + (duration_error h)^2)
        c^2 = phase^2 + (response_error / f)^2
        e^2 = error_floor^2 + c^2 + (position_error / R)^2
    """
    hertz = np.sqrt(windows.band_hz.prod(axis=1))
    path = rules.path_error_s_km * windows.distance_km
    site_squared = rules.site_error_s**2 + (2 * np.pi * sediment_s) ** 2
    duration = rules.duration_error * half_duration_s
    phase = hertz * np.sqrt(path**2 + site_squared + duration**2)
    correlated = np.hypot(phase, rules.response_error_hz / hertz)
    position = rules.position_error_km / windows.hypocentral_km
    return np.sqrt(rules.error_floor**2 + correlated**2 + position**2), correlated


def down_weighting_factors(
    errors: np.ndarray, information: np.ndarray, correlation: float
) -> np.ndarray:
    """Return the factors [window] on the weights that make the estimate's variance least.

    Independent errors average out. Correlated ones do not, so the better the long periods are
    recorded, the less the short ones are wanted. With the factors k, the information I = w S and
    the correlated errors c, the variance is

        (sum k^2 I + correlation (sum k I c)^2) / (sum k I)^2.

    It is least for k = max(1 - c / L, 0), where the limit L solves
    correlation sum(max(L - c, 0) c I) = 1. The largest factor is then scaled to 1.
    """
    if not (correlation and errors @ information):
        return np.ones(len(errors))
    low, high = 0.0, 2 * errors.max() + 2 / (correlation * errors @ information)
    for _ in range(_BISECTIONS):
        limit = (low + high) / 2
        left_side = correlation * np.maximum(limit - errors, 0) * errors @ information
        low, high = (low, limit) if left_side > 1 else (limit, high)
    factors = np.maximum(1 - errors / high, 0)
    return np.asarray(factors / factors[information > 0].max())
