"""miniSEED as digitisers and archives write it. ObsPy writes version 2, and libmseed version 3."""

import io
from dataclasses import replace

import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtinv
from mtinv.inputs._joining import join_segments
from mtinv.inputs.waveforms import _miniseed
from mtinv.inputs.waveforms._miniseed import ends_with_a_record, miniseed_span, read_miniseed
from tests.support.helpers import assert_same, station

START = obspy.UTCDateTime(2020, 1, 1)
COUNTS = np.random.default_rng(0).integers(-9000, 9000, 6000).astype(np.int32)


def part(first=0, last=None, late_s=0.0, samples=COUNTS):
    header = {"network": "XX", "station": "A", "channel": "HHZ", "sampling_rate": 100}
    return obspy.Trace(samples[first:last], header | {"starttime": START + first / 100 + late_s})


def version_2(trace, reclen=512, quality="D", **options):
    trace.stats.mseed = {"dataquality": quality}
    buffer = io.BytesIO()
    trace.write(buffer, "MSEED", reclen=reclen, **options)
    return buffer.getvalue()


def version_3(*traces):
    with pymseed.MS3TraceList() as written:
        for trace in traces:
            written.add_data(
                pymseed.nslc2sourceid(*trace.id.split(".")),
                trace.data.astype(np.int32),
                "i",
                trace.stats.sampling_rate,
                starttime=trace.stats.starttime.ns,
            )
        return b"".join(written.generate(max_record_length=700, format_version=3))


def read(raw):
    """The samples on the grid of ``COUNTS``, and the number of damaged places."""
    segments, damaged = read_miniseed(memoryview(raw), START.timestamp - 1, START.timestamp + 70)
    run, _ = join_segments(segments, np.inf)
    samples, at = np.full(len(COUNTS) + 20, np.nan), round((run.start - START.timestamp) * 100)
    samples[at : at + len(run.samples)] = run.samples
    return samples[: len(COUNTS)], damaged


RAW = version_2(part())
WHOLE = {
    "version 3": version_3(part()),
    "both versions": version_2(part(0, 3000)) + version_3(part(3000)),
    "long then short": version_2(part(0, 3000), 4096) + version_2(part(3000), 256),
    "out of order": version_2(part(3000)) + version_2(part(0, 3000)),
    "repeated": RAW + RAW[1024:4096],
    "blank records": b"000001" + b" " * 506 + RAW[:2048] + bytes(1024) + RAW[2048:] + bytes(512),
    "full SEED": b"000001V 010".ljust(4096) + b"000002S 050".ljust(4096, b"x") + RAW,
    "integers then floats": version_2(part(0, 3000))
    + version_2(part(3000, samples=COUNTS.astype("f4"))),
    "half a last record": RAW + RAW[:300],
    "a better quality": version_2(part(samples=COUNTS + 5), quality="R")
    + version_2(part(), quality="Q"),
    **{
        f"a clock step of {late_s}": version_2(part(0, 3000)) + version_2(part(3000, None, late_s))
        for late_s in (0.004, 0.006, -0.006, -0.01, 0.034, -0.075)
    },
}


@pytest.mark.parametrize("form", WHOLE)
def test_no_sample_is_lost_or_moved(form):
    samples, damaged = read(WHOLE[form])
    assert damaged == 0 and np.array_equal(samples, COUNTS)


@given(
    st.integers(0, len(RAW) // 512 - 1),
    st.sampled_from(["zeros", "noise", "cut", "bit", "length", "header"]),
    st.integers(70, 500),
)
def test_damage_costs_one_record_and_never_a_wrong_sample(number, how, at):
    record = bytearray(RAW[512 * number :][:512])
    match how:
        case "zeros":
            record[min(at, 120) :] = bytes(512 - min(at, 120))
        case "noise":
            record[:] = np.random.default_rng(at).bytes(512)
        case "cut":
            del record[at:]
        case "bit":
            record[77] ^= 1 << at % 8
        case "length":
            record[54] = 7 + at % 20
        case "header":
            record[:48] = bytes(48)
    samples, _ = read(RAW[: 512 * number] + record + RAW[512 * number + 512 :])
    present = np.isfinite(samples)
    assert np.array_equal(samples[present], COUNTS[present]) and (~present).sum() < 250


def test_a_digitiser_that_never_fills_in_the_check_is_believed():
    raw = bytearray(RAW)
    for at in range(0, len(raw), 512):
        raw[at + 72 : at + 76] = b"\x7f\0\0\0"
    assert np.array_equal(read(bytes(raw))[0], COUNTS)


def test_lost_samples_stay_a_gap_and_contradictions_become_one():
    samples, _ = read(version_2(part(0, 3000)) + version_2(part(3002)))
    assert np.flatnonzero(np.isnan(samples)).tolist() == [3000, 3001]
    samples, _ = read(RAW + version_2(part(100, 200, samples=COUNTS + 1)))
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(100, 200))


