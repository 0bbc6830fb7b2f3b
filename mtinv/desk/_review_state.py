"""One result on the desk, and what the reviewer has changed of it.

Every state is a plain rerun. A choice such as the band lets mtinv select anew. A tick or a shift
holds all else as it was selected, so that nothing moves but what was touched.
"""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

import greens
from mtinv.api import Result, UnusedTraces, rerun, windows_of
from mtinv.base import Cache, InputError
from mtinv.solution import Solution

_Name = Annotated[str, Field(max_length=80)]
_KEPT_BASES = 3


class Choices(BaseModel):
    """What is not given stays as in the result that was opened. None makes it automatic."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Literal["multiband", "classic"] | None = None
    source: Literal["deviatoric", "full", "dc"] | None = None
    band_hz: tuple[float, float] | None = None
    depths_km: tuple[float] | None = None
    # Only names and text: the browser can never make the server open a file.
    model: Literal["iberia", "canarias"] | None = None
    model_text: Annotated[str, Field(max_length=100_000)] | None = None


class Edits(BaseModel):
    """``ticks`` are by NET.STA:C, and ``shifts_s`` by that or by NET.STA; None frees a shift."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    choices: Choices = Choices()
    ticks: dict[_Name, bool] = {}
    shifts_s: dict[_Name, float | None] = {}


@dataclass(eq=False)
class Base:
    """A result as mtinv selects it, from which ticks and shifts start."""

    result: Result
    cache: Cache = field(default_factory=Cache)

    @cached_property
    def unused(self) -> UnusedTraces:
        return UnusedTraces(self.result.solution, self.result._records)

    @cached_property
    def offered(self) -> dict[str, dict[str, float]]:
        """By trace, the windows that a tick puts in: its own if it had any."""
        found = {":".join(trace): windows for trace, windows in self.unused.windows.items()}
        for used in (False, True):
            own: dict[str, dict[str, float]] = {}
            for name, weight in windows_of(self.result.solution, used).items():
                own.setdefault(name.rpartition(":")[0], {})[name] = weight
            found |= own
        return found

    def changed(self, edits: Edits) -> Result:
        s = self.result.solution
        ticks = {name.rpartition(":")[0]: True for name in windows_of(s)} | edits.ticks
        windows = {
            name: weight
            for trace, ticked in ticks.items()
            for name, weight in (self.offered.get(trace, {}) if ticked else {}).items()
        }
        if not windows:
            raise InputError("no trace is ticked")
        shifts_s = s.settings["manual"]["shifts_s"] | edits.shifts_s
        # What is ticked is fitted, whatever an earlier run excluded.
        held: dict[str, Any] = {"windows": windows, "use": None, "exclude": None}
        held["shifts_s"] = {name: value for name, value in shifts_s.items() if value is not None}
        if s.centroid:
            held["centroid_km"] = (s.centroid.north_km, s.centroid.east_km)
            held["half_duration_s"] = s.half_duration_s
        return rerun(self.result, **held)


class ReviewState:
    def __init__(self, opened: Result, automatic: Solution) -> None:
        self.opened, self.automatic = opened, automatic
        self._bases: dict[str, Base] = {}
        self._lock = threading.RLock()

    def base(self, choices: Choices) -> Base:
        given = choices.model_dump(exclude_unset=True)
        with self._lock:
            base = self._bases.pop(key := repr(given), None) or Base(self._selected(given))
            self._bases = dict([*self._bases.items(), (key, base)][-_KEPT_BASES:])
            return base

    def _selected(self, given: dict[str, Any]) -> Result:
        if text := given.pop("model_text", None):
            try:
                given["model"] = greens.parse_model(text, "pasted")
            except greens.GreensError as error:
                raise InputError(f"the pasted model: {error}") from None
        return rerun(self.opened, **given) if given else self.opened

    def result(self, edits: Edits, afresh: bool = False) -> Result:
        """What is to be kept is computed ``afresh``, exactly as ``mtinv invert`` would."""
        with self._lock:
            base = self.base(edits.choices)
            if not (edits.ticks or edits.shifts_s):
                return base.result
            _ = base.offered  # it selects under other settings, which the cache must not mix in
            if afresh:
                return base.changed(edits)
            with base.cache.run():
                return base.changed(edits)

    def warm_up(self, choices: Choices) -> None:
        """So that the first tick is as quick as the rest."""
        with self._lock:
            base = self.base(choices)
            if base.result.solution.tensor_nm and not base.cache.runs and base.offered:
                with base.cache.run():
                    base.changed(Edits())
