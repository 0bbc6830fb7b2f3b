"""Broken stations, the uncertainty and the verdict. Internal to mtinv."""

from ._broken_stations import find_broken_stations
from ._ensemble import EnsembleRules, draw_members
from ._report import describe_centroid, describe_source, describe_stations, program_versions
from ._uncertainty import describe_ensemble, describe_uncertainty
from ._verdict import (
    Evidence,
    best_other_origin,
    common_delay_s,
    count_doubtful_suspects,
    failed_criteria,
    grade,
    is_mw_valid,
    volume_gain,
)

__all__ = [
    "EnsembleRules",
    "Evidence",
    "best_other_origin",
    "common_delay_s",
    "count_doubtful_suspects",
    "describe_centroid",
    "describe_ensemble",
    "describe_source",
    "describe_stations",
    "describe_uncertainty",
    "draw_members",
    "failed_criteria",
    "find_broken_stations",
    "grade",
    "is_mw_valid",
    "program_versions",
    "volume_gain",
]
