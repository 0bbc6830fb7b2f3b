from ._fdsn import RefusedError, fdsn_time
from ._sites import Direction, RawChannel, Site
from ._sources import Reach, Sources
from ._table import Row, read_table

__all__ = [
    "Direction",
    "RawChannel",
    "Reach",
    "RefusedError",
    "Row",
    "Site",
    "Sources",
    "fdsn_time",
    "read_table",
]
