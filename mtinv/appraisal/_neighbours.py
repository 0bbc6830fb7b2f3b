"""Other shocks near an event in time, whose waves may lie in its windows."""

from collections.abc import Sequence

import numpy as np
from numpy import fft

from mtinv.base import Event, path_between
from mtinv.inversion import Fit

_SPEED_KM_S = 3.2  # of the S and surface waves that hold the energy


def largest_interference(
    fit: Fit, event: Event, mw: float, neighbours: Sequence[Event]
) -> tuple[float, Event | None]:
    """Return the most that a neighbour could add to the tensor, as a share of it, and which it is.

    The neighbour's waves are taken to have the envelope e(t) of the event's own synthetics, moved
    by the difference T of their arrivals and scaled by the ratio a of their amplitudes. No waveform
    of that envelope can change a least-squares tensor by more than

        sum(w a e(t) e(t - T)) / sum(w e(t)^2),    a = 10^(1.5 (M' - M)) sqrt(R / R'),

    summed over windows and time. M and M' are the locator's magnitudes, and R and R' the distances.
    The bound is our own. ``mw`` stands in for a magnitude that the locator does not give.
    """
    if not neighbours:
        return 0, None
    windows = fit.windows
    weights = windows.station_weight * fit.tables.weights
    envelopes = []
    for rows in windows.station_bands:
        traces = np.array(fit.synthetics[rows])
        analytic = fft.ifft(fft.rfft(traces), traces.shape[1])
        envelopes.append(np.sqrt(weights[rows] @ np.abs(analytic) ** 2))
    first_rows = [rows.start for rows in windows.station_bands]
    places_km = (windows.distance_km * np.exp(1j * np.radians(windows.azimuth)))[first_rows]
    shifts_s = fit.shifts_s[windows.station_index[first_rows]]
    own_km = np.hypot(np.abs(places_km), fit.depth_km)
    magnitude = mw if event.magnitude is None else event.magnitude

    def interference(other: Event) -> float:
        path = path_between(event.epicentre, other.epicentre)
        epicentre_km = path.distance_km * np.exp(1j * np.radians(path.azimuth))
        depth_km = fit.depth_km if other.depth_km is None else other.depth_km
        other_km = np.maximum(np.hypot(np.abs(places_km - epicentre_km), depth_km), 1)
        larger = 0 if other.magnitude is None else other.magnitude - magnitude
        amplitudes = 10 ** (1.5 * larger) * np.sqrt(own_km / other_km)
        later_s = (other.time - event.time).total_seconds() + (other_km - own_km) / _SPEED_KM_S
        # A shift may be the path's, which both shocks have, or may have caught the other's waves.
        lags = np.minimum(np.abs(later_s), np.abs(later_s - shifts_s)).round().astype(int)
        overlaps = [e[lag:] @ e[: max(len(e) - lag, 0)] for e, lag in zip(envelopes, lags)]
        return float(amplitudes @ overlaps / sum(e @ e for e in envelopes))

    return max(((interference(other), other) for other in neighbours), key=lambda one: one[0])
