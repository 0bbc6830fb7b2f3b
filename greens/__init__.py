"""Green's functions of a layered, attenuating half-space: a solver and an HDF5 library.

The names in ``__all__`` are the public interface. Each is imported on first use, so that
reading a model does not load the compiler.
"""

from typing import TYPE_CHECKING

from greens._lazy import lazy_names

if TYPE_CHECKING:
    from greens._cache import cached_library
    from greens._errors import GreensError
    from greens._functions import NAMES, Greens
    from greens._library import Grid, Library, build_library
    from greens._model import VelocityModel
    from greens._model_file import read_model
    from greens._sac import export_sac
    from greens._solver import compute

__all__ = [
    "NAMES",
    "Greens",
    "GreensError",
    "Grid",
    "Library",
    "VelocityModel",
    "build_library",
    "cached_library",
    "compute",
    "export_sac",
    "read_model",
]

__getattr__ = lazy_names(
    __name__,
    {
        "_cache": ["cached_library"],
        "_errors": ["GreensError"],
        "_functions": ["NAMES", "Greens"],
        "_library": ["Grid", "Library", "build_library"],
        "_model": ["VelocityModel"],
        "_model_file": ["read_model"],
        "_sac": ["export_sac"],
        "_solver": ["compute"],
    },
)
