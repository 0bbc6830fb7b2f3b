"""A response from its stages. None is ever left out unless it is flat where mtinv looks."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mtinv.base import ReasonCode, UnusableError
from mtinv.inputs.stations._response import (
    GRID_HZ,
    Response,
    Stage,
    from_roots,
    ground_unit,
    pairing_remark,
    poles_and_zeros,
)

SYMMETRIC = ("ODD", "EVEN")  # of a FIR stage
_SAME_NUMBER = 0.05


def response_from_obspy(response: Any) -> Response:
    """Convert ObsPy's response, or one with its attributes, or raise UnusableError."""
    stated: Any = response.instrument_sensitivity if response else None
    stages = (
        sorted(response.response_stages, key=lambda s: s.stage_sequence_number) if response else []
    )
    if not stages and not (stated and stated.value is not None):
        raise UnusableError(ReasonCode.NO_RESPONSE())
    units = (stages[0].input_units if stages else None) or (stated and stated.input_units) or "none"
    unit = ground_unit(units)
    if unit is None:
        raise UnusableError(ReasonCode.NOT_GROUND_MOTION(units=units))
    checkable = bool(stated and stated.value and stated.frequency)
    gain, sign, shapes = (1.0 if stages else stated.value), 1, []
    for stage, rate in zip(stages, _rates(stages)):
        if stage.stage_gain is None and not checkable:
            raise _lacks(stage, "a gain")
        own = 1.0 if stage.stage_gain is None else stage.stage_gain
        gain, sign = gain * own, -sign if own < 0 else sign
        if shape := _shape(stage, rate):
            shapes.append(shape)
            gain *= _normalisation(stage, shape, stated.frequency if stated else None)
    tables = [_table(s)[:, 0] for s in stages if hasattr(s, "response_list_elements")]
    analogue = [s for s in stages if "DIGITAL" not in _kind(s)]
    if unit[1] != 2 and not (analogue or tables):
        raise UnusableError(ReasonCode.NO_POLES())
    if stages and stated and (stated.value or 0) < 0 < sign and gain > 0:
        raise UnusableError(ReasonCode.SIGN())
    roots = (own for s in analogue if hasattr(s, "poles") for own in (s.zeros, s.poles))
    remark = pairing_remark(*([complex(root) for root in own] for own in roots))
    if unit[1] != 2 and not (tables or any(len(getattr(s, "poles", "?")) for s in analogue)):
        remark = "its response has no poles, and was taken as flat"
    elif stated and sign < 0 < (stated.value or 0) and gain < 0:
        remark = "a stage has a negative gain, which was heeded though the sensitivity is positive"
    known_hz = (max([0, *(t[0] for t in tables)]), min([math.inf, *(t[-1] for t in tables)]))
    built = Response(gain / unit[0], unit[1], tuple(shapes), 1, known_hz, sign < 0 > gain, remark)
    if not checkable:
        return built
    stated_unit = ground_unit(stated.input_units or "") or unit
    as_stated, as_staged = (_mismatch(built, stated, one) for one in (stated_unit, unit))
    if stated_unit[1] == unit[1] or not abs(as_staged - 1) < _SAME_NUMBER < abs(as_stated - 1):
        return replace(built, mismatch=as_stated)
    # One number stands under two units. Only an accelerometer is flat down to zero frequency.
    if unit[1] != 2 or not 0.9 < abs(built.on_grid[0]) / GRID_HZ[0] ** 2 / _at_1_hz(built) < 1.1:
        raise UnusableError(ReasonCode.TWO_UNITS(stages=units, sensitivity=stated.input_units))
    remark = f"its sensitivity's unit, {stated.input_units}, was read as its stages' {units}"
    return replace(built, mismatch=as_staged, remark=remark)


def _at_1_hz(response: Response) -> float:
    return float(abs(response(np.ones(1))[0]))


def _mismatch(built: Response, stated: Any, unit: tuple[float, int]) -> float:
    """Return the stages' gain over the stated sensitivity, if that is in this unit."""
    metres, derivative = unit
    expected = abs(stated.value) / metres * (2 * np.pi * stated.frequency) ** derivative
    return float(abs(built(np.array([stated.frequency], float))[0]) / expected)


