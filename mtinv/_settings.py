"""Loads settings: the defaults, then a file, then single changes."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mtinv._errors import InputError
from mtinv._files import read_text
from mtinv._settings_schema import Manual, Settings

CONFIGS = Path(__file__).parent / "configs"
MODEL_NAMES = ("iberia", "canarias")
FORMAT_VERSION = 1
# The sections that decide a solution, and so are stored with it.
SCIENCE = (
    "manual", "records", "screening", "selection", "inversion", "uncertainty", "guards", "grades",
)  # fmt: skip


def load_settings(source: str | Path | Settings | None = None, **sections: Any) -> Settings:
    """The defaults, changed by a TOML file and then by sections such as ``guards={...}``."""
    if source is None and not sections:
        return _default_settings()
    if isinstance(source, Settings):
        return _validated(merged(source.model_dump(), sections), "settings") if sections else source
    values = _defaults() if source is None else merged(_defaults(), read_settings_file(source))
    return _validated(merged(values, sections), source or "settings")


def read_settings_file(source: str | Path) -> dict[str, Any]:
    """What one file changes, with its paths made absolute."""
    path = Path(source).expanduser()
    try:
        values = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    version = values.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer mtinv")
    _anchor(values, path.absolute().parent)
    return values


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; an empty table, a list or a value replaces."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        is_section = nested and (value or key in Settings.model_fields)
        result[key] = merged(base[key], value) if is_section else value
    return result


def is_url(source: object) -> bool:
    return isinstance(source, str) and bool(re.match(r"https?://", source, re.IGNORECASE))


@cache
def _defaults() -> dict[str, Any]:
    return tomllib.loads((CONFIGS / "defaults.toml").read_text("utf-8"))


@cache
def _default_settings() -> Settings:
    return _validated(_defaults(), "defaults")


def _anchor(values: dict[str, Any], folder: Path) -> None:
    def path(value: Any) -> Any:
        plain = isinstance(value, str) and not is_url(value)
        return str(folder / Path(value).expanduser()) if plain else value

    def model(value: Any) -> Any:
        return value if str(value).lower() in MODEL_NAMES else path(value)

    def table(parent: dict[str, Any], name: str) -> dict[str, Any]:
        return parent[name] if isinstance(parent.get(name), dict) else {}

    if isinstance(service := values.setdefault("service", {}), dict):
        service.setdefault("output", _defaults()["service"]["output"])
        service.update({k: path(service[k]) for k in ("output", "watch_folder") if k in service})
        for key in {"waveforms", "stations"} & service.keys():
            sources = service[key] if isinstance(service[key], list) else [service[key]]
            service[key] = [path(source) for source in sources]
    regions = values.get("regions")
    for holder in (table(values, "manual"), *(regions if isinstance(regions, list) else ())):
        if isinstance(holder, dict) and "model" in holder:
            holder["model"] = model(holder["model"])
    by_station = table(table(values, "manual"), "station_models")
    by_station.update({station: model(name) for station, name in by_station.items()})
    if "table" in (mb := table(table(values, "magnitudes"), "mb")):
        mb["table"] = path(mb["table"])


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
        return f"{name} = {error['input']!r}: {error['msg'].removeprefix('Value error, ')}"
    known = [
        f"{k}.{key}" for k, keys in _defaults().items() if isinstance(keys, dict) for key in keys
    ]
    known += [*_defaults(), *(f"manual.{key}" for key in Manual.model_fields)]
    close = difflib.get_close_matches(name, known, 1)
    return f"{name} is not a setting" + (f" (is {close[0]} meant?)" if close else "")
