from ._run import Server

__all__ = ["Server"]
