"""Errors that all stations share, which no comparison between stations can reveal.

Records that were filtered beforehand can be fitted half a cycle late, by the reversed tensor. So
can another shock's waves, or the wrong quantity of motion. Each such error is a hypothesis that the
records are the synthetics after one more filter, sign and delay. Bayes's rule weighs it against the
hypothesis that nothing is wrong. The method is our own.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import fft

from mtinv.appraisal._posterior import Posterior, log_first_motions
from mtinv.inversion import Fit
from mtinv.records import fast_length

# The prior probability of each kind of error, of which a filter's is split among its corners.
_PRIOR = 0.02
# Records that come as ground motion have passed through other hands, and are often filtered.
_PRIOR_IF_PROCESSED = 0.2
# The usual corners and orders of a high-pass, half an octave apart. A wrong period of the sensor
# acts like one of two poles.
_CORNERS_HZ = (0.007, 0.01, 0.014, 0.02, 0.028, 0.04, 0.056)
_ORDERS = (2, 4)
# A wrong origin time, or another shock, lies anywhere within a minute either way.
_ANY_DELAY_S = 120
_SAMPLES_PER_S = 2


@dataclass(frozen=True)
class SharedError:
    """The likeliest shared error, and the probability that there is any.

    Attributes
    ----------
    kind : {"time", "sign", "filter", "quantity"}
        The waves are another shock's or the origin time is wrong; the first motions contradict
        the tensor; the records were high-passed; or they are not displacement as they should be.
    probability
    delay_s
        The delay that all stations share under that hypothesis.
    """

    kind: str
    probability: float
    delay_s: float


def weigh_shared_errors(posterior: Posterior, extra_delay_s: float, processed: bool) -> SharedError:
    """Weigh each shared error against the hypothesis that there is none.

    Under the filter H, the sign u and the delay t, the synthetics explain the energy c^2 / P, where
    c(t) is their correlation with the records and P their own energy. A hypothesis has the evidence

        prior * p(first motions | u M) * sum_t p(t) exp(precision c(t)^2 / 2 P),    for u c(t) > 0.

    With no error, or with a filter, p(t) is the Gaussian prior of the delay that all stations
    share. ``extra_delay_s`` widens it, for the unknown duration of the source. ``processed`` says
    that the records came as ground motion, and not as counts.
    """
    fit = posterior.fit
    hertz, cross_spectrum, power, max_lag_s = _spectra(fit)
    steps = np.arange(-max_lag_s * _SAMPLES_PER_S, max_lag_s * _SAMPLES_PER_S + 1)
    mean_s, deviation_s = posterior.shift_model.common_delay_s(fit.shifts_s)
    delays_s, deviation_s = mean_s + steps / _SAMPLES_PER_S, np.hypot(deviation_s, extra_delay_s)
    log_usual = -((delays_s / deviation_s) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * deviation_s)
    log_any = np.full(len(steps), -np.log(_ANY_DELAY_S))
    both_signs = np.array([fit.tensor_nm, -fit.tensor_nm])
    log_polarities = log_first_motions(both_signs, posterior.polarities)

    def log_evidence(response: np.ndarray | float, log_delay: np.ndarray) -> np.ndarray:
        """Return it as [sign, delay], for one filter [band, frequency]."""
        length = 2 * (hertz.shape[1] - 1)
        filtered = np.sum(cross_spectrum * np.conj(response), axis=0)
        correlation = _SAMPLES_PER_S * fft.irfft(filtered, _SAMPLES_PER_S * length)[steps]
        own_energy = 2 * np.sum(power * np.abs(response) ** 2) / length
        explained = np.maximum([correlation, -correlation], 0) ** 2 / own_energy
        return np.asarray(posterior.precision * explained / 2 + log_delay + log_polarities[:, None])

    # Each is [filter, sign, delay], times its prior.
    log_prior = np.log(_PRIOR)
    log_prior_of_records = np.log(_PRIOR_IF_PROCESSED if processed else _PRIOR)
    plain = log_evidence(1.0, log_usual)[None]
    high_passed = np.array([log_evidence(h, log_usual) for h in _high_passes(hertz.shape[1])])
    high_passed += log_prior_of_records - np.log(len(high_passed))
    quantities = np.array([log_evidence(h, log_usual) for h in (1j * hertz, 1 / (1j * hertz))])
    errors = {
        "time": log_evidence(1.0, log_any)[None] + log_prior,
        "sign": plain[:, :1] + log_polarities[1] - log_polarities[0] + log_prior,
        "filter": high_passed[:, 1:],
        "quantity": quantities + log_prior_of_records - np.log(len(quantities)),
    }
    # The reversed tensor half a cycle away is no error here: it competes in the posterior. Nor is
    # a filter that keeps the sign. But that can pass for a derivative, so it cannot speak for one.
    log_plain = _log_sum(plain)
    log_harmless = np.logaddexp(log_plain, _log_sum(high_passed[:, 0]))
    log_odds = {
        kind: _log_sum(own) - (log_plain if kind == "quantity" else log_harmless)
        for kind, own in errors.items()
    }
    kind = max(log_odds, key=log_odds.__getitem__)
    delay_s = delays_s[errors[kind].max(axis=(0, 1)).argmax()]
    probability = np.exp(-np.logaddexp(0, -_log_sum(np.array([*log_odds.values()]))))
    return SharedError(kind, float(probability), float(delay_s))


def _log_sum(logs: np.ndarray) -> float:
    """Return the logarithm of the sum of the values that have these logarithms."""
    return float(np.logaddexp.reduce(logs, axis=None))


def _spectra(fit: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Return the frequencies, sum(w D S*) and sum(w |S|^2), each as [band, frequency].

    D are the records and S the synthetics. The sums are over all windows, since the fit trims just
    those that show such an error best. The records go on beyond their windows by the longest
    period, which is also returned.
    """
    windows, max_lag_s = fit.windows, round(1 / fit.band_hz[0])
    weights = windows.station_weight * windows.component_weight * windows.weight
    length = 2 * fast_length(max(map(len, windows.observed)) // 2 + max_lag_s + 1)
    records, synthetics = np.zeros((2, len(windows), length))
    for row, (record, synthetic) in enumerate(zip(records, synthetics)):
        count = len(windows.observed[row])
        record[: count + 2 * max_lag_s] = windows.cut_record(row, max_lag_s, max_lag_s)
        synthetic[max_lag_s : max_lag_s + count] = fit.synthetics[row]
    d, s = fft.rfft(records), fft.rfft(synthetics)
    bands_hz, band_index = np.unique(windows.band_hz, axis=0, return_inverse=True)
    by_band = (band_index.ravel() == np.arange(len(bands_hz))[:, None]) * weights
    # What a taper spreads beyond a band came from within it.
    hertz = np.clip(fft.rfftfreq(length), bands_hz[:, :1], bands_hz[:, 1:])
    return hertz, by_band @ (d * s.conj()), by_band @ np.abs(s) ** 2, max_lag_s


@cache
def _high_passes(count: int) -> list[np.ndarray]:
    """Return causal Butterworth high-passes, at ``count`` frequencies from 0 to 0.5 Hz."""
    s = 1j * np.linspace(0, 0.5, count)[:, None]
    poles = [np.exp(1j * np.pi * (2 * np.arange(n) + n + 1) / (2 * n)) for n in _ORDERS]
    return [np.prod(s / (s - corner * own), axis=1) for corner in _CORNERS_HZ for own in poles]
