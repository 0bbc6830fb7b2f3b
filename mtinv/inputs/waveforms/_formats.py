"""One miniSEED or SAC file: when it holds data, and its samples within a window.

Only the miniSEED records of the window are decoded, so a day-long file costs little more.
"""

import io
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mtinv.base import GZIP_MARK, InputError, read_bytes
from mtinv.inputs._obspy import using_obspy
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


def is_miniseed(head: bytes) -> bool:
    return bool(re.match(rb"[\d \0]{6}[DRQMV][ \0*]", head))


@dataclass(frozen=True)
class RecordTimes:
    """When each record of a file starts and ends, to about a second."""

    record_bytes: int
    starts: np.ndarray
    ends: np.ndarray


def record_times(content: np.ndarray) -> RecordTimes | None:
    """From the fixed headers, or None unless all records are alike. Half a last one is ignored."""
    head = content[:256].tobytes()
    if len(head) < 64:
        return None
    order = ">" if 1900 <= int.from_bytes(head[20:22], "big") <= 2100 else "<"

    def word(at: int) -> int:
        return int.from_bytes(head[at : at + 2], "big" if order == ">" else "little")

    at = word(46)
    while at and word(at) != 1000:  # blockette 1000 holds the record length
        at = word(at + 2) if word(at + 2) > at else 0
    if not at or at + 6 >= len(head) or not 7 <= head[at + 6] <= 20:
        return None
    size = 1 << head[at + 6]
    fields: Any = {
        "quality": ("u1", 6),
        "year": (f"{order}u2", 20),
        "day": (f"{order}u2", 22),
        "clock": ("3u1", 24),
        "samples": (f"{order}u2", 30),
        "rate": ((f"{order}i2", 2), 32),
        "correction": (f"{order}i4", 40),
    }
    rows = content[: len(content) // size * size].reshape(-1, size)[:, :48]
    headers = np.ascontiguousarray(rows).view(np.dtype(fields | {"end": ("u1", 47)}))[:, 0]
    alike = np.isin(headers["quality"], list(b"DRQM"))
    if not np.all(alike) or np.any((headers["year"] < 1900) | (headers["year"] > 2100)):
        return None
    days = (headers["year"].astype(int) - 1970).astype("M8[Y]").astype("M8[D]").astype(int)
    starts = (days + headers["day"] - 1) * 86400.0 + headers["clock"] @ np.array([3600, 60, 1])
    factors = headers["rate"].astype(float)
    rates = np.where(factors < 0, -1 / np.minimum(factors, -1), np.maximum(factors, 1)).prod(axis=1)
    slack = 1 + np.abs(headers["correction"]) * 1e-4
    return RecordTimes(size, starts - slack, starts + headers["samples"] / rates + slack)


def decode_miniseed(raw: bytes) -> list[Any]:
    """ObsPy traces. Raises what ObsPy raises for a broken file."""
    from obspy.io.mseed.core import _read_mseed

    with using_obspy():
        return list(_read_mseed(io.BytesIO(raw)))
