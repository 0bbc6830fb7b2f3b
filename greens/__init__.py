"""Green's functions of a layered, attenuating half-space: a solver and an HDF5 library.

The names in ``__init__.pyi`` are the public interface. Each is imported on first use, so that
reading a model does not load the compiler.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
