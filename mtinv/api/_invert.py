"""Inverting one event from Python."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from mtinv.api._result import Result, as_result
from mtinv.base import Event, InputError, check_names, named_components, neighbours_of, value_for
from mtinv.earth import PROCESS, GreensSource, Models, ModelSource, models_for
from mtinv.inputs import Sources, StationSource, WaveformSource
from mtinv.inputs.events import EventSource, event_and_others, read_catalogue
from mtinv.pipeline import refit, solve
from mtinv.records import Records, correction_for, gather
from mtinv.settings import SCIENCE, Manual, Settings, load_settings, read_settings_file
from mtinv.solution import Solution, stored_settings

SettingsSource = Settings | str | Path | None
NeighbourSource = str | Path | Iterable[EventSource] | None
_DISTANCES = ("min_distance_km", "max_distance_km")


class Choices(TypedDict, total=False):
    """What an analyst may fix. None leaves it to the automatic choice."""

    method: Literal["multiband", "classic"] | None
    band_hz: Sequence[float] | None
    depths_km: Sequence[float] | np.ndarray | None
    use: Sequence[str] | None
    exclude: Sequence[str] | None
    also_exclude: Sequence[str] | None
    include: Sequence[str] | None
    corrections: Mapping[str, Mapping[str, float | bool]] | None
    origin_time: datetime | str | None
    epicentre: Sequence[float] | None
    magnitude: float | None
    shifts_s: Mapping[str, float] | None
    weights: Mapping[str, float] | None
    source: Literal["deviatoric", "full", "dc"] | None
    half_duration_s: float | None
    centroid_km: Sequence[float] | None
    windows: Mapping[str, float] | None
    screen_use: bool | None
    units: str | None
    min_distance_km: float | None
    max_distance_km: float | None


def invert(
    event: EventSource,
    waveforms: WaveformSource,
    stations: StationSource = None,
    *,
    events: "EventSource | None" = None,
    model: ModelSource | None = None,
    station_models: Mapping[str, ModelSource] | None = None,
    settings: SettingsSource = None,
    neighbours: NeighbourSource = None,
    **choices: Unpack[Choices],
) -> Result:
    """Find the moment tensor of one event.

    Parameters
    ----------
    event : str, path, Event or ObsPy Event
        The locator's origin, in any form that `read_event` takes, or its ID in ``events``.
    waveforms : str, path, ObsPy Stream or Client, or a list of them
        Files, folders, globs, SDS archives, or FDSN services and routers by URL or by name.
    stations : str, path, ObsPy Inventory or Client, or a list of them, optional
        Their metadata, by default from the waveforms' services. SAC records in ground motion,
        with ``units``, need none.
    events : str, path, ObsPy Catalog or Client, optional
        The catalogue or data centre, such as ``"USGS"``, that has the event and its neighbours.
    model : str, path or greens.VelocityModel, optional
        A name, a model file or a library. By default, that of the epicentre's region, or
        ak135 outside them all.
    station_models : mapping, optional
        Other models for chosen stations, by pattern such as ``"ES.EALB"``.
    settings : Settings, str or path, optional
        By default, those that ``mtinv settings`` prints.
    neighbours : str, path, ObsPy Catalog or list of events, optional
        A catalogue of other shocks. The event is withheld if one's waves could have changed it.
    method : {"multiband", "classic"}, optional
        Each trace weighted in several bands, or Dreger's one band with weights by distance.
    band_hz : (float, float), optional
        One band for all traces, in Hz.
    depths_km : sequence of float, optional
        The depths to search, in km.
    use, exclude : sequence of str, optional
        Stations or components, such as ``"ES.EADA"``, ``"EADA:ZT"`` or ``"E*"``.
    include : sequence of str, optional
        Stations or components to add to the fit, whatever the selection says of them.
    corrections : mapping, optional
        By station, how its sensor differs from its metadata: any of ``gain``, ``late_s``,
        ``vertical_reversed``, ``mirrored`` and ``turn_deg``.
    origin_time, epicentre, magnitude : optional
        A time in UTC, a latitude and longitude, and a magnitude to stand in for the locator's.
    shifts_s, weights : mapping of str to float, optional
        Fixed shifts in s, positive for a late record, and fixed weights, by the same patterns.
    source : {"deviatoric", "full", "dc"}, optional
        The kind of tensor.
    half_duration_s : float, optional
        Of the triangular source, in s.
    centroid_km : (float, float), optional
        Fixes the centroid this far north and east of the epicentre, in km.
    windows : mapping of str to float, optional
        Exactly the windows to fit, such as ``"ES.EADA:Z:0.02-0.04"``, with their weights.
    screen_use : bool, optional
        False takes all that ``use`` names, however noisy.
    units : str, optional
        The records are already ground motion in these units, such as ``"cm/s"``.
    min_distance_km, max_distance_km : float, optional
        The range of epicentral distance, in km.

    Returns
    -------
    Result
        Its ``solution.status`` says whether it is fit to publish.

    Raises
    ------
    InputError
        For unusable input. A rejected solution is no error.

    Examples
    --------
    >>> from mtinv.demo import scenario
    >>> made = scenario()
    >>> solution = invert(made.event, made.stream, made.inventory).solution
    >>> solution.status, round(solution.mw, 1)
    ('valid', 4.6)
    """
    chosen = with_choices(load_settings(settings), choices)
    if events is not None and not isinstance(event, str):
        raise InputError("with events, give the event as its ID")
    source, event_id = (event, None) if events is None else (events, str(event))
    located, listed = event_and_others(source, event_id, chosen.fdsn)
    others = listed if neighbours is None else _read_neighbours(neighbours)
    models = _with_station_models(models_for(located, chosen, model), station_models)
    sources = Sources(waveforms, stations, chosen, reporter=PROCESS.reporter)
    records = gather(located, sources, chosen)
    _check_names(records, models, chosen)
    return Result(solve(located, records, models, chosen, others), records)


def rerun(
    earlier: Result | str | Path,
    *,
    mend: Sequence[str] = (),
    model: ModelSource | None = None,
    station_models: Mapping[str, ModelSource] | None = None,
    settings: SettingsSource = None,
    neighbours: NeighbourSource = None,
    **choices: Unpack[Choices],
) -> Result:
    """Repeat a result from its cut records: exactly, or with changes.

    With no change, it fits the windows, weights and shifts that the result lists. The tensor, depth
    and Mw then stay the same, whichever release stored them; the ranges and the verdict are
    today's.

    Parameters
    ----------
    earlier : Result, str or path
        A result, or its folder. It is left as it was.
    mend : sequence of str, optional
        Stations whose named fault of polarity, orientation, gain or clock is to be undone.
    model, station_models, neighbours : optional
        As for `invert`. By default, those of the earlier result.
    settings : Settings, str or path, optional
        A file changes only what it names. A `Settings` object replaces them all.
    **choices
        As for `invert`. None makes a choice automatic again.

    Returns
    -------
    Result

    Examples
    --------
    >>> from mtinv.demo import scenario
    >>> made = scenario()
    >>> first = invert(made.event, made.stream, made.inventory)
    >>> round(rerun(first, source="dc").solution.percent["dc"])
    100
    """
    before = as_result(earlier)
    solution, records = before.solution, before._records
    if not isinstance(settings, Settings):
        changes = {}
        if settings is not None:
            load_settings(settings)  # so that an error in the file is reported with its name
            changes = read_settings_file(settings)
        settings = load_settings(stored_settings(solution), **changes)
    chosen = with_choices(settings, choices)
    if mend:
        names = mend.split(",") if isinstance(mend, str) else mend
        chosen = with_choices(chosen, {"corrections": _mended(solution, names, chosen.manual)})
    if chosen.manual.units not in (None, units := solution.settings["manual"]["units"]):
        raise InputError(
            f"the cut records are fixed as {units or 'counts'}; other units need the waveforms"
        )
    models = Models.of_solution(solution)
    if model := model or chosen.manual.model:
        models = replace(models, main=GreensSource.of(model))
    models = _with_station_models(
        models, station_models or chosen.manual.station_models or station_models
    )
    _check_names(records, models, chosen)
    if neighbours is not None:
        others = neighbours_of(solution.event, _read_neighbours(neighbours))
        solution = solution.model_copy(update={"neighbours": others})
    if solution.tensor_nm and _has_same_choices(solution, models, chosen):
        return Result(refit(solution, records, models, chosen), records)
    return Result(solve(solution.event, records, models, chosen, solution.neighbours), records)


def _mended(solution: Solution, patterns: Sequence[str], manual: Manual) -> dict[str, Any]:
    """Return the corrections that undo these stations' named faults."""
    check_names(patterns, [station.id for station in solution.stations])
    corrections = {}
    for station in solution.stations:
        if named_components(patterns, station.id):
            earlier = value_for(manual.corrections, station.id)
            if not (station.causes and (correction := correction_for(station.causes[0], earlier))):
                state = station.reason or "it is used as it is"
                raise InputError(f"{station.id} has no fault that can be mended: {state}")
            corrections[station.id] = correction.model_dump()
    return corrections


