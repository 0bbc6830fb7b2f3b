import http.client
import json

import pytest

from mtinv.desk._access import MAX_REQUEST_BYTES
from tests.support.desk import running_desk
from tests.support.helpers import run

POSTS = [f"/event/result/{action}" for action in ("fit", "save", "decide")]
GETS = ["/", "/health", "/event/result", "/desk.js", "/desk.css", "/nothing"]


@pytest.fixture(scope="module")
def desk(result, tmp_path_factory):
    folder = result.save(tmp_path_factory.mktemp("result"), figures=False).parent
    with running_desk(folder) as server:
        yield server


def ask(desk, path, body=None, token=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", desk.port)
    if body is not None:
        body = json.dumps({"pin": desk.store.review("result")[1], **body})
    headers = {"Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    address = f"{path}?token={desk.token if token is None else token}"
    connection.request("GET" if body is None else "POST", address, body, headers)
    with connection.getresponse() as reply:
        return reply.status, reply.read().decode()


def test_it_listens_on_loopback(desk):
    assert desk._socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("path", GETS + POSTS)
def test_every_request_needs_the_token_its_host_and_its_origin(desk, path):
    body = {} if path in POSTS else None
    for token in ("", "wrong", desk.token[:-1], "%C3%B1"):
        assert ask(desk, path, body, token)[0] == 401
    for host in ("example.org", "localhost.example.org", ""):
        assert ask(desk, path, body, Host=host)[0] == 403
    for origin in ("http://example.org", "null", "http://127.0.0.1:1"):
        assert ask(desk, path, body, Origin=origin)[0] == 403


def test_the_near_end_of_a_tunnel_may_have_another_port(desk):
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert ask(desk, POSTS[0], {}, **tunnel)[0] == 200


def test_a_request_is_small_and_json(desk):
    assert ask(desk, POSTS[0], {}, Content_Length=str(MAX_REQUEST_BYTES + 1))[0] == 413
    assert ask(desk, POSTS[0], {}, Content_Type="text/plain")[0] == 415


@pytest.mark.parametrize(
    ("state", "named"),
    [
        ({"choices": {"model": "mine.txt"}}, "choices.model"),
        ({"choices": {"settings": "mine.toml"}}, "choices.settings"),
        ({"choices": {"model_text": "mine.txt"}}, "the pasted model"),
        ({"choices": {"band_hz": [0.1, 0.02]}}, "band"),
        ({"choices": {"depths_km": [-3]}}, "depth"),
        ({"shifts_s": {"XX.SYN1": "soon"}}, "shifts_s"),
    ],
)
def test_a_file_is_never_opened_and_a_bad_choice_is_named(
    desk, state, named, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.txt").write_text("30 6.2 3.55\n0 8.0 4.55\n")
    status, text = ask(desk, POSTS[0], {"state": state})
    assert status == 422 and named in text


def test_an_address_is_no_path_and_a_lone_folder_cannot_publish(desk):
    for path in ("/event/..", "/event/%2E%2E%2Fresult", "/solution.json"):
        assert ask(desk, path)[0] == 404
    decision = {"reviewer": "A", "reason": "B", "after_version": 0}
    assert ask(desk, POSTS[2], decision) == (422, "to publish, start mtinv review with --config")


def test_the_command_names_what_is_wrong(desk, tmp_path):
    for words, named in (
        ((), "give a result folder"),
        ((tmp_path,), "solution.json"),
        ((desk.store.single, "--port", desk.port), "give another with --port"),
    ):
        done = run("review", *words)
        assert done.returncode == 2 and named in done.stderr
