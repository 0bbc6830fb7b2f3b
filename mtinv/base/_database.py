"""SQLite files that carry their format version."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from mtinv.base._errors import InputError
from mtinv.base._sharing import share_file

_BUSY_S = 60


@contextmanager
def transaction(
    path: Path, schema: str, version: int, write: bool = True, upgrades: Sequence[str] = ()
) -> Iterator[sqlite3.Connection]:
    """One connection for one transaction, so that any thread or process may call at any time.

    ``schema`` is that of version 1, and ``upgrades`` lead from each version to the next. A file
    that is not there reads as empty, and only writing makes it.
    """
    try:
        if write:
            path.parent.mkdir(parents=True, exist_ok=True)
        name = path if write or path.exists() else ":memory:"
        with closing(sqlite3.connect(name, timeout=_BUSY_S, isolation_level=None)) as connection:
            if write:
                share_file(path)  # SQLite lets only the owner write, whatever the umask
            connection.row_factory = sqlite3.Row
            is_old = connection.execute("PRAGMA user_version").fetchone()[0] < version
            connection.execute("BEGIN IMMEDIATE" if write or is_old else "BEGIN")
            found = connection.execute("PRAGMA user_version").fetchone()[0]
            if found > version:
                raise InputError(f"{path}: format version {found} needs a newer mtinv")
            if found < version:
                steps = ";".join([schema, *upgrades][found:])
                for statement in (*steps.split(";"), f"PRAGMA user_version = {version:d}"):
                    connection.execute(statement)
            yield connection
            connection.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        cure = "; this user must be able to write it and its folder" * (
            getattr(error, "sqlite_errorname", "").startswith(
                ("SQLITE_READONLY", "SQLITE_CANTOPEN")
            )
        )
        raise InputError(f"{path}: {error}{cure}") from error
