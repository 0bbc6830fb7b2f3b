"""One file of waveforms: when it holds data, and its samples within a window."""

import io
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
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
_LAST_SHORT_YEAR = (
    60  # two digits below this are of the 2000s: there were no digital records before
)
# What lies beside records and is none: XML, JSON, dataless SEED, pictures, HDF5 and documents.
_NO_WAVEFORMS = re.compile(rb"(\xef\xbb\xbf)?\s*[<{]|\x89PNG|\x89HDF|\xff\xd8|%PDF|PK\x03|\xff\xfe")
# To unpickle a file is to run it.
_NEVER_READ = ("PICKLE", "MSEED", "SAC")


def read_waveforms(path: Path, start: float, end: float) -> Delivery | None:
    """The samples within a window; None if it is not a file of waveforms."""
    with naming_errors(path):
        content = content_of(path)
        if _is_sac(content):
            return Delivery(segments_of([_sac(content)], start, end, path.suffix[1:]))
        if is_miniseed(content):
            return from_miniseed(content, start, end, path)
        traces = _by_obspy(path, content)
        return Delivery(segments_of(traces, start, end, path.suffix[1:])) if traces else None


def span_of(path: Path) -> Span | None:
    """From its first sample to its last; None if it is not a file of waveforms."""
    with naming_errors(path):
        content = content_of(path)
        if _is_sac(content):
            stats = _sac(content).stats
            return stats.starttime.timestamp, stats.endtime.timestamp
        if not is_miniseed(content):
            times = [(one.stats.starttime, one.stats.endtime) for one in _by_obspy(path, content)]
            return (min(min(times)).timestamp, max(map(max, times)).timestamp) if times else None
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
def naming_errors(path: Path) -> Iterator[None]:
    """Turn whatever a reader raises into an error that names the file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # ObsPy's readers raise whatever a bad file trips over
        reason = getattr(error, "strerror", None) or " ".join(str(error).split())[:200]
        raise InputError(f"{path}: unreadable records: {reason}") from error


def content_of(path: Path) -> memoryview:
    """Return a file's bytes, unpacked if it is compressed."""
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
        if sac.nzyear is None or sac.nzjday is None:
            raise ValueError("the SAC header has no reference date (nzyear and nzjday)")
        if sac.nzyear < _LAST_SHORT_YEAR:
            sac.nzyear += 2000
        count = min(sac.npts, (len(content) - _SAC_HEADER_BYTES) // 4)
        trace = sac.to_obspy_trace()
    order = "<" if sac.byteorder == "little" else ">"
    trace.data = np.frombuffer(content, f"{order}f4", count, _SAC_HEADER_BYTES)
    return trace


def _by_obspy(path: Path, content: memoryview) -> list[Any]:
    """Return the traces of a file in another of ObsPy's formats, or none if it is in no such."""
    if not content or _NO_WAVEFORMS.match(content[:100]):
        return []
    with path.open("rb") as file:
        if file.read(2) != GZIP_MARK:
            return _in_any_format(path)
    with tempfile.NamedTemporaryFile() as unpacked:
        unpacked.write(content)
        unpacked.flush()
        return _in_any_format(Path(unpacked.name))


def _in_any_format(path: Path) -> list[Any]:
    """ObsPy's own search would try pickles, and take the file's name for a pattern."""
    from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point

    with using_obspy():
        for name, entry in ENTRY_POINTS["waveform"].items():
            if name in _NEVER_READ:
                continue
            plugin = partial(
                buffered_load_entry_point, entry.dist.name, f"obspy.plugin.waveform.{name}"
            )
            with suppress(Exception):  # some tests of a format trip over files of another
                if not plugin("isFormat")(str(path)):
                    continue
                break
        else:
            return []
        return list(plugin("readFormat")(str(path)))
