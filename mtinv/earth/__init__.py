"""Which velocity model and which library an event gets. Internal to mtinv."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
