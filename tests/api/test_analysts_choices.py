"""Each choice does what it says, is shown as the analyst's, and loses nothing."""

import io
import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import obspy
import pytest

import mtinv
from mtinv.api import Waveforms, with_ticks
from mtinv.base import ReasonCode
from mtinv.formats import downloads, fragments, scml
from mtinv.records import correction_for
from mtinv.records._corrections import _mixing
from mtinv.selection import available_traces, fitted_traces
from mtinv.site import event_files
from mtinv.solution import Version
from tests.support.helpers import assert_close, assert_same, run, station, windows


def ticked(result, ticks, shifts_s=None):
    offers = Waveforms(result.solution, result._records).offers
    return with_ticks(result, ticks, shifts_s or {}, offers)


def test_a_tick_leaves_all_else_as_it_was(untidy):
    before, after = untidy.solution, ticked(untidy, {("XX.SYN8", "T"): False}).solution
    assert any(not window.used for window in station(before, "SYN3").windows)
    for old, new in zip(before.stations, after.stations):
        if old.id != "XX.SYN8":
            assert (new.causes, new.left_out, new.suspect) == (
                old.causes,
                old.left_out,
                old.suspect,
            )
            assert [(w.used, w.weight) for w in new.windows] == [
                (w.used, w.weight) for w in old.windows
            ]
    assert station(after, "SYN8").left_out == {"T": "excluded by the analyst"}
    assert after.untrimmed_variance_reduction == pytest.approx(
        before.untrimmed_variance_reduction, abs=1
    )
    assert after.untrimmed_variance_reduction < after.variance_reduction - 2
    assert after.centroid == before.centroid and not after.fixed


@pytest.mark.parametrize("seed", range(4))
def test_ticks_that_were_saved_can_be_taken_back(untidy, seed, tmp_path):
    before, fitted = untidy.solution, fitted_traces(untidy.solution)
    chosen = random.Random(seed).sample(sorted(fitted), 6)
    ticked(untidy, dict.fromkeys(chosen, False), {"XX.SYN2": 3}).save(tmp_path, figures=False)
    after = ticked(
        mtinv.read_result(tmp_path), dict.fromkeys(chosen, True), {"XX.SYN2": None}
    ).solution
    assert_same(after, before)
    assert (after.grade, after.settings) == (before.grade, before.settings)
    assert after.score == pytest.approx(before.score, abs=0.01)


def test_ticks_outlast_a_new_selection(untidy):
    own = ticked(untidy, {("XX.SYN6", "Z"): True, ("XX.SYN1", "R"): False})
    assert "upside down" in station(own.solution, "SYN6").left_out["T"]
    for s in (own.solution, mtinv.rerun(own, source="dc").solution):
        assert ("XX.SYN6", "Z") in fitted_traces(s) and ("XX.SYN1", "R") not in fitted_traces(s)


def test_traces_can_be_ticked_into_a_result_with_no_solution(result):
    none = mtinv.rerun(result, settings=mtinv.load_settings(screening={"min_snr": 1e9}))
    offers = Waveforms(none.solution, none._records).offers
    found = ticked(none, dict.fromkeys(available_traces(none.solution, offers), True)).solution
    assert mtinv.kagan_angle(found.tensor, result.solution.tensor) < 15


def test_a_horizontal_that_is_not_rotated_goes_with_r_and_t(made, stream):
    stream.remove(stream.select(station="SYN2", channel="BHE")[0])
    first = mtinv.invert(made.event, stream, made.inventory)
    assert {name for name, _ in windows(first.solution, "SYN2")} == {"Z", "N"}
    assert not station(mtinv.rerun(first, exclude=["SYN2:ZRT"]).solution, "SYN2").used


def test_a_fixed_depth_is_marked_in_every_output(result):
    s = mtinv.rerun(result, depths_km=[12]).solution
    assert s.fixed == ("depth",) and s.uncertainty.depth_km == (12, 12)
    files = downloads(s)
    centroid = obspy.read_events(io.BytesIO(files["solution.xml"].encode()))[0].origins[1]
    assert (
        centroid.depth_type == "operator assigned" and not centroid.depth_errors.upper_uncertainty
    )
    assert "operator assigned" in scml([(s, None)]) and " FIX " in files["solution.ndk"]
    assert (
        "12 km (fijada)" in files["bulletin.txt"]
        and '"fixed": [\n  "depth"' in files["solution.json"]
    )
    assert (
        fragments(s, "")["csv"].endswith(",depth\n")
        and "12 km, fixed" in replace(result, solution=s).summary()
    )
    rendered = event_files(s, [Version.following([], s)], {}, mtinv.load_settings())
    assert "12 km<small>fixed</small>" in rendered.files["index.en.html"]
    assert all("fixed" in rendered.parts[f"{kind}.en"] for kind in ("row", "entry"))


def turned(stream, degrees):
    north, east = (stream.select(channel=f"BH{letter}")[0] for letter in "NE")
    motion = (north.data + 1j * east.data) * np.exp(-1j * np.radians(degrees))
    north.data, east.data = motion.real, motion.imag


