"""miniSEED 2 and 3 through libmseed, which decodes only the records of the window.

libmseed stops at the first thing that is no record. Such a buffer is searched for its records,
so that damage costs only the samples that it touches.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pymseed import MiniSEEDError, MS3Record, MS3TraceList, get_error_messages, sourceid2nslc

from mtinv.inputs.waveforms._segment import Segment, Span, channel_id

_HEADER = re.compile(rb"[\d \0]{6}[DRQM][ \0*]|MS\x03")
# What full SEED and some digitisers put between records: control headers, and blank records.
_NO_DATA = re.compile(rb"\d{6}[VAST].*|(?:\d{6}|[ \0]++)*+", re.DOTALL)
_FIXED_HEADER_BYTES, _SAMPLE_COUNT = 48, slice(30, 32)
_SEARCHED_BYTES = (600, 8500, 140_000)  # at either end, for a first or last record


class _Record(NamedTuple):
    at: int
    length: int
    source: str
    start: float
    end: float


def begins_as_miniseed(content: memoryview) -> bool:
    return bool(_HEADER.match(content))


def is_miniseed(content: memoryview) -> bool:
    """Also if it begins with damage, or with the control headers of full SEED."""
    whole_volume = re.match(rb"\d{6}V", content[:7])
    searched = content if whole_volume else content[: _SEARCHED_BYTES[-1]]
    return begins_as_miniseed(content) or next(_records(searched), None) is not None


def ends_with_a_record(content: memoryview) -> bool:
    """False if it stops within a record. Trailing bytes that are no record's count as damage."""
    last = _last_record(content)
    rest = content[last.at + last.length :] if last else content
    return len(rest) % 128 == 0 or (last is None and rest[:3] == b"MS\3" and not _is_cut(rest))


def _is_cut(content: memoryview) -> bool:
    try:
        MS3Record.parse(content)
    except MiniSEEDError as error:
        return error.status_code > 0  # the number of bytes that it lacks
    return False


def miniseed_span(content: memoryview) -> Span | None:
    """From the first sample to the last; None if no record can be read."""
    try:
        with MS3TraceList.from_buffer(content) as traces:
            spans = [(s.starttime_seconds, s.endtime_seconds) for one in traces for s in one]
        spans += [(last.start, last.end)] if (last := _last_record(content)) else []
    except MiniSEEDError:
        spans = [(record.start, record.end) for record in _records(content)]
    return (min(s for s, _ in spans), max(e for _, e in spans)) if spans else None


def read_miniseed(content: memoryview, start: float, end: float) -> tuple[list[Segment], int]:
    """The samples within a window, and the number of damaged places that were passed over."""
    segments, intact = _decoded(content, start, end)
    damaged = 0
    if not (intact and _nothing_skipped(content, segments, start, end)):
        segments, damaged = _salvaged(content, start, end)
    parts = (segment.between(start, end) for segment in segments)
    return [part for part in parts if len(part.samples)], damaged


def _decoded(content: memoryview | bytes, start: float, end: float) -> tuple[list[Segment], bool]:
    """With whether libmseed read it all, and every record passed its own check."""
    first, last = (f"{datetime.fromtimestamp(t, UTC):%FT%T}Z" for t in (start, end + 1))
    try:
        traces = MS3TraceList.from_buffer(
            content, unpack_data=True, starttime=first, endtime=last, split_version=True
        )
    except MiniSEEDError:
        return [], False
    intact = not any("integrity" in message for message in get_error_messages())
    with traces:
        return [
            Segment(
                _channel(trace.sourceid),
                run.starttime_seconds,
                run.samprate,
                np.array(run.np_datasamples),
                quality=trace.pubversion,
            )
            for trace in traces
            for run in trace
            if run.samprate > 0 and run.sampletype in ("i", "f", "d")
        ], intact


def _channel(source: str) -> str:
    try:
        return channel_id(*sourceid2nslc(source))
    except ValueError:
        return channel_id("", source, "", "?")