def _read_neighbours(source: NeighbourSource) -> list[Event]:
    entries = [source] if isinstance(source, str | Path | Event) else source or ()
    catalogues = [read_catalogue(entry) for entry in entries]
    # An entry that cannot be read may be the one that matters.
    if problems := [problem for catalogue in catalogues for problem in catalogue.problems]:
        raise InputError(f"the neighbours cannot all be read: {problems[0]}")
    return [event for catalogue in catalogues for event in catalogue.events]


def _has_same_choices(solution: Solution, models: Models, settings: Settings) -> bool:
    """Return whether nothing has changed but, at most, the rules by which a tensor is judged."""
    stored, sections = stored_settings(solution), set(SCIENCE) - {"uncertainty", "guards", "grades"}
    same_settings = all(getattr(stored, name) == getattr(settings, name) for name in sections)
    return same_settings and models == Models.of_solution(solution)


def with_choices(settings: Settings, choices: Mapping[str, Any]) -> Settings:
    sections: dict[str, dict[str, Any]] = {"manual": {}, "selection": {}}
    if "method" in choices:
        method = choices["method"] or load_settings().manual.method
        settings = load_settings(settings, manual={"method": method})
    automatic = load_settings(manual={"method": settings.manual.method})
    # Other choices of what to fit undo a fixed list of windows, and a new choice is screened.
    if not choices.keys().isdisjoint(("method", "band_hz", "use")):
        choices = {"windows": None, **({"screen_use": None} if "use" in choices else {}), **choices}
    if "also_exclude" in choices:
        choices = dict(choices)
        lists = (choices.get("exclude", settings.manual.exclude), choices.pop("also_exclude"))
        names = (
            n for one in lists for n in (one.split(",") if isinstance(one, str) else one or ())
        )
        choices["exclude"] = list(dict.fromkeys(names))
    for name, value in choices.items():
        if name not in (*Manual.model_fields, *_DISTANCES):
            raise InputError(
                f"{name} is not a choice; these are: "
                f"{', '.join((*Manual.model_fields, *_DISTANCES))}"
            )
        section = "selection" if name in _DISTANCES else "manual"
        if value is None:
            value = getattr(getattr(automatic, section), name)
        elif isinstance(value, str) and name in ("use", "exclude", "include"):
            value = value.split(",")
        elif isinstance(value, np.ndarray | range):
            value = np.asarray(value).tolist()
        elif name == "origin_time" and not isinstance(value, datetime | str):
            value = str(value)  # such as ObsPy's UTCDateTime
        sections[section][name] = value
    return load_settings(settings, **sections) if choices else settings


def _with_station_models(models: Models, given: Mapping[str, ModelSource] | None) -> Models:
    """An empty mapping clears them."""
    if given is None:
        return models
    sources = {name: GreensSource.of(source) for name, source in given.items()}
    return replace(models, by_station={**models.by_station, **sources} if given else {})


def _check_names(records: Records, models: Models, settings: Settings) -> None:
    manual = settings.manual
    named = [*manual.use, *manual.include, *manual.shifts_s, *manual.weights, *manual.corrections]
    named += models.by_station
    if records.stations:
        check_names(named, [station.id for station in records.stations])
