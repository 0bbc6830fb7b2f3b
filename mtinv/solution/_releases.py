"""Reads the results that earlier releases stored. Nothing in them is lost.

Release 1.0 wrote format 1 of ``solution.json`` and ``records.npz``, and release 2.0 format 2.
``tests/fixtures`` holds files of each.
"""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from string import Formatter
from typing import Any

from mtinv.base import ALL, Reason, ReasonCode, named_components, path_between
from mtinv.settings import without_retired

Json = dict[str, Any]
# Defaults of the appraisal in releases 1.0 and 2.0. Where one was stored, today's holds.
_FORMER_DEFAULTS: Json = {
    "uncertainty": {"samples": 200, "common_mw": 0.035, "common_depth": 0.05, "common_depth_km": 1},
    "guards": {
        "max_kagan_deg": 40,
        "turn_per_tensor_deg": 1000,
        "locator_judges_gains": False,
        "max_volume_gain": 1,
    },
}


def migrate_solution(values: Json) -> Json:
    """Return the content of a ``solution.json`` of any format in today's."""
    # What has not the shape of a solution is left for the validation to name.
    with suppress(KeyError, IndexError, TypeError, AttributeError, ValueError):
        if values["format_version"] == 1:
            values = _solution_from_1(values)
        if values["format_version"] == 2:
            values = _solution_from_2(values)
    return values


def migrate_station_record(station: Json, version: int) -> Json:
    """Return a station's entry in ``records.npz`` of any format in today's."""
    if version > 1:
        return station
    left_out = {code: reason_from_sentence(text) for code, text in station["left_out"].items()}
    return station | {"left_out": left_out, "causes": _reasons_from_sentences(station["reason"])}


def migrate_settings(sections: Json, stations: dict[str, str]) -> Json:
    """Return the settings of a stored solution, with the meaning that they had in its release.

    ``stations`` has, by station, the letters of the components that it fitted or was told not to.
    """
    sections = without_retired(sections)
    manual, guards = sections.get("manual", {}), sections.get("guards", {})
    if "min_score" in guards:
        return sections
    if "method" not in manual:
        sections["manual"] = manual | _choices_from_1(manual, stations)
        sections["selection"] = sections.get("selection", {}) | {"same_site_km": 0}
    for name, former in _FORMER_DEFAULTS.items():
        sections[name] = {k: v for k, v in sections.get(name, {}).items() if former.get(k) != v}
    return sections


def reason_from_sentence(sentence: str) -> Reason:
    """Return the reason whose sentence this is. Format 1 held only the words."""
    for code in ReasonCode:
        parts = list(Formatter().parse(code.value))
        pattern = "".join(re.escape(text) + "(.+?)" * bool(name) for text, name, *_ in parts)
        if match := re.fullmatch(pattern, sentence, re.DOTALL):
            fields = [(name, form) for _, name, form, _ in parts if name]
            with suppress(ValueError):
                return code(**{n: _figure(t, f) for (n, f), t in zip(fields, match.groups())})
    return ReasonCode.OTHER(text=sentence)


def _reasons_from_sentences(text: str | None) -> tuple[Reason, ...]:
    return tuple(map(reason_from_sentence, text.split("; "))) if text else ()


def _figure(text: str, form: str | None) -> float | str:
    return float(text.rstrip("%")) / (100 if form.endswith("%") else 1) if form else text


def _solution_from_1(values: Json) -> Json:
    """Format 1 had one band, the locator's epicentre, and no windows."""
    added = {
        "format_version": 2,
        "causes": [reason_from_sentence(reason) for reason in values.get("reasons", ())],
        "mw_valid": values["status"] == "valid",
        "stations": [_station_from_1(s, values.get("band_hz")) for s in values.get("stations", ())],
    }
    if values.get("tensor_nm"):
        event, half = values["event"], timedelta(seconds=values["half_duration_s"])
        added["centroid"] = {
            "time": datetime.fromisoformat(event["time"]) + half,
            "latitude": event["latitude"],
            "longitude": event["longitude"],
        }
        added["untrimmed_variance_reduction"] = values["variance_reduction"]
    return values | added


