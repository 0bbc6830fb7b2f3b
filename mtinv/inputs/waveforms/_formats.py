"""One miniSEED or SAC file: when it holds data, and its samples within a window."""

import io
import math
from pathlib import Path

import numpy as np

from mtinv.base import GZIP_MARK, InputError, read_bytes
from mtinv.inputs._obspy import using_obspy
from mtinv.inputs.waveforms._miniseed import decode_miniseed, is_miniseed, record_times
from mtinv.inputs.waveforms._segment import Segment, segments_of

MAX_FILE_BYTES = 50_000_000_000
_MAPPED_FROM_BYTES = 2_000_000
_SAC_HEADER_BYTES = 632

Span = tuple[float, float]


def read_waveforms(path: Path, start: float, end: float) -> tuple[list[Segment], Span | None]:
    """The samples within a window, and the whole file's span; None if it holds no waveforms."""
    try:
        content = _content(path)
        if content is None:
            return [], None
        if is_miniseed(content[:8].tobytes()):
            return _miniseed(content, start, end)
        return _sac(content, start, end, path.suffix[1:])
    except InputError:
        raise
    except Exception as error:  # ObsPy's readers raise whatever a bad file trips over
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())[:200]
        raise InputError(f"{path}: unreadable records: {cause}") from error


def _is_sac(head: bytes) -> bool:
    version = head[304:308]
    return len(head) >= _SAC_HEADER_BYTES and version.strip(b"\0") in (b"\6", b"\7")


def _content(path: Path) -> np.ndarray | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(_SAC_HEADER_BYTES)
        size = file.seek(0, io.SEEK_END)
    if head.startswith(GZIP_MARK):
        raw = read_bytes(path)
        known = is_miniseed(raw) or _is_sac(raw[:_SAC_HEADER_BYTES])
        return np.frombuffer(raw, np.uint8) if known else None
    if head.startswith(b"MS\3"):
        raise InputError(f"{path}: miniSEED 3 is not supported; convert it to miniSEED 2")
    if not (is_miniseed(head) or _is_sac(head)):
        return None
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return np.memmap(path, mode="r") if size > _MAPPED_FROM_BYTES else np.fromfile(path, np.uint8)


def _miniseed(content: np.ndarray, start: float, end: float) -> tuple[list[Segment], Span | None]:
    times = record_times(content)
    if times is None:
        traces = decode_miniseed(content.tobytes()) if len(content) >= 128 else []
        starts = np.array([trace.stats.starttime.timestamp for trace in traces])
        ends = np.array([trace.stats.endtime.timestamp for trace in traces])
    else:
        starts, ends = times.starts, times.ends
        rows = content[: len(starts) * times.record_bytes].reshape(-1, times.record_bytes)
        wanted = rows[(starts <= end) & (ends >= start)]
        traces = decode_miniseed(wanted.tobytes()) if len(wanted) else []
    span = (starts.min(initial=math.inf), ends.max(initial=-math.inf))
    return segments_of(traces, start, end), span


def _sac(content: np.ndarray, start: float, end: float, suffix: str) -> tuple[list[Segment], Span]:
    from obspy.io.sac import SACTrace

    with using_obspy():
        sac = SACTrace.read(io.BytesIO(content[:_SAC_HEADER_BYTES].tobytes()), headonly=True)
        count, order = sac.npts, "<" if sac.byteorder == "little" else ">"
        samples = content[_SAC_HEADER_BYTES : _SAC_HEADER_BYTES + 4 * count].view(f"{order}f4")
        trace = sac.to_obspy_trace()
    trace.data = samples
    span = (trace.stats.starttime.timestamp, trace.stats.endtime.timestamp)
    return segments_of([trace], start, end, suffix), span
