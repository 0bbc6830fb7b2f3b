"""Events, records and metadata as other agencies and programs write them."""

import gzip
import json
import pickle

import numpy as np
import pytest
from obspy.core.inventory.util import Azimuth
from scipy.signal import butter, resample_poly, sosfilt

import mtinv
from greens import parse_model
from mtinv.base import ReasonCode, UnusableError
from mtinv.inputs._directions import directions
from mtinv.inputs.events import event_and_others
from mtinv.inputs.stations._response import poles_and_zeros
from mtinv.inputs.waveforms._formats import read_waveforms
from mtinv.inputs.waveforms._segment import segments_of
from mtinv.records import clipping_fault
from tests.support.helpers import assert_same, station

ISC = (
    "<pre>\nDATA_TYPE EVENT_CATALOGUE\nISC Bulletin\n--EVENT--|--ORIGIN--|--MAGNITUDES--\n"
    "  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,"
    "TYPE  ,MAG \n600000001,ke  ,ISC      ,2021-01-26,21:54:55.00, 37.2000,  -3.7000,  9.0,TRUE  ,"
    "ISC      ,mb    , 4.1,MDD      ,Mw    , 4.4\n\nSTOP\n</pre>\n"
)
USGS = {
    "type": "Feature",
    "id": "us7000d1",
    "properties": {"mag": 4.4, "time": 1611698095000, "magType": "mww", "type": "earthquake"},
    "geometry": {"type": "Point", "coordinates": [-3.7, 37.2, 9]},
}
EMSC = USGS | {
    "properties": {"mag": 4.4, "time": "2021-01-26T21:54:55.0Z", "depth": 9},
    "geometry": {"type": "Point", "coordinates": [-3.7, 37.2, -9]},
}
TENSOR = (
    "event name: 202101262154A\ntime shift: 1\nhalf duration: 1\nlatitude: 37\nlongitude: -3\n"
    "depth: 14\nMrr: -2e20\nMtt: -9e20\nMpp: 11e20\nMrt: 6e20\nMrp: -2e20\nMtp: -11e20\n"
)
SCALES = "time,lat,lon,depth,Mw,ML,MD\n2021-01-26 21:54:55,37.2,-3.7,9,{},4.4,0\n"
EVENTS = {
    "ISC": ISC,
    "USGS": json.dumps({"type": "FeatureCollection", "features": [USGS]}),
    "EMSC": json.dumps(EMSC, indent=1),
    "CMTSOLUTION": f"PDEW2021 1 26 21 54 55.0 37.2 -3.7 9.0 4.4 4.4 SPAIN\n{TENSOR}",
    "ZMAP": "-3.7\t37.2\t2021.071\t1\t26\t4.4\t9\t21\t54\t55\n",
    **{f"Mw {none!r}": SCALES.format(none) for none in ("", "0.0", "-9.9", "-.-")},
}


@pytest.mark.parametrize("form", EVENTS)
def test_each_form_gives_the_true_origin(tmp_path, form):
    (tmp_path / "events").write_text(EVENTS[form])
    event = mtinv.read_event(tmp_path / "events")
    assert f"{event.time:%F %T}" == "2021-01-26 21:54:55"
    assert (*event.epicentre, event.depth_km) == (37.2, -3.7, 9)
    assert event.magnitude == 4.4 or form == "CMTSOLUTION"


def test_one_event_of_a_long_table_comes_with_its_neighbours_wherever_they_stand(tmp_path):
    rows = [f"e{n},2020-03-{1 + n % 28:02}T10:00:00,37,-3,5,3" for n in range(30_000)]
    rows[7_001] = "other,2021-01-26T21:55:05,37,-3,5,3"
    rows[22_003] = "wanted,2021-01-26T21:54:55,37,-3,5,4"
    (tmp_path / "c.csv").write_text("\n".join(["id,time,lat,lon,depth,mag", *rows]))
    event, others = event_and_others(tmp_path / "c.csv", "wanted")
    assert event.magnitude == 4 and "other" in {one.id for one in others} and len(others) < 10_000


@pytest.mark.parametrize(("form", "pack"), [("GSE2", bytes), ("SLIST", gzip.compress)])
def test_any_format_of_obspy_gives_the_same_solution(made, stream, clean, tmp_path, form, pack):
    for trace in stream:
        path, trace.data = tmp_path / f"[{trace.id}]", trace.data.astype("int32")
        is_other = trace.stats.station == "SYN1"
        trace.write(str(path), form if is_other else "MSEED")
        path.write_bytes(pack(path.read_bytes()))
    assert_same(mtinv.invert(made.event, tmp_path, made.inventory).solution, clean)


