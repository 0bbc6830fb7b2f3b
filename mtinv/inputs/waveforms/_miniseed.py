"""Reads only the miniSEED records of a time window, so a day-long file costs little more."""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtinv.inputs._obspy import using_obspy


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
