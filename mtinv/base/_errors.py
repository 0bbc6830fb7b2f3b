"""Errors whose message is meant for the user."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place in it and the cause."""


class SourceUnavailableError(InputError):
    """A server or command that failed, and may work if tried again."""
