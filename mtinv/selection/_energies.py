"""How much of each window's energy is the earthquake's and how much is noise, before any fit.

The Green's functions give the energy of a source of unknown mechanism, in every band at every
distance. One number scales that to the records. What far exceeds it is noise, even where the
record is too short to measure any, or is disturbed only once the waves have come.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft

from greens import NAMES, Greens
from mtinv.records import filter_of, source_spectrum
from mtinv.selection._candidates import Candidate
from mtinv.settings import Settings, Weighting

# Each function's part in the energy on Z, R and T, on average over deviatoric tensors.
_PARTS = {"SS": 1 / 2, "DS": 1 / 2, "DD": 1 / 6, "EX": 0}
_AVERAGE = np.array([[_PARTS[name[1:]] * (name[0] == axis) for name in NAMES] for axis in "ZRT"])
_PEAK = 5  # the best mechanism of a size over the average, as there are five elementary ones
USUAL_DEPTH_KM = 10  # where the locator gives none
_UNIT_NM = 1e21  # keeps the squares within single precision


@dataclass(frozen=True, eq=False)
class Energies:
    """Of a station in one band, as sums of squares in m2. Arrays are by component."""

    signal: float  # of one of its components, on average
    noise: np.ndarray
    expected: np.ndarray
    gain: float  # the station's amplitude over the median station's, in its quietest band
    is_odd: bool


def expected_energies(
    candidates: list[Candidate],
    functions: Mapping[str, Greens],
    depth_km: float | None,
    half_duration_s: float,
    rules: Weighting,
) -> dict[Candidate, np.ndarray]:
    """Within each window on Z, R and T, for one moment."""
    depth_km = USUAL_DEPTH_KM if depth_km is None else depth_km
    about_km = depth_km + rules.depth_spread_km * np.array([-1, 0, 1])
    expected = {}
    for name, own in _by_station(candidates).items():
        greens = functions[name]
        depths = np.abs(greens.depths_km[:, None] - about_km).argmin(axis=0)
        # As steps, so that a static offset does not wrap round.
        steps = np.diff(_UNIT_NM * greens.data[0, depths], prepend=np.float32(0))
        last = max(c.window[1] for c in own) - round(greens.start_s)
        length = 1 << int(max(last, 4 / own[0].band[0])).bit_length()
        hertz = np.maximum(fft.rfftfreq(length), 1e-9)
        summed = source_spectrum(hertz, half_duration_s) / (1 - np.exp(-2j * np.pi * hertz))
        spectra = fft.rfft(steps, length)
        for c in own:
            first = max(0, c.window[0] - round(greens.start_s))
            series = fft.irfft(spectra * (summed * filter_of(length, c.band)).astype(np.complex64))
            part = series[..., first : first + c.seconds]
            by_depth = np.einsum("dft,dft->df", part, part) @ _AVERAGE.T
            expected[c] = np.exp(np.log(by_depth).mean(axis=0))
    return expected


def _by_station(candidates: list[Candidate]) -> dict[str, list[Candidate]]:
    stations = defaultdict(list)
    for c in candidates:
        stations[c.record.id].append(c)
    return stations


def budget(
    candidates: list[Candidate],
    expected: Mapping[Candidate, np.ndarray],
    near: Collection[Candidate],
    settings: Settings,
) -> dict[Candidate, Energies]:
    """``near`` are the candidates in reach, which alone set the scale."""
    if not near:
        return {}
    rules = settings.weighting
    seen = {c: c.signal**2 * c.seconds for c in candidates}
    own_part = {c: c.motion.directions**2 @ expected[c] for c in candidates}
    ratios = {c: seen[c].sum() / own_part[c].sum() for c in candidates}
    scale = _scale({c: ratios[c] for c in near}, settings.screening.quorum)
    found = {}
    for own in _by_station(candidates).values():
        # A wrong gain raises every band alike. That is no noise, and is left to be named.
        quietest = min(own, key=ratios.__getitem__)
        gain = float(np.sqrt(ratios[quietest] / scale))
        is_odd = quietest.is_odd(gain, settings.screening)
        for c, measured in zip(own, _extrapolated_noise(own, rules)):
            average = scale * expected[c].mean()
            most = rules.excess_ratio * _PEAK * scale * own_part[c] * max(gain, 1) ** 2
            noise = np.maximum(measured, seen[c] - most)
            signal = max(np.maximum(seen[c] - noise, 0).mean(), rules.nodal_share * average)
            found[c] = Energies(float(signal), noise, scale * own_part[c], gain, is_odd)
    return found


def _scale(ratios: Mapping[Candidate, float], quorum: int) -> float:
    """Noise only adds energy, so the band in which the median station is quietest tells best."""
    by_band = defaultdict(list)
    for c, ratio in ratios.items():
        by_band[c.band].append(ratio)
    enough = min(quorum, max(map(len, by_band.values())))
    return min(float(np.median(own)) for own in by_band.values() if len(own) >= enough)


def _extrapolated_noise(own: list[Candidate], rules: Weighting) -> list[np.ndarray]:
    """Energies for a station's bands. One that is too long to measure follows the next shorter."""
    known: dict[str, tuple[float, float]] = {}
    found = []
    for c in reversed(own):
        power = c.noise**2
        for i, name in enumerate(c.motion.names):
            if np.isnan(power[i]):
                hertz, above = known.get(name, (c.band[0], 0))
                grown = above * rules.noise_per_octave ** np.log2(hertz / c.band[0])
                power[i] = min(grown / c.seconds, c.signal[i] ** 2)
            known[name] = (c.band[0], power[i] * c.seconds)
        found.append(power * c.seconds)
    return found[::-1]
