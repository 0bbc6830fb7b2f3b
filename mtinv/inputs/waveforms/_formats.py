"""One miniSEED or SAC file: when it holds data, and its samples within a window."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.base import GZIP_MARK, InputError, read_bytes
from mtinv.inputs._obspy import using_obspy
from mtinv.inputs.waveforms._miniseed import is_miniseed, miniseed_span, read_miniseed
from mtinv.inputs.waveforms._segment import Delivery, Span, segments_of

MAX_FILE_BYTES = 50_000_000_000
_MAPPED_FROM_BYTES = 2_000_000
_SAC_HEADER_BYTES = 632


def read_waveforms(path: Path, start: float, end: float) -> Delivery | None:
    """The samples within a window; None if it is not a file of waveforms."""
    with _named(path):
        content = _content(path)
        if _is_sac(content):
            return Delivery(segments_of([_sac(content)], start, end, path.suffix[1:]))
        return from_miniseed(content, start, end, path) if is_miniseed(content) else None


def span_of(path: Path) -> Span | None:
    """From its first sample to its last; None if it is not a file of waveforms."""
    with _named(path):
        content = _content(path)
        if _is_sac(content):
            stats = _sac(content).stats
            return stats.starttime.timestamp, stats.endtime.timestamp
        if not is_miniseed(content):
            return None
        if span := miniseed_span(content):
            return span
        raise _no_records(path)


def from_miniseed(content: memoryview, start: float, end: float, source: object) -> Delivery:
    segments, damaged = read_miniseed(content, start, end)
    if damaged and not segments and not miniseed_span(content):
        raise _no_records(source)
    places = f"{damaged} damaged place{'s' * (damaged > 1)}"
    return Delivery(segments, [f"{source}: {places} in the miniSEED, read as gaps"] * bool(damaged))


def _no_records(source: object) -> InputError:
    return InputError(f"{source}: it holds no intact record of miniSEED 2 or miniSEED 3")


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # ObsPy's readers raise whatever a bad file trips over
        reason = getattr(error, "strerror", None) or " ".join(str(error).split())[:200]
        raise InputError(f"{path}: unreadable records: {reason}") from error


def _content(path: Path) -> memoryview:
    if not path.is_file():
        return memoryview(b"")
    with path.open("rb") as file:
        if file.read(2) == GZIP_MARK:
            return memoryview(read_bytes(path))
        if (size := file.seek(0, io.SEEK_END)) > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
        if size > _MAPPED_FROM_BYTES:
            return np.memmap(file, mode="r").data
        file.seek(0)
        return memoryview(file.read())


def _is_sac(content: memoryview) -> bool:
    """By its version, and by its length, since the samples of other formats can look like one."""
    return len(content) >= _SAC_HEADER_BYTES and any(
        int.from_bytes(content[304:308], order) in (6, 7)
        and not (
            is_miniseed(content)
            and len(content) != _SAC_HEADER_BYTES + 4 * int.from_bytes(content[316:320], order)
        )
        for order in ("little", "big")
    )


def _sac(content: memoryview) -> Any:
    from obspy.io.sac import SACTrace

    with using_obspy():
        sac = SACTrace.read(io.BytesIO(content[:_SAC_HEADER_BYTES]), headonly=True)
        count = min(sac.npts, (len(content) - _SAC_HEADER_BYTES) // 4)
        trace = sac.to_obspy_trace()
    order = "<" if sac.byteorder == "little" else ">"
    trace.data = np.frombuffer(content, f"{order}f4", count, _SAC_HEADER_BYTES)
    return trace