def scaled(factor, channel="*"):
    def damage(stream):
        for trace in stream.select(channel=channel):
            trace.data = factor * trace.data

    return damage


def late(stream):
    for trace in stream:
        trace.stats.starttime += 20


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (scaled(-1), {"vertical_reversed": True, "turn_deg": 180}),
        (scaled(-1, "BHZ"), {"vertical_reversed": True}),
        (scaled(-1, "BHE"), {"mirrored": True}),
        (lambda stream: turned(stream, 75), {"turn_deg": pytest.approx(75, abs=10)}),
        (lambda stream: turned(stream, -75), {"turn_deg": pytest.approx(-75, abs=10)}),
        (scaled(0.2), {"gain": pytest.approx(0.2, rel=0.3)}),
        (late, {"late_s": pytest.approx(20, abs=3)}),
    ],
)
def test_a_named_fault_is_mended(made, stream, clean, damage, expected):
    damage(stream.select(station="SYN3"))
    first = mtinv.invert(made.event, stream, made.inventory)
    assert not station(first.solution, "SYN3").used
    mended = mtinv.rerun(first, mend=["SYN3"])
    s = mended.solution
    correction = s.settings["manual"]["corrections"]["XX.SYN3"]
    assert {name: correction[name] for name in expected} == expected and s.fixed == ("corrections",)
    assert station(s, "SYN3").variance_reduction > station(clean, "SYN3").variance_reduction - 5
    assert_same(mtinv.rerun(mended).solution, s)
    assert_same(mtinv.rerun(mended, corrections=None).solution, first.solution)


def test_corrections_compose_and_a_sound_station_has_none(result):
    faults = (ReasonCode.TURNED(degrees=70, turn_deg=70), ReasonCode.MIRRORED(turn_deg=20))
    first, second = map(correction_for, faults)
    assert _mixing(correction_for(faults[1], first)) == pytest.approx(
        _mixing(second) @ _mixing(first)
    )
    with pytest.raises(mtinv.InputError, match="no fault that can be mended"):
        mtinv.rerun(result, mend=["SYN1"])


def test_a_corrected_origin_gives_what_the_right_one_gives(made, clean):
    right = made.event
    wrong = replace(right, time=right.time - timedelta(seconds=12.4), latitude=right.latitude + 0.3)
    first = mtinv.invert(wrong, made.stream, made.inventory)
    again = mtinv.rerun(first, origin_time=right.time, epicentre=right.epicentre)
    s = again.solution
    assert_close(s, clean, 1, 0.01)
    assert {one.id: one.shift_s for one in s.stations} == {
        one.id: one.shift_s for one in clean.stations
    }
    assert (s.event, s.origin, s.centroid.time) == (wrong, right, clean.centroid.time)
    assert_same(mtinv.rerun(again).solution, s)
    with pytest.raises(mtinv.InputError, match="an event of its own"):
        mtinv.rerun(first, origin_time="2024-05-17T10:30:00")


def test_a_rerun_into_its_own_folder_keeps_the_original(result, tmp_path):
    original = result.save(tmp_path, figures=False).read_bytes()
    done = run("invert", tmp_path, "--out", tmp_path, "--magnitude", 4.4, "--no-figures")
    assert (
        "kept in earlier-1" in done.stderr and mtinv.read_solution(tmp_path).origin.magnitude == 4.4
    )
    assert (tmp_path / "earlier-1" / "solution.json").read_bytes() == original
    assert mtinv.read_result(tmp_path / "earlier-1").solution == result.solution
    (tmp_path / "version.json").touch()
    with pytest.raises(mtinv.InputError, match="belongs to a service"):
        result.save(tmp_path)


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        (ReasonCode.NOISY(ratio=1.97, least=2), "1.9 times the noise, under 2"),
        (ReasonCode.MIN_SCORE(percent=59.8, rule=""), "only 59 "),
        (ReasonCode.MAX_KAGAN_DEG(degrees=35.2, rule=""), "by 36 degrees"),
    ],
)
def test_a_failed_figure_never_reads_as_its_limit(reason, words):
    assert words in str(reason)


def test_the_raw_outline_shows_a_clipped_channel_and_is_stored(made, stream, tmp_path):
    (trace,) = stream.select(station="SYN1", channel="BHZ")
    low, high = np.quantile(trace.data, [0.02, 0.98]).round()
    trace.data = trace.data.clip(low, high).astype(np.int32)
    mtinv.invert(made.event, stream, made.inventory).save(tmp_path, figures=False)
    record = next(
        one for one in mtinv.read_result(tmp_path)._records.stations if one.id == "XX.SYN1"
    )
    outline = next(one for one in record.outlines if one.code == "BHZ")
    assert not record.channels and outline.extremes == pytest.approx((low, high))
    first = trace.slice(
        *(obspy.UTCDateTime(made.event.time) + outline.start_s + s for s in (0, 0.45))
    )
    assert outline.counts[0] == pytest.approx(
        [first.data.min(), first.data.max()], abs=outline.unit
    )
