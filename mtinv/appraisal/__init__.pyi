from ._consensus import suspects
from ._report import fitted_stations, program_versions, source_values, station_values
from ._uncertainty import assess
from ._verdict import Evidence, best_other_origin, grade, objections

__all__ = [
    "Evidence",
    "assess",
    "best_other_origin",
    "fitted_stations",
    "grade",
    "objections",
    "program_versions",
    "source_values",
    "station_values",
    "suspects",
]
