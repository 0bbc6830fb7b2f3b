from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import obspy
import pytest
from obspy.clients.seedlink.basic_client import Client
from pymseed import MS3Record

import mtinv
from mtinv.inputs.waveforms import _seedlink
from mtinv.inputs.waveforms._segment import Request
from tests.support.helpers import assert_same, station, wait_for
from tests.support.running_service import RunningService
from tests.support.seedlink_server import SeedLinkServer

QUICK = mtinv.load_settings(fdsn={"retry_wait_s": 0})


def test_obspys_client_understands_the_test_server(made):
    origin = obspy.UTCDateTime(made.event.time)
    with SeedLinkServer(made.stream) as server:
        client = Client("127.0.0.1", server.port, timeout=60)
        (got,) = client.get_waveforms("XX", "SYN2", "", "BHN", origin, origin + 100).merge()
    (sent,) = made.stream.select(station="SYN2", channel="BHN").slice(origin, origin + 100)
    assert np.array_equal(got.data, sent.data)


@pytest.mark.parametrize("version", [3, 4])
def test_late_repeated_and_dropped_packets_and_cut_connections(made, clean, version):
    with SeedLinkServer(made.stream, version, faults=0.05, cuts=[300, 0, 50]) as server:
        found = mtinv.invert(made.event, server.url, made.inventory, settings=QUICK).solution
    assert_same(found, clean)
    assert server.connections > 4


@pytest.mark.parametrize("name", ["galicia-2018", "granada-2021"])
def test_recorded_earthquakes_give_what_their_files_give(shared, name):
    case = shared / "data" / "events" / name
    event, origin = case / "event.xml", obspy.UTCDateTime(mtinv.read_event(case / "event.xml").time)
    stream = obspy.read(case / "waveforms" / "*").slice(origin - 500, origin + 700)
    with SeedLinkServer(stream, faults=0.02, cuts=[500]) as server:
        found = mtinv.invert(event, server.url, case / "stations", settings=QUICK).solution
    assert_same(found, mtinv.invert(event, case / "waveforms", case / "stations").solution)


def test_a_station_that_the_server_lacks_and_a_server_that_is_down(made):
    with SeedLinkServer(made.stream.select(station="SYN[1-7]")) as server:
        found = mtinv.invert(made.event, server.url, made.inventory, settings=QUICK).solution
    assert found.status == "valid" and station(found, "SYN8").reason == "it sent no data"
    with pytest.raises(mtinv.InputError, match=r"seedlink://127.0.0.1:\d+: Could not connect"):
        mtinv.invert(made.event, server.url, made.inventory, settings=QUICK)


def test_it_holds_only_the_windows_that_are_still_asked_for(made, monkeypatch):
    origin = made.event.time.timestamp()
    request = Request(origin, origin + 10, ("BH",), {"XX.SYN1..BHZ": origin + 10}, patience_s=0)
    with SeedLinkServer(made.stream, faults=0.3) as server:
        source = _seedlink.SeedLinkServer(server.url, QUICK.fdsn)
        wait_for(lambda: not source.fetch(request).pending)
        ((_, size, *_),) = source.fingerprint(request)
        assert 0 < size < 512 * len(server.records) / 100
        monkeypatch.setattr(_seedlink, "_KEPT_S", 0)
        assert source.fingerprint(request) == []


def test_a_hole_after_a_silent_spell_is_waited_for(made):
    with SeedLinkServer(made.stream.select(station="SYN1", channel="BHZ")) as server:
        first, _, third, *_, last = server.records
    request = Request(first[1], last[0], ("BH",), {"XX.SYN1..BHZ": last[0]}, patience_s=0)
    window = _seedlink._Window(request)
    window.begin()
    window.exhausted = True
    for *_, raw in (first, third):
        window.take(SimpleNamespace(payload=raw, record=lambda raw=raw: MS3Record.parse(raw)))
    assert window.size == 1024 and not window.is_settled