def _station_from_1(station: Json, band_hz: list[float] | None) -> Json:
    traces = station.get("traces", ())
    windows = [
        {
            "component": trace["component"],
            "band_hz": band_hz,
            "used": True,
            "weight": 1,
            "signal_to_noise": trace["signal_to_noise"],
            "energy_m2": sum(d**2 for d in trace["observed_m"]),
            "residual_m2": sum(
                (d - s) ** 2 for d, s in zip(trace["observed_m"], trace["synthetic_m"])
            ),
        }
        for trace in traces
    ]
    return station | {
        "causes": _reasons_from_sentences(station.get("reason")),
        "left_out_causes": {
            code: reason_from_sentence(text) for code, text in station.get("left_out", {}).items()
        },
        "traces": [one | {"band_hz": band_hz, "shift_s": station["shift_s"]} for one in traces],
        "windows": windows,
    }


def _choices_from_1(manual: Json, stations: dict[str, str]) -> Json:
    """Release 1.0 had the classic method alone, and read some choices otherwise.

    It did not screen chosen stations, gave a component's shift or weight to its whole station, and
    heeded a letter such as N only where that channel could not be rotated.
    """

    def for_whole_stations(values: dict[str, float]) -> dict[str, float]:
        found: dict[str, float] = {}
        for pattern, value in values.items():
            partly = [s for s in stations if named_components([pattern], s) not in ("", ALL)]
            for name in partly or [pattern]:
                found.pop(name, None)  # the last one counts
                found[name] = value
        return found

    def without_idle_letters(patterns: list[str]) -> list[str]:
        found = []
        for pattern in patterns:
            named = {station: named_components([pattern], station) for station in stations}
            if all(set(letters) <= {ALL, *"ZRT"} for letters in named.values()):
                found.append(pattern)
                continue
            for station, letters in named.items():
                if own := "".join(one for one in letters if one in "ZRT" + stations[station]):
                    found.append(f"{station}:{own}")
        return found

    use = manual.get("use", [])
    return {
        "method": "classic",
        "use": without_idle_letters(use) or use,
        "screen_use": not use,
        "exclude": without_idle_letters(manual.get("exclude", [])),
        "shifts_s": for_whole_stations(manual.get("shifts_s", {})),
        "weights": for_whole_stations(manual.get("weights", {})),
    }


def _solution_from_2(values: Json) -> Json:
    """Format 2 did not list when each window begins and ends."""
    stations = [
        station | {"windows": _windows_with_spans(station, values)}
        if station.get("windows")
        else station
        for station in values.get("stations", ())
    ]
    return values | {"format_version": 3, "stations": stations}


def _windows_with_spans(station: Json, solution: Json) -> list[Json]:
    """Give each window the span that releases 1.0 and 2.0 gave it.

    That ran from just before P until the last waves, the filter and the source had rung out. The
    last waves' time depended on a depth that was not stored. The stored traces, which have the same
    margin at each end, show it.
    """
    rules = {"p_km_s": 8.2, "early_s": 5, "slowest_waves_km_s": 2.6, "deep_waves_km_s": 3.5}
    rules |= solution["settings"].get("selection", {})
    distance_km = station["distance_km"]
    if not solution["centroid"].get("position_fixed", True):
        centroid = (solution["centroid"]["latitude"], solution["centroid"]["longitude"])
        distance_km = path_between(
            centroid, (station["latitude"], station["longitude"])
        ).distance_km
    start_s = math.floor(distance_km / rules["p_km_s"] - rules["early_s"])

    def end_s(band: tuple[float, ...], depth_km: float) -> int:
        shear_s = math.hypot(distance_km, depth_km) / rules["deep_waves_km_s"]
        ringing_s = 1 / band[0] + 1 / (band[1] - band[0]) + 2 * solution["half_duration_s"]
        return math.ceil(
            max(distance_km / rules["slowest_waves_km_s"], shear_s) + min(ringing_s, 250)
        )

    traced_s = {
        tuple(trace["band_hz"]): round(2 * trace["start_s"]) - start_s + len(trace["observed_m"])
        for trace in station["traces"]
    }
    # The depth was the locator's, or that of an earlier pass, which was near the last one's.
    searched_km = [fit["depth_km"] for fit in solution["depths"]]
    searched_km.sort(key=lambda km: abs(km - solution["depth_km"]))
    depth_km = min(
        [solution["event"].get("depth_km") or 0, *searched_km],
        key=lambda km: sum(end != end_s(band, km) for band, end in traced_s.items()),
    )
    ends_s = {
        band: end_s(band, depth_km) for w in station["windows"] if (band := tuple(w["band_hz"]))
    }
    ends_s |= traced_s
    return [w | {"span_s": (start_s, ends_s[tuple(w["band_hz"])])} for w in station["windows"]]