@pytest.mark.parametrize("raw", [RAW, WHOLE["version 3"]], ids=["2", "3"])
def test_a_cut_reply_is_told_from_a_whole_one(raw):
    assert ends_with_a_record(memoryview(raw)) and not ends_with_a_record(memoryview(raw[:-37]))
    assert miniseed_span(memoryview(raw)) == pytest.approx((START.timestamp, START.timestamp + 60))


def test_an_event_in_miniseed_3_and_a_damaged_file(made, clean, files, tmp_path):
    (tmp_path / "a").write_bytes(version_3(*made.stream))
    assert_same(mtinv.invert(made.event, tmp_path, made.inventory).solution, clean)
    (tmp_path / "a").write_bytes(b"\xff" * 700 + (files / "waveforms.mseed").read_bytes())
    solution = mtinv.invert(made.event, tmp_path, made.inventory).solution
    assert_same(solution, clean)
    assert "1 damaged place" in solution.notes[0]
    (tmp_path / "a").write_bytes(b"MS\3" + bytes(700))
    with pytest.raises(mtinv.InputError, match=r"no intact record of .* miniSEED 3"):
        mtinv.invert(made.event, tmp_path, made.inventory)


@pytest.mark.parametrize(
    ("time", "ending"),
    [("01-26T12:00", "26"), ("01-27T00:40", "026"), ("01-25T23:10", "026.mseed")],
)
def test_an_untidy_sds_archive(made, stream, clean, tmp_path, time, ending):
    event = replace(made.event, time=obspy.UTCDateTime(f"2021-{time}:00.4").datetime)
    for trace in stream:
        trace.stats.starttime += event.time - made.event.time
        folder = tmp_path / "2021" / "XX" / trace.stats.station / f"{trace.stats.channel}.D"
        folder.mkdir(parents=True)
        trace.write(str(folder / f"{trace.id}.D.2021.{ending}"), "MSEED")
    assert_same(mtinv.invert(event, tmp_path, made.inventory).solution, clean)


def test_an_overlap_is_named_as_one(made, stream):
    again = stream.select(station="SYN2", channel="BHZ")[0].slice(
        obspy.UTCDateTime(made.event.time) + 30, obspy.UTCDateTime(made.event.time) + 31
    )
    again.data = again.data + 77
    solution = mtinv.invert(made.event, stream + again, made.inventory).solution
    assert (
        "overlap and differ, as at a clock step, 30 s" in station(solution, "SYN2").left_out["BHZ"]
    )


@pytest.mark.parametrize("byteorder", "<>")
def test_true_gaps_are_not_searched_for_damage(monkeypatch, byteorder):
    counts = np.random.default_rng(0).integers(-999, 999, 4000, dtype=np.int32)
    heads = ({"channel": "BHZ", "starttime": obspy.UTCDateTime(at)} for at in (1e9, 1e9 + 5000))
    buffer = io.BytesIO()
    stream = obspy.Stream([obspy.Trace(counts, head) for head in heads])
    stream.write(buffer, format="MSEED", reclen=512, byteorder=byteorder)
    monkeypatch.setattr(_miniseed, "_salvaged", None)
    for start, end, lengths in ((3000, 6000, [1000, 1001]), (4200, 4800, []), (3000, 4500, [1000])):
        segments, damaged = _miniseed.read_miniseed(buffer.getbuffer(), 1e9 + start, 1e9 + end)
        assert ([len(one.samples) for one in segments], damaged) == (lengths, 0)
