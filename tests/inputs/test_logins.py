"""Where a password goes, and what a request carries."""

import pytest

import mtinv
from mtinv.inputs.waveforms import Request, WaveformSources
from tests.support.fdsn_server import FdsnServer, Router


def fetched(made, url, **fdsn):
    origin = made.event.time.timestamp()
    request = Request(origin, origin + 9, ("BH",), {f"XX.SYN{n}..BHZ": origin + 9 for n in "123"})
    sources = WaveformSources(url, mtinv.load_settings(fdsn=fdsn).fdsn)
    delivery = sources.fetch(request)
    return "".join(sorted(one.id[6] for one in delivery.segments)), delivery, sources.sources[0]


@pytest.mark.parametrize("is_named", [False, True])
def test_the_users_netrc_is_never_sent_in_the_clear(made, tmp_path, monkeypatch, is_named):
    (logins := tmp_path / ".netrc").write_text("machine 127.0.0.1 login me password secret\n")
    monkeypatch.setenv("NETRC", str(logins))
    settings = mtinv.load_settings(fdsn={"credentials_file": str(logins)} if is_named else {})
    with FdsnServer(made.stream, made.inventory) as server:
        server.login = ("me", "secret")
        sources = mtinv.inputs.Sources(server.url, None, settings)
        assert mtinv.records.gather(made.event, sources, settings).complete
        assert not any(check() for check in sources.checks().values())
    kinds = {one.split()[0] for one in server.authorizations if one}
    assert kinds == ({"Digest"} if is_named else set())


@pytest.mark.parametrize("refusal", [[], [403] * 5])
def test_a_lapsed_login_costs_only_the_restricted_stations_and_is_trouble(made, tmp_path, refusal):
    (logins := tmp_path / "logins").write_text("machine 127.0.0.1 login me password old\n")
    with FdsnServer(made.stream, made.inventory) as server:
        server.login, server.restricted = ("me", "old" if refusal else "new"), {"SYN2"}
        server.script["dataselect"] = [one for code in refusal for one in (None, code)]
        got, delivery, source = fetched(made, server.url, credentials_file=str(logins))
        assert got == "13" and not delivery.unavailable
        assert (
            "login was refused" in delivery.problems[-1] and "login was refused" in source.check()
        )


def test_the_parameters_of_a_dataselect_address_are_kept(made):
    with FdsnServer(made.stream, made.inventory) as server, Router([server]) as router:
        query = "quality=M&longestonly=true"
        assert fetched(made, f"{server.url}?{query}&sta=SYN1,*3&nodata=404")[0] == "13"
        assert fetched(made, f"{router.url}/eidaws/routing/1?{query}&network=XX")[0] == "123"
    assert server.heads == [["quality=M", "longestonly=true"]] * 2
