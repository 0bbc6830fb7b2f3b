"""Inverting one event from Python."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.api._result import Result, read_result
from mtinv.base import InputError, check_names
from mtinv.earth import GreensSource, Models, ModelSource, models_for
from mtinv.inputs import Sources
from mtinv.inputs.events import read_event
from mtinv.pipeline import solve
from mtinv.records import Records, gather
from mtinv.settings import SCIENCE, Manual, Settings, load_settings, merged, read_settings_file

SettingsSource = Settings | str | Path | None
_DISTANCES = ("min_distance_km", "max_distance_km")


def invert(
    event: Any,
    waveforms: Any,
    stations: Any = None,
    *,
    model: ModelSource | None = None,
    station_models: Mapping[str, ModelSource] | None = None,
    settings: SettingsSource = None,
    **choices: Any,
) -> Result:
    """The moment tensor of one event.

    ``event`` is an ObsPy Event, an ``Event`` or a file. ``waveforms`` and ``stations`` are an ObsPy
    Stream and Inventory, or files, folders, globs, SDS archives or FDSN services, alone or in a
    list. ``choices`` are the keys of the settings' ``[manual]`` section, such as ``band_hz`` or
    ``exclude``, and ``min_distance_km`` and ``max_distance_km``.
    """
    chosen = with_choices(load_settings(settings), choices)
    located = read_event(event)
    models = _with_station_models(models_for(located, chosen, model), station_models)
    records = gather(located, Sources(waveforms, stations, chosen), chosen)
    _check_names(records, models, chosen)
    return Result(solve(located, records, models, chosen), records)


def rerun(
    earlier: Result | str | Path,
    *,
    model: ModelSource | None = None,
    station_models: Mapping[str, ModelSource] | None = None,
    settings: SettingsSource = None,
    **choices: Any,
) -> Result:
    """Repeat a result, or a result folder, from its cut records: exactly, or with changes.

    A settings file changes only what it names; a ``Settings`` object replaces them all. A choice
    of None makes it automatic again.
    """
    before = earlier if isinstance(earlier, Result) else read_result(earlier)
    solution, records = before.solution, before._records
    stored = {name: section for name, section in solution.settings.items() if name in SCIENCE}
    if isinstance(settings, str | os.PathLike):
        load_settings(settings)  # so that an error in the file is reported with its name
        stored = merged(stored, read_settings_file(settings))
    chosen = with_choices(
        settings if isinstance(settings, Settings) else load_settings(**stored), choices
    )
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
    return Result(solve(solution.event, records, models, chosen), records)


def with_choices(settings: Settings, choices: Mapping[str, Any]) -> Settings:
    automatic = load_settings()
    sections: dict[str, dict[str, Any]] = {"manual": {}, "selection": {}}
    for name, value in choices.items():
        if name not in (*Manual.model_fields, *_DISTANCES):
            raise InputError(
                f"{name} is not a choice; these are: "
                f"{', '.join((*Manual.model_fields, *_DISTANCES))}"
            )
        section = "selection" if name in _DISTANCES else "manual"
        if value is None:
            value = getattr(getattr(automatic, section), name)
        elif isinstance(value, str) and name in ("use", "exclude"):
            value = value.split(",")
        elif isinstance(value, np.ndarray | range):
            value = np.asarray(value).tolist()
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
    named: Sequence[str] = [*manual.use, *manual.shifts_s, *manual.weights, *models.by_station]
    if records.stations:
        check_names(named, [station.id for station in records.stations])
