"""The choices that hold what a solution chose by itself."""

from mtinv.api._invert import Choices
from mtinv.base import value_for
from mtinv.settings import window_name
from mtinv.solution import Solution


def same_data(s: Solution) -> Choices:
    """The choices that leave only the model to differ."""
    same: Choices = {"half_duration_s": s.half_duration_s}
    if s.method == "classic":
        use = [f"{one.id}:{''.join(t.component for t in one.traces)}" for one in s.used_stations]
        return {**same, "use": use, "screen_use": False, "band_hz": s.band_hz}
    assert s.centroid
    return {
        **same,
        "windows": windows_of(s),
        "centroid_km": (s.centroid.north_km, s.centroid.east_km),
    }


def windows_of(s: Solution, used: bool = True) -> dict[str, float]:
    """The weights of those in use, or of those left out for poor fit, by name."""
    # A weight that the analyst gave a component is applied again, so it is taken out here.
    given = s.settings["manual"]["weights"]
    return {
        window_name(station.id, window.component, window.band_hz): window.weight
        / ((value_for(given, station.id, window.component) or weight) / weight)
        for station in s.stations
        for window in station.windows
        if window.used == used and (weight := station.weight or 1)
    }
