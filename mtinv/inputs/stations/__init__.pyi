from ._epochs import Metadata, station_of
from ._response import GRID_HZ, Response, resampled_response, response_of_units
from ._sources import StationSources

__all__ = [
    "GRID_HZ",
    "Metadata",
    "Response",
    "StationSources",
    "resampled_response",
    "response_of_units",
    "station_of",
]
