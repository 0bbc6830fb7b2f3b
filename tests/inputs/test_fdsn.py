from dataclasses import replace
from datetime import timedelta

import pytest

import mtinv
from mtinv.inputs.events._read import read_catalogue
from tests.support.fdsn_server import FdsnServer
from tests.support.helpers import assert_same

QUICK = {"timeout_s": 3, "retry_wait_s": 0}


@pytest.fixture
def server(made, tmp_path, monkeypatch):
    monkeypatch.setattr("mtinv.inputs.stations._sources.cache_folder", lambda: tmp_path)
    with FdsnServer(made.stream, made.inventory) as running:
        yield running


def solve(made, server, **limits):
    settings = mtinv.load_settings(fdsn=QUICK | limits)
    return mtinv.invert(
        made.event, server.url, f"{server.url}/fdsnws/station/1/", settings=settings
    ).solution


@pytest.mark.parametrize("trick", [500, 503, "hang", "trickle", "cut", "cut without length"])
def test_a_failed_request_is_tried_again(made, clean, server, trick):
    server.script.update(station=[trick], dataselect=[trick])
    assert_same(solve(made, server), clean)


def test_a_request_that_is_too_large_is_split(made, clean, server):
    server.most_lines, server.most_stations = 5, 3
    assert_same(solve(made, server), clean)


def test_no_data_is_no_solution_and_a_dead_server_is_an_error(made, server):
    server.script["dataselect"] = [204, 500, 500, 500, 403]
    assert solve(made, server).status == "no_solution"
    for status in (500, 403):
        with pytest.raises(mtinv.InputError, match=f"dataselect/1/query: it answered {status}"):
            solve(made, server)


def test_metadata_are_cached_and_serve_while_the_server_fails(made, clean, server):
    solve(made, server)
    solve(made, server)
    assert server.requests.count(("station", None)) == 1
    server.script["station"] = [500] * 3
    assert_same(solve(made, server, metadata_max_age_s=0), clean)
    assert not server.script["station"]


def test_a_long_event_query_is_split(made, server):
    server.events = [
        replace(made.event, id=f"e{i}", time=made.event.time + timedelta(days=i)) for i in range(9)
    ]
    server.most_events = 2
    found = read_catalogue(
        f"{server.url}/fdsnws/event/1/query?starttime=2024-01-01&endtime=2025-01-01"
    )
    assert [event.id for event in found.events] == [event.id for event in server.events]
