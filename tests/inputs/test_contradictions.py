"""Metadata that are partly filled, or contradict themselves or the records."""

import gzip
import tracemalloc
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.inventory import response as stages

import mtinv
from mtinv.base import Reason, ReasonCode
from mtinv.inputs._directions import directions
from mtinv.inputs.stations import Metadata
from mtinv.inputs.stations._formats import epochs_of_inventory, read_stations
from tests.support.helpers import assert_close, assert_same, guards_failed, station

NAME = "XX.SYN1..BHZ"
NOW = obspy.UTCDateTime(2024, 1, 1).timestamp


def solve(made, stations, stream=None, **choices):
    return mtinv.invert(made.event, stream or made.stream, stations, **choices).solution


@pytest.fixture
def metadata(tmp_path):
    """Of an inventory, by way of its StationXML."""

    def read(inventory):
        inventory.write(str(tmp_path / "s.xml"), "STATIONXML")
        return Metadata(read_stations(tmp_path / "s.xml"), NOW)

    return read


def other_epoch(channel, what, start=None, end=None):
    other = channel.copy()
    other.start_date, other.end_date = start or channel.start_date, end
    if what == "response":
        other.response.response_stages[0].stage_gain *= 2.5
    elif what == "orientation":
        other.dip = 90
    else:
        other.latitude = other.latitude + 0.2
    return other


def stated(found, what):
    return found.position("XX.SYN1", [NAME]) if what == "position" else getattr(found, what)(NAME)


@pytest.mark.parametrize("what", ["response", "orientation", "position"])
@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_epochs(inventory, metadata, what, order):
    site, old = inventory[0][0], obspy.UTCDateTime(2001, 1, 1)
    right = site[0]
    right.start_date = obspy.UTCDateTime(2020, 1, 1)

    def beside(other):
        site.channels = [right, other][::order]
        return stated(metadata(inventory), what)

    same = beside(right.copy())
    assert not isinstance(same.value, Reason) and not same.remark
    assert "disagree" in str(beside(other_epoch(right, what)).value)
    assert "disagree" in str(beside(other_epoch(right, what, old, old + 1e9)).value)
    unclosed = beside(other_epoch(right, what, old))
    assert "never closed" in unclosed.remark
    assert getattr(unclosed.value, "gain", unclosed.value) == getattr(
        same.value, "gain", same.value
    )


@pytest.mark.parametrize("place", [(41.0, -3.0), (0, 0)])
def test_a_position_is_that_of_the_sensor_in_use(made, inventory, clean, place):
    for site in inventory[0]:
        for code in ("HNZ", "HNN", "HNE", "LOG"):
            other = site[0].copy()
            other.code, other.start_date = code, obspy.UTCDateTime(2023, 1, 1)
            other.latitude, other.longitude = place
            site.channels.insert(0, other)
    inventory[0][0][-1].latitude, inventory[0][0][-1].longitude = place
    assert_same(solve(made, inventory), clean)


UP, NORTH, EAST = (1, 0, 0), (0, 1, 0), (0, 0, 1)


@pytest.mark.parametrize(
    ("angles", "from_sac", "expected", "remark"),
    [
        ([(0, -90), (0, 0), (90, 0)], False, [UP, NORTH, EAST], ""),
        ([(0, 0), (0, -90), (90, 0)], False, [NORTH, UP, EAST], ""),
        ([(0, 0), (0, 0), (0, 0)], False, [UP, NORTH, EAST], "unfilled"),
        ([(0, 0), (0, 90), (90, 90)], False, [UP, NORTH, EAST], "from the vertical"),
        ([(0, -180), (0, -90), (90, -90)], True, [UP, NORTH, EAST], "cmpinc"),
        ([(0, 0), (0, -90), (90, -90)], True, [(-1, 0, 0), NORTH, EAST], "cmpinc"),
        ([(0, -90), (-12345, 0), (90, 0)], False, [UP, NORTH, EAST], ""),
        ([(0, -90), (0, -90), (90, -90)], False, [UP, ReasonCode.ODD_DIP, ReasonCode.ODD_DIP], ""),
        ([(0, -90), (0, 0), (0, 0)], False, [UP, NORTH, ReasonCode.SAME_DIRECTION], ""),
        (
            [(0, -90), (30, 0), (30, 0)],
            False,
            [UP, ReasonCode.SAME_DIRECTION, ReasonCode.SAME_DIRECTION],
            "",
        ),
        ([(0, -90), (0, 0), (45, 0)], False, [UP, NORTH, ReasonCode.NOT_SQUARE], ""),
    ],
)
def test_angles(angles, from_sac, expected, remark):
    found, said = directions(dict(zip("ZNE", angles)), 0, from_sac)
    assert [getattr(found[letter], "kind", found[letter]) for letter in "ZNE"] == expected
    assert remark in said and bool(remark) == bool(said)


