"""Output folders that several users share: the service's, the trigger's and the reviewers'."""

import os
import stat
from contextlib import suppress
from pathlib import Path


def shared_mode(folder: Path) -> int:
    """Return the permissions of a file that whoever may write this folder must write too."""
    try:
        mode = folder.stat().st_mode
    except OSError:
        return 0o644
    return 0o600 | mode & (0o664 if mode & stat.S_ISVTX else 0o666)


def share_file(path: Path) -> None:
    """Let the folder's writers write a file, if it is ours to say so."""
    with suppress(OSError):
        mode = stat.S_IMODE(path.stat().st_mode)
        if missing := shared_mode(path.parent) & 0o022 & ~mode:
            path.chmod(mode | missing | missing << 1)


def share_new_files(folder: str | Path) -> None:
    """Let the folder's writers write all that this process makes. For a command's start."""
    writers = shared_mode(Path(folder)) & 0o022
    os.umask(os.umask(0o022) & ~(writers | writers << 1 | writers >> 1))
