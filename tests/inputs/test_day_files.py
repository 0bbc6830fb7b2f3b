"""A day file read by its index gives what it gives when read whole."""

import gzip

import numpy as np
import pytest

from mtinv.inputs.waveforms import _day_files
from mtinv.inputs.waveforms._day_files import read_day_file
from mtinv.inputs.waveforms._formats import read_waveforms
from tests.inputs.test_miniseed import START, part, version_2, version_3

COUNTS = np.random.default_rng(0).integers(-9000, 9000, 200_000).astype(np.int32)


def records(first=0, last=None, **options):
    return version_2(part(first, last, samples=COUNTS), **options)


WHOLE = records()
FILES = {
    "in order": WHOLE,
    "a gap": records(0, 70_000) + records(90_000),
    "filled in later": records(0, 70_000) + records(90_000) + records(70_000, 90_000),
    "repeated": records(0, 120_000) + records(60_000),
    "revised": WHOLE + records(75_000, 85_000, quality="Q"),
    "little-endian": records(byteorder="<"),
    "two lengths": records(0, 80_000, reclen=4096) + records(80_000),
    "version 3": version_3(part(samples=COUNTS)),
    "compressed": gzip.compress(WHOLE),
    "half a record at the end": WHOLE[:-200],
    "a lost header": WHOLE[:204_800] + bytes(range(48)) + WHOLE[204_848:],
    "spoilt samples": WHOLE[:205_000] + b"\x55" * 40 + WHOLE[205_040:],
}


def summary(delivery):
    runs = [(s.id, s.quality, s.start, s.samples.tobytes()) for s in delivery.segments]
    return sorted(runs), delivery.problems


def have_indexed(path):
    for _ in range(3):
        read_day_file(path, START.timestamp, START.timestamp + 60)


@pytest.mark.parametrize("name", FILES)
def test_every_window_is_that_of_the_whole_file(tmp_path, name):
    (path := tmp_path / "day").write_bytes(FILES[name])
    have_indexed(path)
    for start in START.timestamp + np.arange(-400.5, 2300, 137):
        found, whole = (read(path, start, start + 300) for read in (read_day_file, read_waveforms))
        assert summary(found) == summary(whole)


def test_a_later_window_reads_only_its_blocks(tmp_path, monkeypatch):
    (path := tmp_path / "day").write_bytes(WHOLE)
    have_indexed(path)
    for name in ("content_of", "read_waveforms"):
        monkeypatch.delattr(_day_files, name)
    (segment,) = read_day_file(path, START.timestamp + 1000, START.timestamp + 1060).segments
    assert np.array_equal(segment.samples, COUNTS[100_000:106_001])


def test_a_file_that_has_grown_is_indexed_again(tmp_path):
    (path := tmp_path / "day").write_bytes(records(0, 100_000))
    window = (START.timestamp + 1500, START.timestamp + 1560)
    have_indexed(path)
    assert not read_day_file(path, *window).segments
    path.write_bytes(WHOLE)
    have_indexed(path)
    assert np.array_equal(read_day_file(path, *window).segments[0].samples, COUNTS[150_000:156_001])


def test_a_growing_file_is_not_indexed(tmp_path, monkeypatch):
    monkeypatch.delattr(_day_files, "_index_of")
    for last in (50_000, 100_000, 150_000):
        (path := tmp_path / "day").write_bytes(records(0, last))
        for _ in ("tensor", "magnitudes"):
            (segment,) = read_day_file(path, START.timestamp, START.timestamp + 60).segments
            assert np.array_equal(segment.samples, COUNTS[:6001])
