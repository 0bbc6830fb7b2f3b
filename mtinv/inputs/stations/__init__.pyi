from ._epochs import Position, position_or_none, station_of
from ._metadata import Angles, Metadata, Stated
from ._response import GRID_HZ, Response, resampled_response, response_of_units
from ._sources import StationSources

__all__ = [
    "GRID_HZ",
    "Angles",
    "Metadata",
    "Position",
    "Response",
    "Stated",
    "StationSources",
    "position_or_none",
    "resampled_response",
    "response_of_units",
    "station_of",
]
