"""The choices that hold what a solution chose by itself."""

from mtinv.api._invert import Choices
from mtinv.base import value_for
from mtinv.settings import window_name
from mtinv.solution import Solution


def same_data(s: Solution) -> Choices:
    """Return the choices that leave only the model to differ."""
    assert s.centroid
    return {
        "half_duration_s": s.half_duration_s,
        "windows": windows_of(s),
        "centroid_km": (s.centroid.north_km, s.centroid.east_km),
    }


def windows_of(s: Solution, used: bool = True) -> dict[str, float]:
    """Return the weights of the windows in use, or of the trimmed ones, by name."""
    # A weight that the analyst gave a component is applied again, so it is taken out here.
    given = s.settings["manual"]["weights"]
    return {
        window_name(station.id, window.component, window.band_hz): window.weight
        / ((value_for(given, station.id, window.component) or weight) / weight)
        for station in s.stations
        for window in station.windows
        if window.used == used and (weight := station.weight or 1)
    }
