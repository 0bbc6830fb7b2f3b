"""Broken stations, cross-validation, the posterior and the verdict. Internal to mtinv."""

from ._broken_stations import Fault, find_broken_stations
from ._cross_validation import LEAST_PREDICTION, cross_validate
from ._neighbours import largest_interference
from ._posterior import Posterior, measure_errors
from ._report import (
    describe_centroid,
    describe_first_motions,
    describe_source,
    describe_stations,
    program_versions,
)
from ._sampling import draw_samples
from ._shared_errors import weigh_shared_errors
from ._significance import chance_of_difference
from ._uncertainty import describe_ensemble, describe_uncertainty
from ._verdict import (
    Evidence,
    count_doubtful_suspects,
    failed_criteria,
    grade,
    is_mw_valid,
    volume_gain,
)

__all__ = [
    "LEAST_PREDICTION",
    "Evidence",
    "Fault",
    "Posterior",
    "chance_of_difference",
    "count_doubtful_suspects",
    "cross_validate",
    "describe_centroid",
    "describe_ensemble",
    "describe_first_motions",
    "describe_source",
    "describe_stations",
    "describe_uncertainty",
    "draw_samples",
    "failed_criteria",
    "find_broken_stations",
    "grade",
    "is_mw_valid",
    "largest_interference",
    "measure_errors",
    "program_versions",
    "volume_gain",
    "weigh_shared_errors",
]
