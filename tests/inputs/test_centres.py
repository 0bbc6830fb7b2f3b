"""From a bare ID to a solution, through routers and data centres on loopback."""

from dataclasses import replace
from datetime import timedelta

import pytest
from obspy.clients.fdsn import Client, RoutingClient, header

import mtinv
from mtinv.base import service_address
from mtinv.inputs import Sources
from mtinv.records import gather
from tests.support.fdsn_server import FdsnServer, Router
from tests.support.helpers import assert_same, run, station

TOKEN = "-----BEGIN PGP MESSAGE-----\n\nabc\n-----END PGP MESSAGE-----\n"
QUICK = {"timeout_s": 3, "retry_wait_s": 0}
CLOSED = {"SYN2", "SYN4", "SYN6"}


@pytest.fixture
def router(made, tmp_path, monkeypatch):
    """Its second centre is restricted."""
    monkeypatch.setattr("mtinv.inputs.stations._service.cache_folder", lambda: tmp_path)
    (tmp_path / "token").write_text(TOKEN)
    halves = [made.inventory.select(station=codes) for codes in ("SYN[!246]", "SYN[246]")]
    with (
        FdsnServer(made.stream.select(station="SYN[!246]"), halves[0]) as public,
        FdsnServer(made.stream.select(station="SYN[246]"), halves[1]) as closed,
        Router([public, closed]) as running,
    ):
        public.events, closed.restricted, closed.token = [made.event], CLOSED, TOKEN
        monkeypatch.setitem(header.URL_MAPPINGS, "USGS", public.url)
        running.eida = f"{running.url}/eidaws/routing/1"
        running.settings = mtinv.load_settings(
            fdsn=QUICK | {"eida_token_file": str(tmp_path / "token")}
        )
        yield running


def solve(made, router, waveforms=None):
    return mtinv.invert(
        made.event.id, waveforms or router.eida, events="USGS", settings=router.settings
    ).solution


def test_the_command_goes_from_a_bare_id_to_a_valid_solution(made, clean, router, tmp_path):
    (tmp_path / "s.toml").write_text('[fdsn]\neida_token_file = "token"\nmetadata_max_age_s = 0')
    public, closed = router.centres
    done = run(
        "invert", made.event.id, "--events", public.url, "--waveforms", router.eida,
        "--config", tmp_path / "s.toml", "--no-figures", "--out", tmp_path / "out",
    )  # fmt: skip
    assert done.returncode == 0 and "channels: 100%" in done.stderr
    assert_same(mtinv.read_result(tmp_path / "out").solution, clean)
    assert closed.logins_given == 1 and not any(public.authorizations)
    assert "secret" not in (tmp_path / "out" / "solution.json").read_text()


def test_the_federator_and_a_routing_client_do_the_same(made, clean, router):
    federator = RoutingClient("earthscope-federator", url=f"{router.url}/irisws/fedcatalog/1")
    assert_same(solve(made, router, federator), clean)


@pytest.mark.parametrize("service", ["station", "dataselect"])
def test_a_centre_that_fails_costs_only_its_own_stations(made, router, service):
    closed = router.centres[1]
    closed.script[service] = [503] * 9
    found = solve(made, router)
    assert {one.id[-4:] for one in found.used_stations} == {"SYN1", "SYN3", "SYN5", "SYN7", "SYN8"}
    assert any(closed.url in note and "503" in note for note in found.notes)


def test_a_refused_token_costs_only_restricted_data(made, router):
    router.centres[1].token = "another"
    found = solve(made, router)
    assert station(found, "SYN1").used and not station(found, "SYN2").used
    assert any("token has expired" in note for note in found.notes)


def test_a_lapsed_login_is_renewed_from_the_token(made, router):
    closed, sources = router.centres[1], Sources(router.eida, None, router.settings)
    for logins in (1, 1, 2):
        closed.login = ("lapsed", "now") if logins == 2 else closed.login
        records = gather(made.event, sources, router.settings)
        assert {one.id[-4:] for one in records.stations if one.channels} >= CLOSED
        assert closed.logins_given == logins


def test_a_dead_router_is_named_and_its_last_routes_still_find_the_stations(made, router):
    solve(made, router)
    router.script["routing"] = [503] * 9
    router.settings = mtinv.load_settings(router.settings, fdsn={"metadata_max_age_s": 0})
    public = router.centres[0].url
    found = mtinv.invert(made.event, public, router.eida, settings=router.settings).solution
    assert found.used_stations and any("routing/1/query" in note for note in found.notes)


def test_an_obspy_client_brings_its_login(made, router):
    closed = router.centres[1]
    closed.login = ("ana@example.org", "p:ss/word")
    client = Client(
        closed.url, user=closed.login[0], password="p:ss/word", _discover_services=False
    )
    records = gather(made.event, Sources(client, None, router.settings), router.settings)
    assert {one.id[-4:] for one in records.stations if one.channels} == CLOSED
    assert not closed.logins_given


def test_the_centre_also_gives_the_neighbours(made, router):
    twin = replace(made.event, id="twin2024", time=made.event.time + timedelta(seconds=8))
    router.centres[0].events.append(twin)
    assert "twin2024" in " ".join(solve(made, router).reasons)


def test_an_unknown_id_and_a_bare_one_name_the_cure(router):
    with pytest.raises(mtinv.InputError, match="no event with the ID us7000none"):
        mtinv.read_event("USGS", "us7000none")
    with pytest.raises(mtinv.InputError, match="--events USGS"):
        mtinv.read_event("us7000f93v")
    with pytest.raises(mtinv.InputError, match="nor a data centre"):
        mtinv.read_event("USSG", "us7000f93v")


def test_names_are_those_of_obspy_and_a_folder_comes_first(tmp_path):
    assert service_address("ign?net=ES", "station") == f"{header.URL_MAPPINGS['IGN']}?net=ES"
    assert service_address("EARTHSCOPE+USGS", "event") == header.URL_MAPPINGS["USGS"]
    (tmp_path / "GFZ").mkdir()
    (tmp_path / "s.toml").write_text('[service]\nwaveforms = ["IGN", "GFZ", "SDS", "eida-routing"]')
    named, *folders, routed = mtinv.load_settings(tmp_path / "s.toml").service.waveforms
    assert named == header.URL_MAPPINGS["IGN"] and routed.endswith("/eidaws/routing/1")
    assert folders == [str(tmp_path / "GFZ"), str(tmp_path / "SDS")]
