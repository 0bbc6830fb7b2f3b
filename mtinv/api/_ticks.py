"""An analyst's ticks and shifts on a result. Nothing moves but what is touched."""

from collections.abc import Mapping

from mtinv.api._result import Result
from mtinv.base import ALL, InputError, value_for
from mtinv.earth import Models
from mtinv.pipeline import refit
from mtinv.selection import Offers, Trace, available_traces, fitted_traces, with_traces
from mtinv.settings import Manual, Settings
from mtinv.solution import Solution, stored_settings


def with_ticks(
    result: Result,
    ticks: Mapping[Trace, bool],
    shifts_s: Mapping[str, float | None],
    offers: Offers,
) -> Result:
    """Fit a result's own windows again, with some traces put in or taken out and some shifts fixed.

    A shift of None is freed. The other windows keep their weights, trimmed ones stay trimmed, and
    the centroid stays. If nothing differs from the result, the result itself is returned.
    """
    s, settings = result.solution, stored_settings(result.solution)
    fitted, available = fitted_traces(s), available_traces(s, offers)
    wanted = {k: is_in for k, is_in in ticks.items() if k in available and is_in != (k in fitted)}
    merged = {**settings.manual.shifts_s, **shifts_s}
    fixed_s = {name: value for name, value in merged.items() if value is not None}
    if not wanted and (fixed_s == settings.manual.shifts_s or not fitted):
        return result
    listed = _with_freed_shifts(with_traces(s, wanted, offers), settings.manual.shifts_s, fixed_s)
    if not fitted_traces(listed):
        raise InputError("no trace is ticked")
    choices = dict(settings.manual) | _lists(s, listed, wanted, settings.manual)
    settings = _with_manual(settings, choices | {"shifts_s": fixed_s})
    records = result._records
    return Result(refit(listed, records, Models.of_solution(s), settings, hold=False), records)


def _with_manual(settings: Settings, values: Mapping[str, object]) -> Settings:
    return settings.model_copy(update={"manual": Manual.model_validate(values)})


def _with_freed_shifts(
    solution: Solution, before_s: Mapping[str, float], now_s: Mapping[str, float]
) -> Solution:
    """The stored limits of a shift that was fixed are that shift itself."""
    stations = (
        one.model_copy(update={"shift_s": None, "shift_limits_s": None})
        if value_for(before_s, one.id, ALL) != value_for(now_s, one.id, ALL)
        else one
        for one in solution.stations
    )
    return solution.model_copy(update={"stations": tuple(stations)})


def _lists(
    before: Solution, after: Solution, wanted: Mapping[Trace, bool], manual: Manual
) -> dict[str, tuple[str, ...]]:
    """Return ``exclude`` and ``include``, by which the ticks outlast a new selection."""
    exclude, include = dict.fromkeys(manual.exclude), dict.fromkeys(manual.include)
    fitted = fitted_traces(after)
    put_aside = {(one.id, w.component) for one in before.stations for w in one.excluded_windows}
    for (station, component), is_in in sorted(wanted.items()):
        name = f"{station}:{component}"
        (exclude if is_in else include).pop(name, None)
        # To exclude a channel by its letter would take R and T with it.
        costs_more = component not in "ZRT" and fitted & {(station, "R"), (station, "T")}
        if is_in and (station, component) not in put_aside:
            include[name] = None
        elif not is_in and not costs_more:
            exclude[name] = None
    return {"exclude": tuple(exclude), "include": tuple(include)}
