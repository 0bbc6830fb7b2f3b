from ._cache import cached_library
from ._errors import CacheError, GreensError
from ._folder import cache_folder
from ._functions import NAMES, Greens, radiation
from ._library import Grid, Library, build_library
from ._model import COLUMNS, VelocityModel
from ._model_file import parse_model, read_model
from ._sac import export_sac
from ._solver import compute

__all__ = [
    "COLUMNS",
    "NAMES",
    "CacheError",
    "Greens",
    "GreensError",
    "Grid",
    "Library",
    "VelocityModel",
    "build_library",
    "cache_folder",
    "cached_library",
    "compute",
    "export_sac",
    "parse_model",
    "radiation",
    "read_model",
]