def _lacks(stage: Any, what: str) -> UnusableError:
    return UnusableError(ReasonCode.STAGE(number=stage.stage_sequence_number, what=what))


def _kind(stage: Any) -> str:
    names = ("pz_transfer_function_type", "cf_transfer_function_type")
    return next((getattr(stage, name) for name in names if hasattr(stage, name)), "DIGITAL")


def _rates(stages: list[Any]) -> list[float | None]:
    """The rate at each stage's input. One that states none has that of the stage before."""
    rates, following = [], None
    for stage in stages:
        rates.append(rate := stage.decimation_input_sample_rate or following)
        following = rate and rate / (stage.decimation_factor or 1)
    return rates


def _table(stage: Any) -> np.ndarray:
    rows = [(e.frequency, e.amplitude, e.phase) for e in stage.response_list_elements]
    table = np.array(sorted(row for row in rows if min(row[:2]) > 0), float)
    if len(table) < 2:
        raise _lacks(stage, "its list of values")
    return table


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


def _shape(stage: Any, rate: float | None) -> Stage | None:
    kind = _kind(stage)
    scale = 1j if "HERTZ" in kind else 2j * np.pi
    if hasattr(stage, "poles"):
        zeros, poles = ([complex(root) for root in roots] for roots in (stage.zeros, stage.poles))
        if "DIGITAL" not in kind or not (zeros or poles):
            return poles_and_zeros(zeros, poles, scale)
        if not rate:
            raise _lacks(stage, "a sampling rate")
        return partial(from_roots, np.array(zeros, complex), np.array(poles, complex), 0, rate)
    if hasattr(stage, "response_list_elements"):
        return partial(_listed, _table(stage))
    if hasattr(stage, "approximation_type"):
        raise UnusableError(ReasonCode.POLYNOMIAL())
    taps = np.array(getattr(stage, "numerator", getattr(stage, "coefficients", [])), float)
    below = np.array(getattr(stage, "denominator", []), float)
    if below.size and not taps.size:
        taps = np.ones(1)
    if taps.size and "DIGITAL" not in kind:
        return partial(_polynomials, taps, below, scale, None)
    # A symmetric anti-alias filter is flat in its pass band, and digitisers take out its delay.
    # Its taps are best left unread: some networks list them centre first, which evaluates to a
    # wrong gain and to notches in the band.
    low_pass = abs(taps.sum()) > 0.01 * np.abs(taps).sum()
    mirrored = low_pass and not below.size and np.array_equal(taps, taps[::-1])
    if not taps.size or mirrored or getattr(stage, "symmetry", "") in SYMMETRIC:
        return None
    if not rate:
        raise _lacks(stage, "a sampling rate")
    if below.size:
        return partial(_polynomials, taps, below, 0, rate)
    if abs(taps.sum() - 1) > 0.02 and low_pass:
        taps = taps / taps.sum()
    return partial(_fir, taps.tobytes(), float(rate), float(stage.decimation_correction or 0))


def _polynomials(
    above: np.ndarray, below: np.ndarray, scale: complex, rate: float | None, hertz: np.ndarray
) -> np.ndarray:
    s = np.exp(-2j * np.pi * hertz / rate) if rate else scale * hertz
    return np.polyval(above[::-1], s) / (np.polyval(below[::-1], s) if below.size else 1)


def _listed(table: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    phase = np.interp(hertz, table[:, 0], np.unwrap(np.radians(table[:, 2])))
    level = np.interp(np.log(np.maximum(hertz, 1e-9)), *np.log(table[:, :2].T))
    return np.exp(level + 1j * phase)


def _fir(taps: bytes, rate: float, lead_s: float, hertz: np.ndarray) -> np.ndarray:
    return _fir_at(taps, rate, lead_s, hertz.tobytes())


@lru_cache(maxsize=512)  # a network has few kinds of digitiser
def _fir_at(taps: bytes, rate: float, lead_s: float, frequencies: bytes) -> np.ndarray:
    hertz = np.frombuffer(frequencies)
    values = _polynomials(np.frombuffer(taps), np.empty(0), 0, rate, hertz)
    return values * np.exp(2j * np.pi * hertz * lead_s)
