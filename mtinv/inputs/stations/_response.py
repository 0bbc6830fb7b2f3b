"""Instrument responses in their pass band, evaluated without loading ``obspy.signal``."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from mtinv.base import (
    InputError,
    Kind,
    UnusableError,
)

Stage = Callable[[np.ndarray], np.ndarray]

# Responses are smooth at long periods, so cut records keep theirs at these frequencies alone.
GRID_HZ = np.geomspace(2e-4, 0.5, 240)
SYMMETRIC = ("ODD", "EVEN")  # of a FIR stage

_METRES = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "n": 1e-9}
_UNIT = re.compile(
    r"([cmun\u00b5\u03bc]?)m(?:(/s|s-1)|(/s(?:\*\*2|\^2|2|\u00b2|/s|\*s)|s-2))?", re.IGNORECASE
)


def ground_unit(text: str) -> tuple[float, int] | None:
    """Metres in a unit of ground motion, and how many times it is differentiated."""
    match = _UNIT.fullmatch(re.sub(r"[\s()]", "", text.lower()).replace("sec", "s"))
    return (_METRES[match[1]], 1 if match[2] else 2 if match[3] else 0) if match else None


@dataclass(frozen=True, eq=False)
class Response:
    """Counts per metre of displacement: gain (i w)^derivative times each stage.

    ``mismatch`` is the stages' gain over the sensitivity that the metadata state.
    """

    gain: float
    derivative: int
    stages: tuple[Stage, ...] = ()
    mismatch: float = 1.0

    def __call__(self, hertz: np.ndarray) -> np.ndarray:
        total = self.gain * (2j * np.pi * hertz) ** self.derivative
        with np.errstate(all="ignore"):
            for stage in self.stages:
                total = total * stage(hertz)
        return total

    @cached_property
    def on_grid(self) -> np.ndarray:
        return self(GRID_HZ)


def response_of_units(units: str) -> Response:
    """For records that are already ground motion."""
    unit = ground_unit(units)
    if unit is None:
        raise InputError(
            f"unknown units {units!r}; use m, m/s or m/s2, or the same in cm, mm, um, nm"
        )
    return Response(1 / unit[0], unit[1])


def poles_and_zeros(
    zeros: list[complex], poles: list[complex], scale: complex = 2j * np.pi
) -> Stage:
    """An analogue stage whose variable is ``scale`` times the frequency."""
    if any(pole.real > 0 for pole in poles):
        raise UnusableError(Kind.UNSTABLE_POLE())
    return partial(_roots, np.array(zeros, complex), np.array(poles, complex), scale, None)


def response_from_obspy(response: Any) -> Response:
    """Convert ObsPy's response, or raise UnusableError with the cause."""
    stated: Any = response.instrument_sensitivity if response else None
    stages = (
        sorted(response.response_stages, key=lambda s: s.stage_sequence_number) if response else []
    )
    if not stages and not (stated and stated.value is not None):
        raise UnusableError(Kind.NO_RESPONSE())
    units = (stages[0].input_units if stages else None) or (stated and stated.input_units) or "none"
    unit = ground_unit(units)
    if unit is None:
        raise UnusableError(Kind.NOT_GROUND_MOTION(units=units))
    if not stages and unit[1] != 2:
        raise UnusableError(Kind.NO_POLES())
    gain, shapes = (1.0 if stages else stated.value), []
    for stage in stages:
        gain *= 1.0 if stage.stage_gain is None else stage.stage_gain
        if shape := _shape(stage):
            shapes.append(shape)
            gain *= _normalisation(stage, shape, stated.frequency if stated else None)
    built = Response(gain / unit[0], unit[1], tuple(shapes))
    if not (stated and stated.value and stated.frequency):
        return built
    metres, derivative = ground_unit(stated.input_units or "") or unit
    expected = abs(stated.value) / metres * (2 * np.pi * stated.frequency) ** derivative
    mismatch = abs(built(np.array([stated.frequency], float))[0]) / expected
    return Response(built.gain, built.derivative, built.stages, float(mismatch))


