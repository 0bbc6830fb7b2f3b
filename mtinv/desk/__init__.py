"""The review desk, in a browser. Internal to mtinv."""

from ._run import Server

__all__ = ["Server"]
