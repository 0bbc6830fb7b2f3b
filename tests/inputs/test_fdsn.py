from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

import mtinv
from mtinv.inputs.events._read import read_catalogue
from tests.support.fdsn_server import FdsnServer
from tests.support.helpers import assert_same, station

QUICK = {"timeout_s": 3, "retry_wait_s": 0}


@pytest.fixture
def server(made, tmp_path, monkeypatch):
    monkeypatch.setattr("mtinv.inputs.stations._service.cache_folder", lambda: tmp_path)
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
    server.script["dataselect"] = [204, 500, 500, 500, 401]
    assert solve(made, server).status == "no_solution"
    for status in (500, 401):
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


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_repeats_the_request_and_never_takes_a_password_along(
    made, clean, server, status
):
    with FdsnServer(made.stream, made.inventory) as moved:
        server.script["dataselect"] = [(status, {"Location": moved.url + "{path}"}, b"")]
        url = server.url.replace("//", "//me:s3cret@")
        assert_same(mtinv.invert(made.event, url, made.inventory).solution, clean)
        assert server.authorizations[0].startswith("Basic") and moved.authorizations == [None]


@pytest.mark.parametrize(
    "reply",
    [
        (400, {}, b"Error 400: maximum number of samples exceeded"),
        (500, {}, b"Request too large"),
        (414, {}, b""),
        (429, {"Retry-After": "0"}, b"too many requests"),
        (200, {}, b"<html>Down for maintenance</html>"),
    ],
)
def test_limits_under_any_status(made, clean, server, reply):
    server.script["dataselect"] = [reply]
    assert_same(solve(made, server), clean)


def test_a_servers_request_to_wait_is_obeyed(made, clean, server, monkeypatch):
    pauses = []
    monkeypatch.setattr(
        "mtinv.inputs._fdsn.time", SimpleNamespace(sleep=pauses.append, monotonic=lambda: 0)
    )
    monkeypatch.setattr("mtinv.inputs._fdsn._resting", {})
    server.script["dataselect"] = [
        (429, {"Retry-After": "50"}, b""),
        (503, {"Retry-After": "9999"}, b""),
    ]
    assert_same(solve(made, server), clean)
    assert pauses[-2:] == [50, 120]


def test_a_refusal_costs_only_the_restricted_station_and_no_other_source(made, clean, server):
    server.restricted = {"SYN3"}
    solution = solve(made, server)
    assert len(solution.used_stations) == 7 and "XX.SYN3: " in solution.notes[0]
    assert station(solution, "SYN3").reason == "it sent no data"
    server.script.update(dataselect=[400], station=[400])
    both = ([server.url, made.stream], [server.url + "?network=XX", made.inventory])
    assert_same(mtinv.invert(made.event, *both).solution, clean)


@pytest.mark.parametrize("way", ["file", "environment", "address"])
def test_restricted_data(made, clean, server, tmp_path, monkeypatch, way):
    server.restricted = {"SYN3"}
    url, limits = f"{server.url}/fdsnws/dataselect/1/queryauth", {}
    if way == "file":
        (tmp_path / "netrc").write_text("machine 127.0.0.1 login me password s3cret\n")
        url, limits = server.url, {"credentials_file": str(tmp_path / "netrc")}
    elif way == "address":
        url = url.replace("//", "//me:s3cret@")
    else:
        monkeypatch.setenv("MTINV_FDSN_USER", "me")
        monkeypatch.setenv("MTINV_FDSN_PASSWORD", "s3cret")

    def invert():
        settings = mtinv.load_settings(fdsn=limits)
        return mtinv.invert(made.event, url, server.url, settings=settings).solution

    server.login = ("me", "s3cret")
    solution = invert()
    assert_same(solution, clean)
    assert "s3cret" not in solution.to_json() and server.authorizations[0] is None
    server.script["dataselect"] = [None, (400, {}, b"bad request from me with s3cret")]
    for status in (400, 401):
        with pytest.raises(mtinv.InputError, match=f"answered {status}") as error:
            invert()
        assert "s3cret" not in str(error.value)
        server.login, server.restricted = ("me", "other"), {f"SYN{n}" for n in range(1, 9)}


def test_a_bad_file_of_credentials_is_not_quoted(made, server, tmp_path):
    (tmp_path / "netrc").write_text("me s3cret\n")
    with pytest.raises(mtinv.InputError, match="machine HOST login USER") as error:
        solve(made, server, credentials_file=str(tmp_path / "netrc"))
    assert "s3cret" not in str(error.value)


def test_the_users_own_box_gets_no_circle_and_an_empty_reply_spoils_no_cache(made, clean, server):
    def invert():
        url = f"{server.url}/fdsnws/station/1/query?minlat=30&maxlat=45&start=2000-01-01"
        settings = mtinv.load_settings(fdsn={"metadata_max_age_s": 0})
        return mtinv.invert(made.event, made.stream, url, settings=settings).solution

    invert()
    assert not server.queries[0].keys() & {"maxradius", "latitude", "starttime"}
    server.script["station"] = [204]
    assert_same(invert(), clean)
