"""Automatic regional moment tensors from three-component waveforms.

The names in ``__init__.pyi`` are the public interface; everything under them is private. Each is
imported on first use, which keeps the command line quick to start.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