def test_station_text_gives_angles_and_epochs(made, stream, inventory, clean, tmp_path):
    responses = inventory.copy()
    for site, bare in zip(inventory[0], responses[0]):
        for channel, blank in zip(list(site), bare):
            blank.azimuth = blank.dip = None
            earlier = channel.copy()
            earlier.start_date = obspy.UTCDateTime(2001, 1, 1)
            earlier.end_date = channel.start_date = obspy.UTCDateTime(2020, 1, 1)
            channel.azimuth, channel.dip = channel.azimuth + 180, -channel.dip
            site.channels.append(earlier)
    for trace in stream:
        trace.data = -trace.data
    inventory.write(str(tmp_path / "channels.txt"), "STATIONTXT", level="channel")
    assert_same(solve(made, [responses, tmp_path], stream), clean)


def digital(number, **more):
    kind = "DIGITAL (Z-TRANSFORM)"
    return stages.PolesZerosResponseStage(
        number, 1, 1, "COUNTS", "COUNTS", kind, 1, [1], [0.999], **more
    )


def listed(hertz):
    elements = [stages.ResponseListElement(one, 1, 0) for one in hertz]
    return stages.ResponseListResponseStage(2, 1, 1, "V", "V", response_list_elements=elements)


def test_a_stage_without_a_rate_has_that_of_the_one_before(inventory, metadata):
    own, hertz = inventory[0][0][0].response.response_stages, np.array([0.01, 0.05])
    bare = metadata(inventory).response(NAME).value(hertz)
    rates = {"input_sample_rate": 100, "factor": 5, "offset": 0, "delay": 0, "correction": 0}
    decimation = {f"decimation_{name}": value for name, value in rates.items()}
    own += [stages.FIRResponseStage(2, 1, 1, "V", "COUNTS", **decimation), digital(3)]
    z = np.exp(2j * np.pi * hertz / 20)
    found = metadata(inventory).response(NAME).value(hertz)
    assert found / bare == pytest.approx((z - 1) / (z - 0.999), rel=2e-3)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ("rate", "stage 2 of its response cannot be evaluated: it lacks a sampling rate"),
        ("empty", "it lacks its list of values"),
        ("narrow", "listed only for 0.1-10 Hz"),
        ("gain alone", "no poles and zeros"),
        ("sign", "polarity is unknown"),
        ("twice", "both its gain and its dip"),
        ("code", "the record is XX.SYN1..BHZ, and the metadata have XX.SYN1.00.BHZ"),
    ],
)
def test_a_response_in_doubt_costs_only_its_channel(made, inventory, clean, how, words):
    channel = inventory[0][0][0]
    own, total = channel.response.response_stages, channel.response.instrument_sensitivity
    match how:
        case "rate" | "empty" | "narrow":
            own.append(digital(2) if how == "rate" else listed([0.1, 1, 10] * (how == "narrow")))
        case "gain alone":
            own[0] = stages.ResponseStage(1, own[0].stage_gain, 1, "M/S", "COUNTS")
        case "sign":
            total.value *= -1
        case "twice":
            total.value, own[0].stage_gain, channel.dip = -total.value, -own[0].stage_gain, 90
        case "code":
            channel.location_code = "00"
    solution = solve(made, inventory)
    assert words in station(solution, "SYN1").left_out["BHZ"]
    assert_close(solution, clean, 3, 0.02)