def _normalisation(stage: Any, shape: Stage, sensitivity_hz: float | None) -> float:
    """A stage's gain holds at its own frequency; A0 is trusted only if all frequencies agree."""
    factor = getattr(stage, "normalization_factor", None)
    factor = 1.0 if factor is None else float(factor)
    hertz = stage.stage_gain_frequency
    agree = hertz == sensitivity_hz == getattr(stage, "normalization_frequency", hertz)
    if hertz is None or agree:
        return factor
    with np.errstate(all="ignore"):
        size = abs(shape(np.array([hertz], float))[0])
    return float(np.sign(factor) / size) if np.isfinite(size) and size > 0 else factor


def _shape(stage: Any) -> Stage | None:
    rate = stage.decimation_input_sample_rate
    if hasattr(stage, "poles"):
        zeros, poles = ([complex(root) for root in roots] for roots in (stage.zeros, stage.poles))
        kind = stage.pz_transfer_function_type
        if "DIGITAL" not in kind:
            return poles_and_zeros(zeros, poles, 1j if "HERTZ" in kind else 2j * np.pi)
        if rate:
            return partial(_roots, np.array(zeros, complex), np.array(poles, complex), 0, rate)
        return None
    if hasattr(stage, "response_list_elements"):
        table = [(e.frequency, e.amplitude, e.phase) for e in stage.response_list_elements]
        return partial(_listed, np.array(sorted(table), float))
    if hasattr(stage, "approximation_type"):
        raise UnusableError(Kind.POLYNOMIAL())
    taps = np.array(getattr(stage, "numerator", getattr(stage, "coefficients", [])), float)
    below = np.array(getattr(stage, "denominator", []), float)
    kind = getattr(stage, "cf_transfer_function_type", "DIGITAL")
    if taps.size and "DIGITAL" not in kind:
        return partial(_polynomials, taps, below, 1j if "HERTZ" in kind else 2j * np.pi, None)
    if not taps.size or not rate:
        return None
    if below.size:
        return partial(_polynomials, taps, below, 0, rate)
    # A symmetric anti-alias filter is flat in its pass band, and digitisers take out its delay.
    # Its taps are best left unread: some networks list them centre first, which evaluates to a
    # wrong gain and to notches in the band.
    if getattr(stage, "symmetry", "") in SYMMETRIC or np.array_equal(taps, taps[::-1]):
        return None
    lead_s = float(stage.decimation_correction or 0)
    if abs(taps.sum() - 1) > 0.02 and abs(taps.sum()) > 0.01 * np.abs(taps).sum():
        taps = taps / taps.sum()
    return partial(_fir, taps.tobytes(), float(rate), lead_s)


def _roots(
    zeros: np.ndarray, poles: np.ndarray, scale: complex, rate: float | None, hertz: np.ndarray
) -> np.ndarray:
    s = (np.exp(2j * np.pi * hertz / rate) if rate else scale * hertz)[:, None]
    return np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1)


def _polynomials(
    above: np.ndarray, below: np.ndarray, scale: complex, rate: float | None, hertz: np.ndarray
) -> np.ndarray:
    s = np.exp(-2j * np.pi * hertz / rate) if rate else scale * hertz
    return np.polyval(above[::-1], s) / (np.polyval(below[::-1], s) if below.size else 1)


def _listed(table: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    phase = np.interp(hertz, table[:, 0], np.unwrap(np.radians(table[:, 2])))
    return np.interp(hertz, table[:, 0], table[:, 1]) * np.exp(1j * phase)


def _fir(taps: bytes, rate: float, lead_s: float, hertz: np.ndarray) -> np.ndarray:
    return _fir_at(taps, rate, lead_s, hertz.tobytes())


@lru_cache(maxsize=512)  # a network has few kinds of digitiser
def _fir_at(taps: bytes, rate: float, lead_s: float, frequencies: bytes) -> np.ndarray:
    hertz = np.frombuffer(frequencies)
    values = _polynomials(np.frombuffer(taps), np.empty(0), 0, rate, hertz)
    return values * np.exp(2j * np.pi * hertz * lead_s)


def resampled_response(grid_hz: np.ndarray, values: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """A tabulated response elsewhere: linear in log amplitude, phase and log frequency."""
    logarithm = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values))
    return np.exp(np.interp(np.log(np.maximum(hertz, grid_hz[0])), np.log(grid_hz), logarithm))
