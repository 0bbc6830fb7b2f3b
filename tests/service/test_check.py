"""mtinv serve --check."""

import os
import socket
from collections import namedtuple

import pytest

from mtinv.service import _check, check_set_up
from mtinv.service._permissions import User
from tests.support.helpers import run
from tests.support.running_service import RunningService
from tests.support.seedlink_server import SeedLinkServer

_Usage = namedtuple("_Usage", "total used free")
IBERIA = """[[regions]]
name = "iberia"
model = "iberia"
polygon = [[-9, 36], [3, 36], [3, 43], [-9, 43]]"""


@pytest.fixture
def service(files, tmp_path):
    def made(more=IBERIA, **values):
        sources = {"waveforms": [files / "waveforms.mseed"], "stations": [files / "stations.xml"]}
        return RunningService(tmp_path, more, **sources | values)

    return made


def failures(service, user=None):
    found = [one for one in check_set_up(service.config, user) if one.has_failed]
    assert all(one.cure for one in found)
    return {one.subject: one.words for one in found}


def test_a_sound_set_up_passes_and_nothing_is_written_or_run(service, tmp_path):
    sound = service(
        after_publish=["touch", tmp_path / "ran"], on_trouble=["touch", tmp_path / "ran"]
    )
    done = run("serve", "--check", "--config", sound.config)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "8 stations have a response today, and 100% of the region" in done.stdout
    assert list(tmp_path.iterdir()) == [sound.config]


def test_a_region_without_metadata_fails_the_command(service):
    done = run("serve", "--check", "--config", service(more="").config)
    (line,) = [one for one in done.stdout.splitlines() if one.startswith("FAIL")]
    assert done.returncode == 1 and "canarias" in line and "Cure: add their metadata" in line


def test_each_fault_has_its_own_line(service, made, tmp_path, monkeypatch):
    (plain := tmp_path / "plain").write_text("#!/bin/sh\n")
    (windows := tmp_path / "windows").write_bytes(b"#!/bin/sh\r\n")
    (bare := tmp_path / "bare").write_text("echo\n")
    for script in (windows, bare):
        script.chmod(0o755)
    monkeypatch.setattr("shutil.disk_usage", lambda _: _Usage(10**12, 0, 10**6))
    with SeedLinkServer(made.stream) as server, socket.create_server(("127.0.0.1", 0)) as taken:
        server.window_extraction, port = False, taken.getsockname()[1]
        commands = {"event_command": ["no-such-program"], "after_publish": [plain]}
        commands |= {"on_trouble": [windows], "dispatch_command": [bare]}
        found = failures(
            service(
                waveforms=["misspelt", server.url],
                preview_port=port,
                watch_folder="plain/in",
                **commands,
            )
        )
    for subject, words in {
        "event_command": "not found",
        "after_publish": "not executable",
        "on_trouble": r"'/bin/sh\r'",
        "dispatch_command": "no #! line",
        "free space": "1.0 MB",
        "watched folder": "cannot write",
        f"port {port}": "in use",
        f"source {tmp_path}/misspelt": "No such file",
        f"source {server.url}": "no data for",
        f"records from {server.url}": "window_extraction",
    }.items():
        assert words in found[subject], subject


def test_settings_that_cannot_work_and_a_cache_that_cannot_be_written(
    service, tmp_path, monkeypatch
):
    wrong = service(prefer_mw=True)
    monkeypatch.setenv("MTINV_CACHE", str(wrong.config / "cache"))
    found = failures(wrong, "no-such-user")
    assert found.keys() == {"settings", "cache", "library of iberia", "trigger's user"}
    wrong.config.write_text("[service]\nwaveform = []")
    assert "is service.waveforms meant" in failures(wrong)["settings"]


def test_the_triggers_user_must_be_able_to_write_the_queue(service, tmp_path, monkeypatch):
    other, sound = User("scalert", os.getuid() + 1, frozenset({tmp_path.stat().st_gid})), service()
    allowed = User._may
    monkeypatch.setattr(User, "named", lambda _: other)
    monkeypatch.setattr(
        User,
        "_may",
        lambda self, path, wanted: tmp_path not in path.parents or allowed(self, path, wanted),
    )

    def finding():
        return _check._trigger_access(sound.config, sound.archive._settings.service, "scalert")

    sound.output.mkdir(0o755)
    assert "is closed to it" in finding().words
    sound.output.chmod(0o2775)
    (queue := sound.output / "queue.sqlite").touch(0o644)
    assert "chmod g+w" in finding().cure
    assert run("trigger", "--config", sound.config, "--", "", "0", "id", "1", "4").returncode == 0
    assert not finding().has_failed and queue.stat().st_size
