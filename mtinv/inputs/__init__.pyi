from ._fdsn import RefusedError, fdsn_time
from ._raw import Direction, RawChannel, RawStation
from ._sources import Reach, Sources, StationSource, WaveformSource
from ._table import Row, read_table

__all__ = [
    "Direction",
    "RawChannel",
    "RawStation",
    "Reach",
    "RefusedError",
    "Row",
    "Sources",
    "StationSource",
    "WaveformSource",
    "fdsn_time",
    "read_table",
]
