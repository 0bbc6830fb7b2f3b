"""The rules of an event's life, under seeded random sequences of all that can befall it.

The queue, the state machine, the archive and the site are the real ones. The clock, the records,
the solver and the hook are stand-ins.
"""

import csv
import io
import random
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

import mtinv
from mtinv.base import ReasonCode
from mtinv.service import _announce, _follow, _life, dismiss, newest_result, publish_review, status
from mtinv.service._queue import ANNOUNCE, SOLVE, Queue
from mtinv.service._serve import Service
from mtinv.service._troubles import Alarm
from mtinv.solution import tensor_history

POOR_KM = 77  # the stand-in rejects an event that the locator puts this deep


class Killed(BaseException):
    pass


class World:
    def __init__(self, result, folder, monkeypatch, seed=0):
        self.chance, self.now, self.folder = random.Random(seed), 2e9, folder
        self.settings = mtinv.load_settings(
            service={"output": str(folder), "after_publish": ["hook"], "on_trouble": ["alarm"]},
            site={"magnitudes": []},
        )
        short = [
            replace(s, channels=tuple(replace(c, counts=c.counts[:60]) for c in s.channels))
            for s in result._records.stations
        ]
        self.records, self.whole = replace(result._records, stations=tuple(short)), result.solution
        self.whole = self.whole.model_copy(
            update={
                "ensemble": None,
                "stations": self.whole.stations[:1],
                "depths": tuple(d for d in self.whole.depths if d.depth_km == self.whole.depth_km),
            }
        )
        self.delivering, self.hook_works, self.fuse, self.blow = 8, True, None, Killed
        self.heard, self.alarms = [], []
        monkeypatch.setattr(_follow, "gather", self.gather)
        monkeypatch.setattr(_follow, "solve", self.solve)
        monkeypatch.setattr(_follow, "fingerprint", lambda *_: (str(self.delivering), True))
        monkeypatch.setattr(_announce, "run_command", self.hook)
        monkeypatch.setattr(
            "mtinv.service._troubles.run_command", lambda _, told, __: self.alarms.append(told)
        )
        monkeypatch.setattr("mtinv.service._reviews.Queue", lambda _: self.queue)
        monkeypatch.setattr("mtinv.service._reviews.is_running", lambda _: True)
        monkeypatch.setattr("mtinv.service._status.Queue", lambda _: self.queue)
        for module in ("_archive", "_site"):
            for writer in ("write_atomic", "write_if_changed"):
                monkeypatch.setattr(f"mtinv.site.{module}.{writer}", self.write)
        self.restart()

    def restart(self):
        self.fuse, self.queue = None, Queue(self.folder, lambda: self.now)
        sources = SimpleNamespace(waveforms=SimpleNamespace(remote=False))
        self.service = Service(self.settings, sources, self.queue, threading.Event())
        self.archive = self.service.archive
        self.service.write_lists()

    def write(self, path, content, durable=False):
        if self.fuse is not None:
            self.fuse -= 1
            if self.fuse < 0:
                self.fuse = None
                raise self.blow
        mtinv.base.write_atomic(path, content)

    def gather(self, event, *_):
        stations = tuple(
            one if i < self.delivering else replace(one, channels=(), causes=(ReasonCode.SILENT(),))
            for i, one in enumerate(self.records.stations)
        )
        return replace(
            self.records,
            stations=stations if self.delivering else (),
            complete=self.delivering == 8,
            unavailable={} if self.delivering else {"archive": "unreadable"},
        )

    def solve(self, event, records, *_):
        enough = sum(bool(one.channels) for one in records.stations) >= 3
        change = {"event": event, "records_sha256": records.checksum()}
        if not enough or event.depth_km == POOR_KM:
            reason = (
                ReasonCode.MAX_GAP_DEG(degrees=350, rule="") if enough else ReasonCode.NO_SIGNAL()
            )
            change |= {
                "status": "rejected",
                "mw_valid": False,
                "causes": (reason,),
                "reasons": (str(reason),),
            }
        return self.whole.model_copy(update=change)

    def hook(self, words, values, timeout_s):
        if not self.hook_works:
            raise mtinv.InputError("the hook is down")
        self.heard.append(values)

    def work(self, steps=1000):
        try:
            while steps and self.service.work([SOLVE, ANNOUNCE]):
                steps -= 1
        except Killed:
            self.restart()

    def calm_down(self):
        self.delivering, self.hook_works, self.fuse = 8, True, None
        for _ in range(3):
            self.work()
            self.now += 1000
        self.service.write_lists()

    def listed(self):
        text = (self.folder / "site" / "catalogue.csv").read_text()
        return {row["id"]: row for row in csv.DictReader(io.StringIO(text))}

    def review(self, name, withdraw=False, **more):
        result = newest_result(name, self.settings, automatic=not withdraw)
        publish_review(result, self.settings, withdraw, **more)