def _nothing_skipped(
    content: memoryview, segments: list[Segment], start: float, end: float
) -> bool:
    """A damaged length makes libmseed jump, or stop, without a word."""
    last = _last_record(content)
    if last is None:
        return False
    name = _channel(last.source)
    has_gaps = len({(one.id, one.quality) for one in segments}) < len(segments)
    reached = any(one.id == name and one.end >= min(last.start, end - 1) for one in segments)
    if (reached or last.end < start) and not has_gaps:
        return True
    # Counting spares a file with true gaps the search, which is far slower.
    return counted_span(content, last.length) is not None


def record_length(content: memoryview) -> int | None:
    """That of the last record, in bytes; None if no record can be read."""
    return last.length if (last := _last_record(content)) else None


def counted_span(content: memoryview, length: int) -> Span | None:
    """From the first sample to the last, of miniSEED 2 records that all have one length.

    None unless libmseed finds every sample that their headers state.
    """
    if len(content) % length or length < _FIXED_HEADER_BYTES:
        return None
    records = np.frombuffer(content, np.uint8).reshape(-1, length)
    stated = records[:, _SAMPLE_COUNT].astype(np.int64)
    if not (stated[:, 0] | stated[:, 1]).all():
        return None
    try:
        with MS3TraceList.from_buffer(content) as traces:
            runs = [
                (run.samplecnt, run.starttime_seconds, run.endtime_seconds)
                for trace in traces
                for run in trace
            ]
    except MiniSEEDError:
        return None
    high, low = stated.sum(axis=0)
    # The headers may have either order of bytes.
    if sum(count for count, _, _ in runs) not in (256 * high + low, 256 * low + high):
        return None
    return min(first for _, first, _ in runs), max(last for _, _, last in runs)


def _records(content: memoryview, begin: int = 0, backwards: bool = False) -> Iterator[_Record]:
    """Every readable header, wherever it lies."""
    matches = _HEADER.finditer(content, begin)
    for match in reversed([*matches]) if backwards else matches:
        try:
            one = MS3Record.parse(content[match.start() :])
            times = (one.starttime_seconds, one.endtime_seconds)
            if one.encoding >= 0:  # samples can look like a header, but lack its blockettes
                yield _Record(match.start(), one.reclen, one.sourceid, *times)
        except (MiniSEEDError, ValueError):
            continue


def _last_record(content: memoryview) -> _Record | None:
    for size in _SEARCHED_BYTES:
        if found := next(_records(content, max(len(content) - size, 0), backwards=True), None):
            return found
    return None


def _salvaged(content: memoryview, start: float, end: float) -> tuple[list[Segment], int]:
    records = list(_records(content))
    wanted, damaged = [], 0 if records else 1
    for one, following in pairwise([_Record(0, 0, "", np.inf, -np.inf), *records, None]):
        assert one is not None
        stop = one.at + one.length
        if following and not _NO_DATA.fullmatch(content[stop : following.at]):
            damaged += 1
        if following and following.at < stop:  # it was cut short, or its length is wrong
            damaged += 1
        elif one.start <= end and one.end >= start:
            wanted.append(one)

    segments: list[Segment] = []
    doubted: list[tuple[_Record, list[Segment]]] = []

    def decode(some: list[_Record]) -> None:
        found, intact = _decoded(
            b"".join(content[r.at : r.at + r.length] for r in some), start, end
        )
        if intact:
            segments.extend(found)
        elif len(some) == 1:
            doubted.append((some[0], found))
        else:
            decode(some[: len(some) // 2])
            decode(some[len(some) // 2 :])

    if wanted:
        decode(wanted)
    # Some digitisers never fill in the value that checks a record. Their samples are intact.
    total = Counter(record.source for record in wanted)
    failed = Counter(record.source for record, found in doubted if found)
    for record, found in doubted:
        if found and failed[record.source] > max(total[record.source] / 2, 1):
            segments += found
        else:
            damaged += 1
    return segments, damaged