def test_a_pickle_is_named_and_never_loaded(made, stream, tmp_path):
    stream.select(station="SYN[!1]").write(str(tmp_path / "most.mseed"), "MSEED")
    (tmp_path / "one.pickle").write_bytes(pickle.dumps(stream.select(station="SYN1")))
    found = mtinv.invert(made.event, tmp_path, made.inventory).solution
    assert not station(found, "SYN1").used and "one.pickle: not read" in " ".join(found.notes)


def test_sac_needs_a_date_and_may_have_a_short_year(stream, tmp_path):
    path, start = tmp_path / "one.sac", stream[0].stats.starttime
    stream[0].write(str(path), "SAC")

    def read_with(year):
        content = path.read_bytes()
        path.write_bytes(content[:280] + np.int32(year).tobytes() + content[284:])
        return read_waveforms(path, -np.inf, np.inf).segments[0].start

    assert read_with(start.year - 2000) == pytest.approx(start.timestamp, abs=1e-3)
    with pytest.raises(mtinv.InputError, match="no reference date"):
        read_with(-12345)


@pytest.mark.parametrize(
    ("radial", "transverse", "sign"), [(70, 160, 1), (70, 340, -1), (0, 90, 1)]
)
def test_cmpaz_reverses_a_rotated_component_unless_it_is_stale(radial, transverse, sign):
    found, remark = directions({"BHR": (radial, 0), "BHT": (transverse, 0)}, 70, True)
    assert found == {"BHR": (0, 1, 0), "BHT": (0, 0, sign)} and bool(remark) == (sign < 0)


def test_a_lost_sign_of_a_pole_is_restored_and_a_lone_pole_is_refused():
    pole, hertz = -0.037 + 0.037j, np.array([0.01])
    right = poles_and_zeros([0, 0], [pole, pole.conjugate()])(hertz)
    assert poles_and_zeros([0, 0], [pole, pole])(hertz) == pytest.approx(right)
    with pytest.raises(UnusableError, match="conjugate"):
        poles_and_zeros([0, 0], [pole, -0.037])


@pytest.mark.parametrize("as_file", [False, True])
def test_horizontals_of_unknown_azimuth_are_set_aside(made, inventory, tmp_path, as_file):
    for channel in inventory[0][0]:
        channel.azimuth = Azimuth(channel.azimuth, lower_uncertainty=180, upper_uncertainty=180)
    inventory.write(tmp_path / "s.xml", "STATIONXML")
    found = mtinv.invert(made.event, made.stream, tmp_path / "s.xml" if as_file else inventory)
    own = station(found.solution, inventory[0][0].code)
    assert {window.component for window in own.windows if window.used} == {"Z"}
    assert "orientation is unknown" in found.summary()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rails", [(-0.25, 0.25), (-0.2, 0.3), (-9, 9)])
def test_clipping_before_the_digitisers_filter_is_found_at_any_level(seed, rails):
    seconds, limits = np.arange(0, 60, 1 / 400), mtinv.load_settings().screening
    noise = np.random.default_rng(seed).normal(size=len(seconds))
    waves = sosfilt(butter(2, [0.5, 6], "bandpass", fs=400, output="sos"), noise)
    waves *= seconds * np.exp(-seconds / 10)
    counts = np.round(1e5 * resample_poly(np.clip(waves / np.abs(waves).max(), *rails), 1, 4))
    fault = clipping_fault(counts, limits)
    assert (fault and fault.kind) == (None if rails[1] > 1 else ReasonCode.ROUNDED_RAIL)


@pytest.mark.parametrize("as_file", [False, True])
def test_a_sensor_on_the_sea_floor_gets_a_note_and_may_have_a_model_with_water(
    made, inventory, tmp_path, as_file
):
    for channel in inventory[0][0]:
        channel.elevation = -2500
    inventory.write(tmp_path / "s.xml", "STATIONXML")
    sea = parse_model("2.5 1.5 0\n28 6.1 3.5\n0 8 4.5")
    stations, models = tmp_path / "s.xml" if as_file else inventory, {inventory[0][0].code: sea}
    found = mtinv.invert(made.event, made.stream, stations, station_models=models)
    assert found.solution.status == "valid" and "below sea level" in found.summary()


def test_no_depth_in_the_water_is_searched(result):
    sea = parse_model("3.5 1.5 0\n28 6.1 3.5\n0 8 4.5")
    assert min(one.depth_km for one in mtinv.rerun(result, model=sea).solution.depths) > 3.5
    with pytest.raises(mtinv.InputError, match="in the model's water"):
        mtinv.rerun(result, model=sea, depths_km=[2, 9])


@pytest.mark.parametrize(
    ("word", "code"), [("east", "E"), ("VERT", "Z"), ("NS", "N"), ("WEST", "WEST?"), ("BHT", "BHT")]
)
def test_a_component_named_by_a_word_is_not_taken_by_its_last_letter(stream, word, code):
    stream[0].stats.channel = word
    assert segments_of(stream[:1], -np.inf, np.inf)[0].id.endswith(f".{code}")
