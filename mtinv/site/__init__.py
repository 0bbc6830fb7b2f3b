"""The public site's pages, lists and feeds, and the archive of versions behind them.

Internal to mtinv. ``__init__.pyi`` lists what it offers.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