def test_messages_name_the_cure(made, inventory, tmp_path):
    (tmp_path / "sites.csv").write_text("station,lat,x\nSYN1,43.3,-7.1\n")
    with pytest.raises(mtinv.InputError, match="no heading row names the columns longitude"):
        solve(made, [inventory, tmp_path])
    (tmp_path / "sites.csv").write_text("station,lat,lon,start\nSYN1,43.3,-7.1,03/02/2010\n")
    with pytest.raises(mtinv.InputError, match="cannot tell the day from the month"):
        solve(made, [inventory, tmp_path])
    for channel in (channel for site in inventory[0] for channel in site):
        channel.location_code = "00"
    with pytest.raises(mtinv.InputError, match=r"codes differ.*XX.SYN1..BHZ.*XX.SYN1.00.BHZ"):
        solve(made, inventory)


def test_one_site_under_two_codes_is_one_witness(made, stream, inventory, clean):
    inventory.networks.append(inventory[0].copy())
    inventory[1].code = "YY"
    for trace in stream.copy():
        trace.stats.network = "YY"
        stream += trace
    solution = solve(made, inventory, stream)
    assert_same(solution, clean)
    assert {one.causes[0].kind for one in solution.stations if "YY" in one.id} == {
        ReasonCode.SAME_SITE
    }
    assert len(solve(made, inventory, stream, exclude=["XX.*"]).used_stations) == 8
    twice, once = (
        mtinv.measure_magnitudes(made.event, one, inventory, scales="ML")["ML"].count
        for one in (stream, made.stream)
    )
    assert twice == once > 0


@pytest.mark.parametrize(
    ("gain", "idep", "units", "words"),
    [
        (1e-9, None, None, "less than one count"),
        (1.234, 7, None, "idep says velocity): give --units"),
        (1.234e-9, 7, "m", "not in the --units given (SAC's idep"),
        (1, None, "m/s", "whole numbers"),
    ],
)
def test_records_in_other_units_than_supposed(made, stream, gain, idep, units, words):
    for trace in stream:
        trace.data, trace.stats.sac = np.round(trace.data) * gain, {"idep": idep or 5}
    solution = solve(made, made.inventory, stream, units=units)
    assert solution.mw is None and words in station(solution, "SYN1").reason


@pytest.mark.parametrize("gain", [1e-6, 1e7])
def test_an_impossible_size_is_rejected_with_no_magnitude_to_compare(made, inventory, gain):
    for channel in (channel for site in inventory[0] for channel in site):
        channel.response.response_stages[0].stage_gain /= gain
        channel.response.instrument_sensitivity.value /= gain
    event = replace(made.event, magnitude=None)
    solution = mtinv.invert(event, made.stream, inventory).solution
    assert not solution.mw_valid and (gain > 1 or "possible_mw" in guards_failed(solution))


def test_a_national_stationxml_is_not_held_in_memory(made, files, tmp_path):
    text = (files / "stations.xml").read_text()
    first, last = text.index("<Station "), text.index("</Station>") + 10
    one = text[first:last].replace("<Response>", f"<Response><Note>{'x' * 50_000}</Note>")
    many = "".join(one.replace("SYN1", f"X{i}") for i in range(400))
    (tmp_path / "all.gz").write_bytes(
        gzip.compress((text[:first] + many + text[first:]).encode(), 1)
    )
    tracemalloc.start()
    epochs = read_stations(tmp_path / "all.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(epochs) == 4 * 408 and peak < len(many) / 4
    expected = Metadata(epochs_of_inventory(made.inventory), NOW).response(NAME).value
    assert Metadata(epochs, NOW).response(NAME).value.on_grid == pytest.approx(expected.on_grid)
