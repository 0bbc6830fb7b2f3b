"""Loads settings: the defaults, then a file, then single changes."""

import difflib
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mtinv.base import InputError
from mtinv.settings._file import defaults, method_defaults, read_settings_file
from mtinv.settings._schema import RETIRED, Manual, Section, Settings

# The sections that decide a solution, and so are stored with it.
SCIENCE = (
    "manual", "records", "screening", "selection", "weighting", "centroid", "inversion",
    "uncertainty", "guards", "grades",
)  # fmt: skip

_SECRET = re.compile(r"//\S*@")  # a password in a URL


def load_settings(source: str | Path | Settings | None = None, **sections: Any) -> Settings:
    """Read the settings: the defaults, changed by a file and then by single sections.

    Parameters
    ----------
    source : str, path or Settings, optional
        A TOML file that names only what it changes, or settings to start from.
    **sections : mapping
        Changes by section. Tables merge key by key; lists replace. Where they change the method,
        all that stood at the old method's default takes the new one's.

    Returns
    -------
    Settings

    Examples
    --------
    >>> load_settings(guards={"min_stations": 4}).guards.min_stations
    4
    """
    if source is None and not sections:
        return _default_settings()
    if isinstance(source, Settings):
        if not sections:
            return source
        own, method = source.model_dump(exclude_unset=True), source.manual.method
        if _method_in(sections) not in (None, method):
            usual = load_settings(manual={"method": method}).model_dump()
            own = _differences(own, usual)
        return _validated(merge_tables(_completed(own, sections), sections), "settings")
    own = {} if source is None else read_settings_file(source)
    return _validated(merge_tables(_completed(own, sections), sections), source or "settings")


def retired_notes(settings: Section, prefix: str = "") -> list[str]:
    """Return a sentence for each retired setting that was given."""
    notes = []
    for name, field in type(settings).model_fields.items():
        if RETIRED in field.metadata and name in settings.model_fields_set:
            notes.append(f"The setting {prefix}{name} is retired, and has no effect.")
        elif isinstance(value := getattr(settings, name), Section):
            notes += retired_notes(value, f"{prefix}{name}.")
    return notes


def without_retired(values: Mapping[str, Any], section: Any = Settings) -> dict[str, Any]:
    """Return a table of settings, less the retired ones."""
    fields = getattr(section, "model_fields", {})
    return {
        name: without_retired(value, fields[name].annotation)
        if name in fields and isinstance(value, Mapping)
        else value
        for name, value in values.items()
        if name not in fields or RETIRED not in fields[name].metadata
    }


def _method_in(values: Mapping[str, Any]) -> object:
    manual = values.get("manual")
    return manual.get("method") if isinstance(manual, Mapping) else None


def _completed(own: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """With the defaults of the method that will hold once the changes are made."""
    method = _method_in(changes) or _method_in(own) or _method_in(defaults())
    return merge_tables(merge_tables(defaults(), method_defaults(method)), own)


def _differences(values: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: {key: value for key, value in section.items() if value != usual[name][key]}
        if name in SCIENCE
        else section
        for name, section in values.items()
    }


def merge_tables(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; an empty table, a list or a value replaces."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        is_section = nested and (value or key in Settings.model_fields)
        result[key] = merge_tables(base[key], value) if is_section else value
    return result


@cache
def _default_settings() -> Settings:
    return _validated(_completed({}, {}), "defaults")


def _validated(values: dict[str, Any], source: object) -> Settings:
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{source}: " + "; ".join(map(_explain, error.errors()[:5]))) from None
    if settings.selection.min_distance_km >= settings.selection.max_distance_km:
        raise InputError(f"{source}: selection.min_distance_km must be below max_distance_km")
    return settings


def _explain(error: Any) -> str:
    name = ".".join(map(str, error["loc"]))
    if error["type"] == "missing":
        return f"{name} is missing"
    if error["type"] != "extra_forbidden":
        given = _SECRET.sub("//", repr(error["input"]))
        return f"{name} = {given}: {error['msg'].removeprefix('Value error, ')}"
    known = [
        f"{k}.{key}" for k, keys in defaults().items() if isinstance(keys, dict) for key in keys
    ]
    known += [*defaults(), *(f"manual.{key}" for key in Manual.model_fields)]
    close = difflib.get_close_matches(name, known, 1)
    return f"{name} is not a setting" + (f" (is {close[0]} meant?)" if close else "")


def for_trial(settings: Settings, output: str | Path) -> Settings:
    """Return the settings for another output than the service's own, which must tell nobody."""
    if Path(output).resolve() == Path(settings.service.output).resolve():
        return settings
    hooks = dict.fromkeys(("after_publish", "dispatch_command", "on_trouble"), ())
    return load_settings(settings, service={"output": str(output), "prefer_mw": False, **hooks})
