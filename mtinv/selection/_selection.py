"""Chooses the windows to fit and their weights, by either method.

Nothing here sees a fit, so no choice can be made to raise the variance reduction.
"""

from dataclasses import dataclass

from greens import Greens
from mtinv.base import ALL, named_components, unmatched_patterns
from mtinv.earth import Models
from mtinv.records import Records, own_name
from mtinv.selection._candidates import Candidate, Exclusions, eligible
from mtinv.selection._many_bands import fixed_windows, measure_stations, weighted_windows
from mtinv.selection._one_band import in_one_band
from mtinv.selection._plan import Plan
from mtinv.settings import Settings


@dataclass(frozen=True, eq=False)
class Chosen:
    """The candidates are in order of distance, then of band. ``functions`` is by station."""

    candidates: list[Candidate]
    functions: dict[str, Greens]
    exclusions: Exclusions


def depths_to_search(models: Models, settings: Settings) -> tuple[float, ...]:
    rules, own = settings.selection, models.main.depths_km
    fine = (km for km in rules.fine_depths_km if own[0] < km < own[-1])
    automatic = tuple(km for km in sorted({*own, *fine}) if km >= rules.min_depth_km)
    return settings.manual.depths_km or automatic or own[-1:]


def select(
    records: Records, depth_km: float | None, plan: Plan, models: Models, settings: Settings
) -> Chosen:
    """``depth_km`` is where the source is taken to be, if that is known."""
    exclusions = Exclusions()
    stations = sorted(eligible(records, settings, exclusions), key=lambda one: one.distance_km)

    def functions_of(candidates: list[Candidate]) -> dict[str, Greens]:
        distances_km = {one.record.id: one.record.distance_km for one in candidates}
        depths_km, fine_km = depths_to_search(models, settings), settings.selection.fine_depths_km
        return dict(zip(distances_km, models.functions(distances_km, depths_km, fine_km)))

    if settings.manual.windows:
        candidates = fixed_windows(stations, depth_km, plan, settings, exclusions)
    elif settings.manual.method == "classic":
        candidates, exclusions = in_one_band(stations, depth_km, plan, settings, exclusions)
    else:
        measured = measure_stations(stations, depth_km, plan, settings, exclusions)
        functions = functions_of(measured.candidates)
        candidates = weighted_windows(measured, functions, models, depth_km, settings, exclusions)
        return Chosen(candidates, functions, exclusions)
    return Chosen(candidates, functions_of(candidates), exclusions)


def idle_choices(records: Records, models: Models, settings: Settings) -> list[str]:
    """A sentence for each station or component that the analyst names and the records lack."""
    manual, names = settings.manual, [station.id for station in records.stations]
    patterns = [*manual.use, *manual.exclude, *manual.shifts_s, *manual.weights]
    missing = unmatched_patterns([*patterns, *models.by_station], names)
    notes = [f"No station in the records matches {one!r}." for one in missing]
    for pattern in (one for one in patterns if one not in missing):
        named = [s for s in records.stations if named_components([pattern], s.id)]
        letters = set(named_components([pattern], named[0].id)) - {ALL, *"ZRT"}
        # Shifts and weights are of fitted traces, and two horizontals are turned to R and T.
        by_channel = pattern in (*manual.use, *manual.exclude)
        for station in named:
            codes = [channel.code for channel in station.channels]
            if by_channel:
                letters -= {own_name(code) for code in (*codes, *station.left_out)}
            elif len(codes) < 3:
                letters -= set(map(own_name, codes))
        notes += [
            f"{pattern!r} names a component {one} that is not there." for one in sorted(letters)
        ]
    return notes
