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
        assert 0 < size <= 512 * len(server.sent) < 512 * len(server.records) / 100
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
