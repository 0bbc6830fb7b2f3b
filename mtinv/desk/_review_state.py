"""One result on the desk, and what the reviewer has changed of it.

A state is the result that was opened, with the reviewer's edits. A choice such as the band lets
mtinv select anew. A tick or a shift holds all else as it was selected, so that nothing moves but
what was touched.
"""

import threading
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

import greens
from mtinv.api import Result, Waveforms, rerun, with_ticks
from mtinv.base import Cache, InputError
from mtinv.inversion import Fit
from mtinv.pipeline import stored_fit
from mtinv.selection import Trace, available_traces
from mtinv.settings import Correction
from mtinv.solution import Solution, stored_settings

_Name = Annotated[str, Field(max_length=80)]
_KEPT_BASES = 3


class Choices(BaseModel):
    """What is not given stays as in the result that was opened. None makes it automatic."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Literal["multiband", "classic"] | None = None
    source: Literal["deviatoric", "full", "dc"] | None = None
    band_hz: tuple[float, float] | None = None
    depths_km: tuple[float] | None = None
    origin_time: datetime | None = None
    epicentre: tuple[float, float] | None = None
    magnitude: float | None = None
    corrections: dict[_Name, Correction] | None = None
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
    waveforms: Waveforms
    cache: Cache = field(default_factory=Cache)

    @cached_property
    def available(self) -> set[Trace]:
        return available_traces(self.result.solution, self.waveforms.offers)

    def changed(self, edits: Edits) -> Result:
        ticks = {(name[:-2], name[-1:]): is_in for name, is_in in edits.ticks.items()}
        return with_ticks(self.result, ticks, edits.shifts_s, self.waveforms.offers)


class ReviewState:
    """``baseline`` is the newest automatic solution, or else the one that was opened."""

    def __init__(self, opened: Result, baseline: Solution) -> None:
        self.opened, self.baseline = opened, baseline
        self._bases: dict[str, Base] = {}
        self._between_bases = Cache(for_any_settings=True)
        self._last: tuple[Edits, Result] | None = None
        self._lock = threading.RLock()

    def base(self, choices: Choices) -> Base:
        given = self._differences(choices)
        with self._lock:
            if not (base := self._bases.pop(key := repr(given), None)):
                with self._between_bases.run():
                    result = self._selected(given)
                    base = Base(result, Waveforms(result.solution, result._records))
            self._bases = dict([*self._bases.items(), (key, base)][-_KEPT_BASES:])
            return base

    def _differences(self, choices: Choices) -> dict[str, Any]:
        """A choice that is put back as it was is no choice, and selects nothing anew."""
        s = self.opened.solution
        manual, given = stored_settings(s).manual, choices.model_dump(exclude_unset=True)
        located = {
            "origin_time": s.event.time,
            "epicentre": s.event.epicentre,
            "magnitude": s.event.magnitude,
        }
        given |= {
            name: None for name, own in located.items() if name in given and given[name] == own
        }
        if corrections := given.pop("corrections", None):
            usual = Correction().model_dump()
            changed = {k: usual | v for k, v in corrections.items()}
            before = {k: manual.corrections.get(k, Correction()).model_dump() for k in changed}
            given |= {"corrections": changed} if changed != before else {}
        return {
            name: value
            for name, value in sorted(given.items())
            if value != getattr(manual, name, None)
        }

    def _selected(self, given: dict[str, Any]) -> Result:
        if text := given.pop("model_text", None):
            try:
                given["model"] = greens.parse_model(text, "pasted")
            except greens.GreensError as error:
                raise InputError(f"the pasted model: {error}") from None
        return rerun(self.opened, **given) if given else self.opened._with_all_bands()

    def result(self, edits: Edits, afresh: bool = False) -> Result:
        """What is to be kept is computed ``afresh``, exactly as ``mtinv invert`` would."""
        with self._lock:
            base = self.base(edits.choices)
            if not (edits.ticks or edits.shifts_s):
                return base.result
            if afresh:
                return base.changed(edits)
            if not (self._last and repr(self._last[0]) == repr(edits)):
                with base.cache.run():
                    self._last = edits, base.changed(edits)
            return self._last[1]

    def fit(self, edits: Edits) -> Fit:
        """Return a state's fit, with the records and synthetics of every window."""
        with self._lock:
            result = self.result(edits)
            with self.base(edits.choices).cache.run():
                return stored_fit(result.solution, result._records)

    def warm_up(self, edits: Edits) -> None:
        """So that the first tick is as quick as the rest."""
        with self._lock:
            base = self.base(edits.choices)
            if base.result.solution.tensor_nm and not base.cache.runs:
                self.fit(edits)
