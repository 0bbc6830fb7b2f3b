"""What an analyst has fixed or corrected in a solution, in words."""

from collections.abc import Mapping
from typing import Any

from mtinv.formats._words import Words
from mtinv.settings import Correction
from mtinv.solution import Solution


def correction_words(values: Mapping[str, Any], words: Words) -> str:
    """Return what was wrong with a station, such as "turned by 90 degrees"."""
    fault = Correction(**values)
    is_half_turn = abs(fault.turn_deg) == 180 and not fault.mirrored
    parts = {
        words["mended_gain"].format(words.short(fault.gain)): fault.gain != 1,
        words["mended_clock"].format(words.short(-fault.late_s)): fault.late_s,
        words["mended_vertical"]: fault.vertical_reversed,
        words["mended_mirror"]: fault.mirrored,
        words["mended_horizontals"]: is_half_turn,
        words["mended_turn"].format(words.number(fault.turn_deg)): fault.turn_deg
        and not is_half_turn,
    }
    return ", ".join(text for text, applies in parts.items() if applies)


def review_lines(s: Solution, words: Words) -> list[str]:
    """Return a line for each value that was given, and is no result of the inversion."""
    manual, origin = s.settings["manual"], s.origin

    def by_station(key: str, unit: str = "") -> str:
        return ", ".join(f"{name} {words.short(x)}{unit}" for name, x in manual[key].items())

    def value_of(name: str) -> str:
        match name:
            case "depth":
                return f"{words.short(manual['depths_km'][0])} km"
            case "origin_time":
                return f"{origin.time:%Y-%m-%d %H:%M:%S}.{origin.time.microsecond // 100_000} UTC"
            case "epicentre":
                return words.position(*origin.epicentre)
            case "magnitude":
                return words.short(manual["magnitude"])
            case "centroid":
                north, east = map(words.short, manual["centroid_km"])
                return f"{north} km N, {east} km E"
            case "half_duration":
                return f"{words.short(manual['half_duration_s'])} s"
            case "shifts":
                return by_station("shifts_s", " s")
            case "weights":
                return by_station("weights")
            case "corrections":
                own = manual["corrections"].items()
                return "; ".join(f"{key} ({correction_words(one, words)})" for key, one in own)
        return words["dc"].lower()

    return [f"{words[f'fixed_{name}']}: {value_of(name)}" for name in s.fixed]
