"""Reading users' files with clear errors, and writing files that are never seen half done."""

import glob
import gzip
import hashlib
import os
import re
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from greens.text import decode, decode_pieces
from mtinv.base._centres import check_centre_name
from mtinv.base._errors import InputError

MAX_TEXT_BYTES = 1_000_000_000
GZIP_MARK = b"\x1f\x8b"


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        too_large = path.stat().st_size > limit
        raw = b"" if too_large else path.read_bytes()
        if raw.startswith(GZIP_MARK):
            with gzip.open(path) as packed:
                raw = packed.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise _unreadable(path, error) from error
    if too_large or len(raw) > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes")
    return raw


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def text_pieces(path: Path) -> Iterator[str]:
    """A file of any size, a megabyte at a time."""
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MARK else file
            yield from decode_pieces(iter(lambda: stream.read(1 << 20), b""))
    except (OSError, EOFError, zlib.error) as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: {getattr(error, 'strerror', None) or error}")


def is_url(source: object) -> bool:
    return isinstance(source, str) and bool(
        re.match(r"(https?|seedlink)://", source, re.IGNORECASE)
    )


def public_address(source: object) -> str:
    """To be shown in messages: a URL loses its password and its query."""
    return re.sub(r"(?s)^(\w+://)(?:.*@)?([^?]*).*", r"\1\2", str(source))


def expand(source: str | os.PathLike[str]) -> Iterator[Path]:
    """The files that a file name, folder or glob stands for, in order, without hidden ones."""
    path = Path(source).expanduser()
    matches = [str(path)] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not matches:
        check_centre_name(source)
        raise InputError(f"{public_address(source)}: no such file or folder")
    for match in sorted(matches):
        if not Path(match).is_dir():
            yield Path(match)
        seen = set()
        for folder, folders, names in os.walk(match, followlinks=True):
            if (real := os.path.realpath(folder)) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def stamp(path: Path) -> tuple[int, int]:
    """Size and time of change; zeros for a file that is gone."""
    try:
        status = path.stat()
    except OSError:
        return 0, 0
    return status.st_size, status.st_mtime_ns


def write_atomic(path: Path, content: bytes | Iterable[str], *, durable: bool = False) -> None:
    """Replace a file in one step. A durable write also outlives a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            if isinstance(content, bytes | str):
                file.write(content.encode() if isinstance(content, str) else content)
            else:
                file.writelines(piece.encode() for piece in content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def write_if_changed(path: Path, content: bytes | str) -> None:
    """Leave a file that has this content as it is, so that no mirror or cache fetches it again."""
    data = content.encode() if isinstance(content, str) else content
    with suppress(OSError):
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return
    write_atomic(path, data)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def safe_name(identifier: str) -> str:
    """A folder name and URL segment. A changed name gains a hash, so none is shared."""
    if re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,78}[A-Za-z0-9])?", identifier):
        return identifier.replace("..", "_") + (f"-{digest(identifier)[:8]}" * (".." in identifier))
    plain = re.sub(r"[^A-Za-z0-9]+", "_", identifier).strip("_")[-60:].lstrip("_")
    return f"{plain or 'event'}-{digest(identifier)[:8]}"


def as_list(sources: Any) -> list[Any]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]
