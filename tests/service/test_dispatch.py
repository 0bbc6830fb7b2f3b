"""What mtinv sends to SeisComP, against a stand-in that keeps the real programs' rules."""

import os
import subprocess
from dataclasses import replace

import pytest
from lxml import etree

import mtinv
from mtinv.base import ReasonCode
from mtinv.service import Queue, _announce, _seiscomp
from mtinv.service._queue import ANNOUNCE
from mtinv.site import Archive
from tests.service.test_seiscomp import LOCATED, SCHEMA
from tests.support.helpers import wait_for
from tests.support.manual import blocks
from tests.support.seiscomp import SeisComP


class Network:
    def __init__(self, solution, folder, monkeypatch, **service):
        commands = {"event_command": ["scxmldump"], "dispatch_command": ["scdispatch"]}
        self.settings = mtinv.load_settings(service=commands | {"prefer_mw": True} | service)
        self.event = replace(solution.event, origin_id=LOCATED)
        self.solution = solution.model_copy(update={"event": self.event})
        self.archive, self.queue = Archive(folder, self.settings), Queue(folder)
        self.seiscomp = SeisComP(self.event.id, LOCATED)
        monkeypatch.setattr(_seiscomp, "run_command", self.seiscomp.run)
        monkeypatch.setattr(_seiscomp, "_LOOK_EVERY_S", 0)

    def publish(self, **change):
        self.archive.add(self.solution.model_copy(update=change), b"")
        return self.announce()

    def withdraw(self):
        self.archive.withdraw(replace(self.event, deleted=True), ReasonCode.DELETED())
        return self.announce()

    def announce(self):
        _announce.queue_announcement(self.event.id, self.archive, self.queue, self.settings)
        (keys,) = self.queue.due([ANNOUNCE])
        self.task = self.queue.start(*keys)
        self.repeat()

    def repeat(self):
        _announce.announce(replace(self.task, memo={}), self.archive, self.queue, self.settings)


@pytest.fixture
def network(clean, tmp_path, monkeypatch):
    return Network(clean, tmp_path, monkeypatch)


def test_each_version_brings_its_mw_and_never_disturbs_the_locator(network, clean):
    held = network.seiscomp
    for number, change in enumerate(({}, {"mw": clean.mw + 0.01}, {"reviewed": True}), 1):
        network.publish(**change)
        assert f"/{number}-" in held.mechanism
        assert held.magnitude == held.mechanism.replace("mechanism", "mw")
        assert (held.origin, held.alarms) == (LOCATED, 0)
    assert held.objects[held.mechanism].findtext("{*}evaluationStatus") == "reviewed"
    network.withdraw()
    assert (held.mechanism, held.magnitude) == ("", "locator")
    network.publish(reviewed=True)
    assert "/5-" in held.mechanism and "/5-" in held.magnitude
    for path in network.archive.output.rglob("*.scml"):
        etree.XMLSchema(file=SCHEMA).assertValid(etree.parse(path))


def test_a_second_dispatch_changes_nothing(network):
    held = network.seiscomp
    for step in (network.publish, network.withdraw):
        step()
        before = (held.mechanism, held.magnitude, len(held.journal))
        network.repeat()
        assert (held.mechanism, held.magnitude, len(held.journal)) == before and not held.errors


def test_an_analysts_mechanism_and_by_default_the_locators_magnitude_stay(
    clean, tmp_path, monkeypatch
):
    plain = Network(clean, tmp_path / "plain", monkeypatch, prefer_mw=False)
    plain.publish()
    assert plain.seiscomp.mechanism and not plain.seiscomp.journal
    chosen = Network(clean, tmp_path / "chosen", monkeypatch)
    chosen.seiscomp.mechanism = "analyst"
    chosen.publish()
    chosen.withdraw()
    assert chosen.seiscomp.mechanism == "analyst" and not chosen.seiscomp.journal


def test_a_mechanism_that_scevent_missed_is_a_failure_and_is_attached_later(network):
    network.seiscomp.scevent_is_up = False
    with pytest.raises(mtinv.InputError, match="is scevent running"):
        network.publish()
    network.seiscomp.scevent_is_up = True
    network.repeat()
    assert "/1-" in network.seiscomp.mechanism and "/1-" in network.seiscomp.magnitude


def test_the_guides_script_ends_before_mtinv_does(tmp_path):
    """scalert drops an event while its last script runs."""
    script = next(one for one in blocks("seiscomp.md", "sh") if one.startswith("#!"))
    os.mkfifo(gate := tmp_path / "gate")
    (slow := tmp_path / "mtinv").write_text(
        f'#!/bin/sh\ncat {gate}\necho "$@" > {tmp_path}/heard\n'
    )
    slow.chmod(0o755)
    words = ["sh", "-c", script.replace("/opt/mtinv/bin", str(tmp_path)), "hook", "a b", "0", "id"]
    assert subprocess.run(words, timeout=120).returncode == 0
    gate.write_text("")
    wait_for(
        lambda: (tmp_path / "heard").exists() and "a b 0 id" in (tmp_path / "heard").read_text()
    )
