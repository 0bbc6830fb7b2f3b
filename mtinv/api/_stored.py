"""The settings with which a stored solution comes out again as it was."""

from typing import Any

from mtinv.base import ALL, ReasonCode, named_components
from mtinv.settings import SCIENCE, Settings, load_settings
from mtinv.solution import Solution, StationFit


def stored_settings(solution: Solution) -> Settings:
    sections = {name: values for name, values in solution.settings.items() if name in SCIENCE}
    if "method" not in (manual := sections.get("manual", {})):
        sections["manual"] = manual | _as_release_1(manual, solution)
        sections["selection"] = sections.get("selection", {}) | {"same_site_km": 0}
        sections["guards"] = sections.get("guards", {}) | {"possible_mw": (-100, 100)}
    return load_settings(**sections)


def _as_release_1(manual: dict[str, Any], solution: Solution) -> dict[str, Any]:
    """Release 1.0 had the classic method alone, and read some choices otherwise.

    It did not screen chosen stations, gave a component's shift or weight to its whole station, and
    heeded a letter such as N only where that channel could not be rotated.
    """
    stations = solution.stations

    def widened(values: dict[str, float]) -> dict[str, float]:
        found: dict[str, float] = {}
        for pattern, value in values.items():
            named = {s.id: named_components([pattern], s.id) for s in stations}
            partly = [name for name, letters in named.items() if letters not in ("", ALL)]
            for name in partly or [pattern]:
                found.pop(name, None)  # the last one counts
                found[name] = value
        return found

    def heeded(patterns: list[str]) -> list[str]:
        found = []
        for pattern in patterns:
            named = [(s, named_components([pattern], s.id)) for s in stations]
            if all(set(letters) <= {ALL, *"ZRT"} for _, letters in named):
                found.append(pattern)
                continue
            for station, letters in named:
                if own := "".join(one for one in letters if one in "ZRT" + _unrotated(station)):
                    found.append(f"{station.id}:{own}")
        return found

    use = manual.get("use", [])
    return {
        "method": "classic",
        "use": heeded(use) or use,
        "screen_use": not use,
        "exclude": heeded(manual.get("exclude", [])),
        "shifts_s": widened(manual.get("shifts_s", {})),
        "weights": widened(manual.get("weights", {})),
    }


def _unrotated(station: StationFit) -> str:
    excluded = (
        n for n, reason in station.left_out_causes.items() if reason.kind is ReasonCode.EXCLUDED
    )
    return "".join([*excluded, *(trace.component for trace in station.traces)])
