"""Reads a window from an archive's day file, without going through the whole day each time.

A file that keeps being read gets an index of the times that each block holds. A catalogue then
takes only a block or two for each event. A file that is not plain, intact miniSEED 2 is always read
whole.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mtinv.base import stamp
from mtinv.inputs.waveforms._formats import content_of, from_miniseed, naming_errors, read_waveforms
from mtinv.inputs.waveforms._miniseed import begins_as_miniseed, counted_span, record_length
from mtinv.inputs.waveforms._segment import Delivery

_BLOCK_BYTES = 2**16  # about ten minutes at 100 Hz
_MARGIN_S = 2  # libmseed is asked for whole seconds
# An index costs nearly three whole readings. One event, or a growing file, would not repay it.
_READINGS_WITHOUT_INDEX = 2


class _Index(NamedTuple):
    """``spans`` [block, 2] holds the times of each block's first and last sample."""

    block_bytes: int
    spans: np.ndarray


def read_day_file(path: Path, start: float, end: float) -> Delivery | None:
    """Return what `read_waveforms` would."""
    with naming_errors(path):
        earlier = next(_readings_of(path, indexed := stamp(path)))
        if earlier >= _READINGS_WITHOUT_INDEX and (index := _index_of(path, indexed)):
            first, last = index.spans.T
            blocks = []
            with path.open("rb") as file:
                for at in np.flatnonzero((first <= end + _MARGIN_S) & (last >= start - _MARGIN_S)):
                    file.seek(int(at) * index.block_bytes)
                    blocks.append(file.read(index.block_bytes))
            if stamp(path) == indexed:
                content = memoryview(b"".join(blocks))
                return from_miniseed(content, start, end, path) if blocks else Delivery()
    return read_waveforms(path, start, end)


@lru_cache(maxsize=2000)
def _readings_of(path: Path, file_stamp: tuple[int, int]) -> Iterator[int]:
    return count()


@lru_cache(maxsize=2000)
def _index_of(path: Path, file_stamp: tuple[int, int]) -> _Index | None:
    content = content_of(path)
    is_as_stored = len(content) == file_stamp[0]  # a compressed file is not
    length = record_length(content) if is_as_stored and begins_as_miniseed(content) else None
    if not length or len(content) % length:
        return None
    size = length * max(_BLOCK_BYTES // length, 1)
    spans = [counted_span(content[at : at + size], length) for at in range(0, len(content), size)]
    return None if None in spans else _Index(size, np.array(spans))