def test_the_service_follows_a_live_stream(made, files, clean, tmp_path):
    with SeedLinkServer(made.stream, faults=0.02, cuts=[200]) as server:
        server.now = made.event.time.timestamp() + 90
        sources = {"waveforms": [server.url], "stations": [files / "stations.xml"]}
        # Any change is filed, or a version from just before the last packets could stand.
        sources |= {"revise_kagan_deg": 0, "revise_mw": 0}
        with RunningService(tmp_path, "[site]\nmagnitudes = []", **sources) as service:
            service.trigger(made.event)
            service.wait_until(made.event.id, "published", closed=False)
            server.now = float("inf")
            service.wait_until(made.event.id, "published")
    assert len(service.archive.history(made.event.id)) > 1
    assert_same(mtinv.read_solution(service.output / "events" / made.event.id), clean)


@pytest.mark.parametrize("version", [3, 4])
def test_a_wrong_clock_and_a_gap_that_is_filled_late_lose_nothing(made, clean, version):
    origin, ahead = made.event.time.timestamp(), made.stream[0].copy()
    ahead.stats.starttime += 86400
    ahead.data = ahead.data[:50]
    with SeedLinkServer(made.stream + ahead, version) as server:
        *records, wrong = server.records
        late = [one for one in records if one[2][1] == "SYN2" and 0 < one[1] - origin < 60]
        server.records = [wrong, *(one for one in records if one not in late), *late]
        found = mtinv.invert(made.event, server.url, made.inventory, settings=QUICK).solution
    assert_same(found, clean)


def test_an_old_event_does_not_draw_the_whole_buffer(made, monkeypatch):
    """One station is whole, one has a gap for good, and one is dead."""
    monkeypatch.setattr(_seedlink, "_MOST_SURPLUS_BYTES", 100_000)
    start, noise = obspy.UTCDateTime(made.event.time), np.random.default_rng(0)

    def trace(code, after_s, seconds):
        header = {"network": "XX", "station": code, "channel": "BHZ", "sampling_rate": 20}
        counts = noise.integers(-9999, 9999, 20 * seconds, np.int32)
        return obspy.Trace(counts, header | {"starttime": start + after_s})

    parts = [("A", -99, 400_000), ("B", -99, 150), ("B", 70, 400_000), ("C", -9999, 10)]
    end = start.timestamp + 100
    request = Request(start.timestamp, end, ("BH",), {f"XX.{code}..BHZ": end for code in "ABC"})
    with SeedLinkServer(obspy.Stream([trace(*one) for one in parts])) as server:
        source = _seedlink.SeedLinkServer(server.url, QUICK.fdsn)
        source.fetch(replace(request, patience_s=0))
        (window,) = source._windows
        wait_for(lambda: window.given_up)
        delivery = source.fetch(request)
        assert window.given_up == {"XX.B..BHZ"} and not delivery.unavailable
        assert sorted(one.id for one in delivery.segments) == ["XX.A..BHZ", *["XX.B..BHZ"] * 2]


def test_stations_that_the_server_does_not_carry_are_no_outage_and_are_asked_for_once(made):
    origin = made.event.time.timestamp()
    request = Request(origin, origin + 10, ("BH",), {"XX.NONE..BHZ": origin + 10})
    with SeedLinkServer(made.stream.select(station="SYN1")) as server:
        delivery = _seedlink.SeedLinkServer(server.url, QUICK.fdsn).fetch(request)
    assert not delivery.unavailable and "carries none" in delivery.problems[0]
    assert server.connections == 1


def test_a_server_that_refuses_past_times_is_named_with_the_cure(made):
    with SeedLinkServer(made.stream) as server:
        server.window_extraction = False
        with pytest.raises(mtinv.InputError, match="window_extraction = true"):
            mtinv.invert(made.event, server.url, made.inventory, settings=QUICK)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(("ages_s", "is_stale"), [((0, 900), False), ((-86400, 900), True)])
def test_a_server_that_answers_but_gets_no_data_is_trouble(made, version, ages_s, is_stale):
    stream = made.stream[:2].copy()
    for trace, age_s in zip(stream, ages_s):
        trace.stats.starttime += obspy.UTCDateTime() - age_s - trace.stats.endtime
    with SeedLinkServer(stream, version) as server:
        problem = _seedlink.SeedLinkServer(server.url, QUICK.fdsn).check()
    assert ("no data for 9" in problem) == bool(problem) == is_stale
