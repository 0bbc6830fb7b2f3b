"""Broken stations, the uncertainty and the verdict. Internal to mtinv."""

from ._consensus import suspects
from ._ensemble import draw_members
from ._report import centroid_of, fitted_stations, program_versions, source_values, station_values
from ._uncertainty import assess, ensemble_of
from ._verdict import (
    Evidence,
    best_other_origin,
    common_delay_s,
    doubtful_suspects,
    grade,
    objections,
    size_is_sure,
    volume_gain,
)

__all__ = [
    "Evidence",
    "assess",
    "best_other_origin",
    "centroid_of",
    "common_delay_s",
    "doubtful_suspects",
    "draw_members",
    "ensemble_of",
    "fitted_stations",
    "grade",
    "objections",
    "program_versions",
    "size_is_sure",
    "source_values",
    "station_values",
    "suspects",
    "volume_gain",
]