@pytest.fixture
def world(result, tmp_path, monkeypatch):
    return World(result, tmp_path, monkeypatch)


def test_every_finding_has_a_move_at_every_age_and_only_the_locators_word_withdraws():
    moves = {(f, age): _life.move_for(f, age) for f in _life.Finding for age in _life.Age}
    assert {f.name for (f, _), move in moves.items() if move.withdraws} == {
        "GONE",
        "UNWANTED",
        "TWIN",
    }


@pytest.mark.parametrize("seed", range(25))
def test_random_lives(result, made, tmp_path, monkeypatch, seed):
    world = World(result, tmp_path, monkeypatch, seed)
    chance, base = world.chance, replace(made.event, magnitude=4.0)
    # Two earthquakes, of which the first has two IDs.
    newest = {name: replace(base, id=name) for name in ("a", "a2", "b")}
    newest["b"] = replace(newest["b"], time=base.time + timedelta(hours=1))
    sent, in_the_post, stamps = {}, [], iter(range(1000))

    def say(name, **change):
        stamp = base.time + timedelta(hours=2, seconds=next(stamps))
        sent[name] = newest[name] = replace(newest[name], reported=stamp, **change)
        in_the_post.extend([newest[name]] * chance.choice([1, 1, 2]))

    for _ in range(40):
        name = chance.choice(list(newest))
        match chance.choice(
            ["say"] * 3
            + ["post"] * 4
            + ["work"] * 4
            + ["merge", "data", "review", "kill", "hook", "wait"]
        ):
            case "say":
                say(name, **chance.choice([
                    {"magnitude": chance.choice([3.8, 4.1, 4.4])},
                    {"latitude": base.latitude + chance.choice([0, 0.02, 0.3])},
                    {"depth_km": chance.choice([5, 9, POOR_KM])},
                    {"deleted": chance.random() < 0.4},
                    {"kind": chance.choice(["earthquake", "earthquake", "quarry blast"])},
                ]))  # fmt: skip
            case "merge":
                say("a2", deleted=True)
                say("a", deleted=False)
            case "post" if in_the_post:
                world.queue.submit(in_the_post.pop(chance.randrange(len(in_the_post))))
            case "work":
                world.now += 30
                world.work(chance.randint(1, 4))
            case "data":
                world.delivering = chance.choice([0, 0, 2, 5, 8])
            case "review":
                with suppress(mtinv.InputError, OSError, Killed):
                    world.review(name, withdraw=chance.random() < 0.4)
            case "kill":
                world.fuse = chance.randrange(12)
                world.blow = chance.choice([Killed, OSError(28, "No space left on device")])
            case "hook":
                world.hook_works = not world.hook_works
            case "wait":
                world.now += 1000
    for message in chance.sample(in_the_post, len(in_the_post)):
        world.queue.submit(message)
    world.calm_down()

    listed, report = world.listed(), status(tmp_path, 9)
    rows, standing = (
        {row["id"]: row for row in report["events"]},
        {n: world.archive.standing(n) for n in sent},
    )
    assert rows.keys() == sent.keys() and not any(r["open"] or r["retry_at"] for r in rows.values())
    for name, word in sent.items():
        history, shown = world.archive.history(name), standing[name]
        # The locator's newest word stands.
        assert (known := world.queue.event(name)) == word and known.kind == word.kind
        is_quake = not word.deleted and word.kind != "quarry blast"
        if not is_quake:
            assert name not in listed
        elif name in listed and not shown.reviewed:
            assert world.archive.solution(name, shown).event.epicentre == word.epicentre
            assert float(listed[name]["locator_magnitude"]) == word.magnitude
        # Nothing is lost.
        if is_quake and word.depth_km != POOR_KM and not (shown and shown.reviewed):
            twin = standing.get({"a": "a2", "a2": "a"}.get(name))
            assert name in listed or (twin and (twin.valid or twin.reviewed))
        # Only positive evidence withdraws.
        for version in tensor_history(history):
            assert version.cause != "no_signal"
        # Status, site and hooks agree.
        told = [one for one in world.heard if one["id"] == name]
        assert (
            (rows[name]["state"] == "published")
            == (rows[name]["site"] == "tensor")
            == (name in listed)
        )
        assert (name in listed) == bool(told and told[-1]["action"] != "withdrawn")
        assert name not in listed or told[-1]["version"] == str(shown.number)
        # Nothing is doubled.
        assert np.all(np.diff([int(one["version"]) for one in told]) > 0)
    assert not {"a", "a2"} <= listed.keys() or (standing["a"].reviewed and standing["a2"].reviewed)


