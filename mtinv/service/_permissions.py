"""What another user may do with a file, going by its owner, group and mode. ACLs are not read."""

import os
import pwd
import stat
from pathlib import Path
from typing import NamedTuple, Self

from mtinv.base import InputError


class User(NamedTuple):
    name: str
    uid: int
    groups: frozenset[int]

    @classmethod
    def named(cls, name: str) -> Self:
        try:
            entry = pwd.getpwnam(name)
        except KeyError:
            raise InputError(f"there is no user {name}") from None
        return cls(name, entry.pw_uid, frozenset(os.getgrouplist(name, entry.pw_gid)))

    def obstacle(self, path: Path, wanted: int) -> Path | None:
        """Return the folder or file that denies ``wanted``, a sum of `os.R_OK` and its kin."""
        path = path.resolve()
        steps = [*((folder, os.X_OK) for folder in reversed(path.parents)), (path, wanted)]
        return next((one for one, needed in steps if not self._may(one, needed)), None)

    def _may(self, path: Path, wanted: int) -> bool:
        status = path.stat()
        place = 6 if status.st_uid == self.uid else 3 if status.st_gid in self.groups else 0
        return self.uid == 0 or (stat.S_IMODE(status.st_mode) >> place) & wanted == wanted
