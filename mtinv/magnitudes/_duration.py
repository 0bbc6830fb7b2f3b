"""Duration magnitudes: the end of the coda, the calibrations, and fitting one's own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtinv.base import InputError, Reason, read_text
from mtinv.inputs import RawChannel, Row, read_table
from mtinv.magnitudes._station import NoReadingError, Station
from mtinv.settings import DurationPiece

Reading = dict[str, float]

TERMS = ("log_t", "log_t_squared", "t", "ts", "sp", "distance_km", "depth_km")
_SMOOTH_S = 2
_NOISE_S = 20
_STAYS_S = 5  # below the threshold, for the coda to have ended
# Scattering makes a coda's envelope waver by a factor of two; more than this is another shock.
_RESURGENCE = 4
_LEAD_S = 110  # in which the site's own noise is sought
_RAISED = 2  # times its quietest tenth; steady noise reaches 1.2
# The rms of Peterson's (1993) high-noise model at 1-8 Hz. No calibration is of a noisier site.
_HIGHEST_NOISE_M_S = 1e-6
_ANOTHER_SHOCK = "another shock arrives before the coda ends"
_RECORD_ENDS = "the record ends before the coda does"
_RAISED_NOISE = "the noise before P is raised, as by earlier shocks, and hides the coda's end"
# These leave out the stations with the longest codas, so that the rest are no fair sample.
CUT_SHORT = (_ANOTHER_SHOCK, _RECORD_ENDS, _RAISED_NOISE)
_LARGEST = 9.5  # no earthquake has been larger: the formula is far outside its data


def coda(station: Station) -> Reading:
    """``t`` from P, ``ts`` from S and ``sp``, in seconds, on the vertical."""
    rules, quiet_s = station.settings.magnitudes.coda, station.before_p_s
    start_s = quiet_s - _LEAD_S
    window, span = (
        (quiet_s - 3 * _SMOOTH_S, station.s_s + _STAYS_S),
        (start_s, station.p_s + rules.max_s),
    )
    piece = station.pieces("vertical", window, span, 2 * rules.band_hz[0], calibrated=False)[0]
    trace = piece.filtered(rules.band_hz, None)
    width = round(_SMOOTH_S * trace.rate)
    sums = np.cumsum(np.pad(trace.samples**2, (width // 2 + 1, width - width // 2 - 1), "reflect"))
    envelope = np.sqrt(np.maximum(sums[width:] - sums[:-width], 0) / width)[:-width]
    lead = envelope[width : trace.index(quiet_s)]
    noise = np.median(lead[-round((_NOISE_S + _SMOOTH_S) * trace.rate) :])
    threshold = rules.end_ratio * noise

    main_s = (station.s_s - 2, station.hypocentral_km / 2.6 + 10)
    main = envelope[trace.index(main_s[0]) : trace.index(main_s[1])]
    if not len(main) or main.max() < station.settings.magnitudes.min_snr * threshold:
        raise NoReadingError("the signal does not stand clear of the noise before P")
    if noise > _RAISED * np.quantile(lead, 0.1) or threshold > _highest_noise(piece.channel):
        raise NoReadingError(_RAISED_NOISE)
    crest = trace.index(main_s[0]) + int(main.argmax())
    loud = np.r_[0, np.cumsum(envelope[crest:] > threshold)]
    stay = round(_STAYS_S * trace.rate)
    ends = np.flatnonzero(loud[stay:] == loud[:-stay])
    tail = envelope[
        max(crest, trace.index(main_s[1])) : crest + (ends[0] if len(ends) else len(envelope))
    ]
    if np.any(tail > _RESURGENCE * np.maximum(np.minimum.accumulate(tail), threshold)):
        raise NoReadingError(_ANOTHER_SHOCK)
    if not len(ends):
        raise NoReadingError(_RECORD_ENDS)
    end_s = trace.start_s + (crest + int(ends[0])) / trace.rate
    return {"t": end_s - station.p_s, "ts": end_s - station.s_s, "sp": station.s_s - station.p_s}


def _highest_noise(channel: RawChannel) -> float:
    """Return the high-noise model's level in the channel's counts; infinite with no response."""
    if isinstance(channel.response, Reason):
        return math.inf
    hertz = np.array([3.0])  # the middle of the band
    return float(_HIGHEST_NOISE_M_S * abs(channel.response(hertz) / (2 * np.pi * hertz))[0])


def _term(name: str, values: Reading) -> float:
    if name.startswith("log_t"):
        return math.log10(values["t"]) ** (2 if name.endswith("squared") else 1)
    return values[name]


def duration_magnitude(reading: Reading, pieces: Sequence[DurationPiece]) -> float:
    """``reading`` has t, ts, sp, distance_km and depth_km."""
    for piece in pieces:
        value = piece.constant + sum(getattr(piece, name) * _term(name, reading) for name in TERMS)
        limits = (
            (piece.t_above_s, reading["t"]),
            (piece.sp_above_s, reading["sp"]),
            (piece.magnitude_above, value),
        )
        if all(least is None or measured > least for least, measured in limits):
            if value > _LARGEST:
                break
            return value
    raise NoReadingError("outside the range of this calibration")


@dataclass(frozen=True)
class DurationFit:
    """Deviations are the formula's magnitude less the reference."""

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    deviations: np.ndarray
    left_out_deviations: np.ndarray  # of each reading from a fit to all the others
    lines: list[int]


def fit_duration(path: Path, terms: Sequence[str]) -> DurationFit:
    """Least squares on a table of readings and reference magnitudes."""
    if unknown := [name for name in terms if name not in TERMS]:
        raise InputError(f"{unknown[0]!r} is not a term; these are: {', '.join(TERMS)}")
    columns = {
        "magnitude": "(reference)?mag(nitude?)? reference mw ml mblg",
        "t": "t (duration|duracion|coda)s?",
        "ts": "tss?",
        "sp": "sps?",
        "distance_km": "dist(ance|ancia)?(km)?",
        "depth_km": "(depth|prof|profundidad)(km)?",
    }
    needed = {"t" if name.startswith("log_t") else name for name in terms}
    table = read_table(read_text(path), columns, needed | {"magnitude"}, path)

    def equation(row: Row) -> list[float]:
        values = {name: row.number(name) for name in needed}
        if values.get("t", 1) <= 0:
            raise InputError(f"the duration {values['t']:g} is not positive")
        return [1, *(_term(name, values) for name in terms), row.number("magnitude")]

    rows = np.array(table.each(equation, path)).reshape(-1, len(terms) + 2)
    design, reference = rows[:, :-1], rows[:, -1]
    if len(rows) < len(terms) + 3:
        raise InputError(
            f"{path}: {len(rows)} readings are too few to fit and judge "
            f"{len(terms) + 1} coefficients"
        )
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError(f"{path}: the readings cannot tell these terms apart: {', '.join(terms)}")
    inverse = np.linalg.pinv(design)
    deviations = design @ (inverse @ reference) - reference
    errors = np.sqrt(
        deviations @ deviations / (len(rows) - design.shape[1]) * np.sum(inverse**2, axis=1)
    )
    leverage = np.minimum(np.sum(design * inverse.T, axis=1), 1 - 1e-9)
    names = ("constant", *terms)
    return DurationFit(
        dict(zip(names, (inverse @ reference).tolist())),
        dict(zip(names, errors.tolist())),
        deviations,
        deviations / (1 - leverage),
        [row.line for row in table.rows],
    )