def test_a_revision_in_an_outage_is_solved_from_the_records_that_were_kept(world, made):
    world.queue.submit(made.event)
    world.calm_down()
    world.delivering = 0
    world.queue.submit(replace(made.event, magnitude=4.1))
    world.work()
    world.service.write_lists()
    assert world.listed()[made.event.id]["locator_magnitude"] == "4.1"
    assert "source archive: unreadable" in status(world.folder, 0)["problems"]


def test_an_event_that_met_an_outage_is_solved_when_it_ends(world, made):
    world.delivering = 0
    world.queue.submit(made.event)
    for _ in range(3):
        world.work()
        world.now += 1000
    (row,) = status(world.folder, 1)["events"]
    assert row["retry_at"] and not world.listed()
    world.calm_down()
    assert made.event.id in world.listed()


def test_each_trouble_is_told_once_even_across_a_restart(world, made, monkeypatch):
    large = replace(made.event, id="large", magnitude=5, depth_km=POOR_KM)
    moved = replace(made.event, id="moved", time=made.event.time + timedelta(hours=1))
    for event in (large, moved):
        world.queue.submit(event)
    world.calm_down()
    world.review("moved")
    world.queue.submit(replace(moved, latitude=moved.latitude + 0.5))
    world.calm_down()
    world.queue.report("source archive", "unreadable")
    monkeypatch.setattr("shutil.disk_usage", lambda _: (10**12, 0, 10**6))
    for _ in range(2):
        alarm = Alarm(world.queue, world.settings.service)
        for _ in range(3):
            alarm.ring()
            world.now += 10
    assert sorted((one["kind"], one["id"]) for one in world.alarms) == [
        ("disk", ""), ("no_solution", "large"), ("review_moved", "moved"), ("source", ""),
    ]  # fmt: skip
    world.review("moved")
    world.review("large", override=True, reviewer="A. N.", reason="It fits the polarities.")
    world.calm_down()
    report = status(world.folder, 0)
    assert report["troubles"]["review_moved"] == report["troubles"]["no_solution"] == 0
    public = (world.folder / "site" / "events" / "large" / "solution.json").read_text()
    assert "max_gap_deg" in public and "A. N." not in public and "polarities." not in public


def test_a_small_shock_never_displaces_a_large_one(world, made):
    small = replace(made.event, id="small", magnitude=3.6)
    for event in (small, replace(small, id="large", magnitude=4.8)):
        world.queue.submit(event)
        world.calm_down()
    assert "large" in world.listed()
    assert [one.id for one in world.service.follower._neighbours(small)] == ["large"]


@pytest.mark.parametrize("withdraws_first", [False, True])
def test_an_operator_chooses_between_two_ids_of_one_shock(world, made, withdraws_first):
    first, second = (replace(made.event, id=name) for name in ("first", "second"))
    for event in (first, second):
        world.queue.submit(event)
        world.calm_down()
    if withdraws_first:  # the same waves must not bring back what a person has taken off
        world.review("first", withdraw=True)
        world.calm_down()
    row = next(row for row in status(world.folder, 9)["events"] if row["id"] == "second")
    assert row["state"] == "duplicate" and "mtinv event force" in row["reason"]
    world.queue.submit(second, force=True)
    world.calm_down()
    assert list(world.listed()) == ["second"]


@pytest.mark.parametrize(("seconds", "counts"), [(3, False), (30, True)])
def test_a_dismissed_id_seconds_away_is_no_neighbour_of_a_forced_one(world, made, seconds, counts):
    early = made.event.time - timedelta(seconds=seconds)
    for event in (made.event, replace(made.event, id="early", time=early, depth_km=POOR_KM)):
        world.queue.submit(event)
    world.calm_down()
    with pytest.raises(mtinv.InputError, match="is public"):
        dismiss(made.event.id, world.settings)
    dismiss("early", world.settings, "A. N.", "a bad origin of the other")
    assert world.service.follower._neighbours(made.event)
    world.queue.submit(made.event, force=True)
    assert bool(world.service.follower._neighbours(made.event)) == counts
    world.calm_down()
    assert not (world.folder / "site" / "events" / "early").exists()


def test_a_review_that_stands_again_after_a_deletion_is_announced_again(world, made):
    for step in ("solve", "review", "delete", "restore"):
        if step == "review":
            world.review(made.event.id)
        else:
            world.queue.submit(replace(made.event, deleted=step == "delete"))
        world.calm_down()
    assert world.listed()[made.event.id]["reviewed"] == "True"
    assert [one["action"] for one in world.heard][-2:] == ["withdrawn", "revised"]
