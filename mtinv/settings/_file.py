"""Reads a settings file as it stands. It loads no validator, so that a trigger starts quickly."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from mtinv.base import InputError, is_url, read_text, service_address

_PACKAGE = Path(__file__).parents[1]
# A wheel has the folder inside the package, and a checkout beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
MODEL_NAMES = ("iberia", "canarias", "ak135", "iasp91", "prem")
FORMAT_VERSION = 1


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


@cache
def defaults(name: str = "defaults") -> dict[str, Any]:
    return tomllib.loads((CONFIGS / f"{name}.toml").read_text("utf-8"))


def method_defaults(method: object) -> dict[str, Any]:
    """Return the defaults that differ under a method. An unknown one is left to the validation."""
    return defaults(str(method)) if method == "classic" else {}


def _anchor(values: dict[str, Any], folder: Path) -> None:
    def path(value: Any) -> Any:
        plain = isinstance(value, str) and not is_url(value)
        return str(folder / Path(value).expanduser()) if plain else value

    def address(value: Any, kind: Literal["station", "event"]) -> Any:
        # A folder that is yet to be made keeps its meaning, since names must be in capitals here.
        name = str(value).partition("?")[0]
        is_name = name.isupper() or name.endswith(("-routing", "-federator"))
        return service_address(value, kind, folder) if is_name else value

    def model(value: Any) -> Any:
        return value if str(value).lower() in MODEL_NAMES else path(value)

    def table(parent: dict[str, Any], name: str) -> dict[str, Any]:
        return parent[name] if isinstance(parent.get(name), dict) else {}

    if isinstance(service := values.setdefault("service", {}), dict):
        service.setdefault("output", defaults()["service"]["output"])
        service.update({k: path(service[k]) for k in ("output", "watch_folder") if k in service})
        for key in {"waveforms", "stations"} & service.keys():
            sources = service[key] if isinstance(service[key], list) else [service[key]]
            service[key] = [path(address(source, "station")) for source in sources]
        if "event_service" in service:
            service["event_service"] = address(service["event_service"], "event")
    regions = values.get("regions")
    for holder in (table(values, "manual"), *(regions if isinstance(regions, list) else ())):
        if isinstance(holder, dict) and "model" in holder:
            holder["model"] = model(holder["model"])
    by_station = table(table(values, "manual"), "station_models")
    by_station.update({station: model(name) for station, name in by_station.items()})
    for key in {"credentials_file", "eida_token_file"} & (fdsn := table(values, "fdsn")).keys():
        fdsn[key] = path(fdsn[key])
    if "table" in (mb := table(table(values, "magnitudes"), "mb")):
        mb["table"] = path(mb["table"])
