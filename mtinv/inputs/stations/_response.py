"""Instrument responses in their pass band, evaluated without loading ``obspy.signal``."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from mtinv.base import (
    InputError,
    ReasonCode,
    UnusableError,
)

Stage = Callable[[np.ndarray], np.ndarray]

# Responses are smooth at long periods, so cut records keep theirs at these frequencies alone.
GRID_HZ = np.geomspace(2e-4, 0.5, 240)

# Two roots this near, as a share of their size, are a pair: its phase errs by under 6 degrees.
_CONJUGATE = 0.1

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

    ``mismatch`` is the stages' gain over the sensitivity that the metadata state. ``known_hz`` is
    where a listed response has values, and ``remark`` says what had to be assumed.
    """

    gain: float
    derivative: int
    stages: tuple[Stage, ...] = ()
    mismatch: float = 1.0
    known_hz: tuple[float, float] = (0, math.inf)
    reversed_gain: bool = False
    remark: str = ""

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
        raise UnusableError(ReasonCode.UNSTABLE_POLE())
    return partial(from_roots, _in_pairs(zeros), _in_pairs(poles), scale, None)


def _in_pairs(roots: list[complex]) -> np.ndarray:
    """Return the roots, each complex one with its conjugate, as every real filter has them.

    One that stands twice has lost a minus sign, which is restored. Any other that is alone makes
    the response unusable.
    """
    paired = list(roots)
    alone = [at for at, root in enumerate(roots) if abs(root.imag) > _CONJUGATE * abs(root)]
    for is_sign_lost in (False, True):
        for a, b in combinations(list(alone), 2):
            partner = roots[a] if is_sign_lost else roots[a].conjugate()
            if a in alone and b in alone and abs(roots[b] - partner) <= _CONJUGATE * abs(partner):
                paired[b] = roots[b].conjugate() if is_sign_lost else roots[b]
                alone = [at for at in alone if at not in (a, b)]
    if alone:
        raise UnusableError(ReasonCode.UNPAIRED_ROOT())
    return np.array(paired, complex)


def pairing_remark(*root_lists: list[complex]) -> str:
    """Say so if a minus sign had to be restored among these poles or zeros."""
    is_mended = any(not np.array_equal(_in_pairs(roots), roots) for roots in root_lists)
    return "a complex pole or zero stood twice, and was read as a conjugate pair" * is_mended


def from_roots(
    zeros: np.ndarray, poles: np.ndarray, scale: complex, rate: float | None, hertz: np.ndarray
) -> np.ndarray:
    s = (np.exp(2j * np.pi * hertz / rate) if rate else scale * hertz)[:, None]
    return np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1)


def resampled_response(grid_hz: np.ndarray, values: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """A tabulated response elsewhere: linear in log amplitude, phase and log frequency."""
    phases = np.angle(values)
    phases[1:] -= 2 * np.pi * np.rint((phases[1:] - phases[:-1]) / (2 * np.pi)).cumsum()  # unwrap
    logarithm = np.log(np.abs(values)) + 1j * phases
    return np.exp(np.interp(np.log(np.maximum(hertz, grid_hz[0])), np.log(grid_hz), logarithm))
