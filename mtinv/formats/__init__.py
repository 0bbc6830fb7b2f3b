"""A Solution as text: QuakeML, SeisComP XML, text formats, catalogues, and words in two languages.

Internal to mtinv. ``__init__.pyi`` lists what it offers.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
