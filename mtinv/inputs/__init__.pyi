from ._coordinates import COORDINATES, position_in, with_hemispheres
from ._directions import Direction
from ._fdsn import RefusedError, fdsn_time
from ._raw import RawChannel, RawStation
from ._sources import RequestLimits, Sources, StationSource, WaveformSource
from ._table import Row, read_table

__all__ = [
    "COORDINATES",
    "Direction",
    "RawChannel",
    "RawStation",
    "RefusedError",
    "RequestLimits",
    "Row",
    "Sources",
    "StationSource",
    "WaveformSource",
    "fdsn_time",
    "position_in",
    "read_table",
    "with_hemispheres",
]
