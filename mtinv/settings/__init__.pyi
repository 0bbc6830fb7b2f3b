from ._file import CONFIGS, MODEL_NAMES, read_settings_file
from ._load import SCIENCE, load_settings, merged
from ._rules import DELETED, reason_to_skip, region_of
from ._schema import (
    MIN_BAND_HZ,
    AmplitudeScale,
    DurationPiece,
    Fdsn,
    Grades,
    Guards,
    Manual,
    Screening,
    Selection,
    Service,
    Settings,
)

__all__ = [
    "CONFIGS",
    "DELETED",
    "MIN_BAND_HZ",
    "MODEL_NAMES",
    "SCIENCE",
    "AmplitudeScale",
    "DurationPiece",
    "Fdsn",
    "Grades",
    "Guards",
    "Manual",
    "Screening",
    "Selection",
    "Service",
    "Settings",
    "load_settings",
    "merged",
    "read_settings_file",
    "reason_to_skip",
    "region_of",
]
