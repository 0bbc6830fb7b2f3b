"""Errors whose message is meant for the user."""


class GreensError(ValueError):
    """A model, grid, file or request that cannot be used. The message names the cause."""


class CacheError(GreensError):
    """The cache folder cannot be written."""


class DamagedLibraryError(GreensError):
    """A library file that is cut short or fails a checksum."""
