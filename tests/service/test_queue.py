import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

import mtinv
from mtinv.demo._scenario import TRUTH
from mtinv.service._queue import SOLVE, Queue
from mtinv.settings._rules import reason_to_skip


def test_a_relocation_during_the_work_is_not_lost(tmp_path):
    queue = Queue(tmp_path)
    assert queue.submit(TRUTH) and not queue.submit(
        replace(TRUTH, latitude=TRUTH.latitude + 1e-7, place="")
    )
    task = queue.start(*queue.due([SOLVE])[0])
    assert queue.submit(replace(TRUTH, depth_km=20))
    queue.finish(task, "published")
    task = queue.start(*queue.due([SOLVE])[0])
    assert task.event.depth_km == 20
    queue.finish(task, "published")
    assert not queue.due([SOLVE]) and queue.submit(task.event, again=True)


def test_an_event_that_keeps_killing_the_service_goes_last(tmp_path):
    queue = Queue(tmp_path)
    for name in ("poison", "other"):
        queue.submit(replace(TRUTH, id=name))
    for _ in range(3):
        queue.start(SOLVE, "poison", 0)
    assert [keys[1] for keys in queue.due([SOLVE])] == ["other", "poison"]


def test_a_newer_queue_and_an_id_like_an_option_are_refused(tmp_path):
    queue = Queue(tmp_path)
    with pytest.raises(mtinv.InputError, match="not an event ID"):
        queue.submit_id("--output=x")
    with closing(sqlite3.connect(queue.path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(mtinv.InputError, match="newer mtinv"):
        queue.submit(TRUTH)


@pytest.mark.parametrize(
    ("change", "taken"),
    [
        ({"magnitude": 3.5}, False),
        ({"magnitude": 3.51}, True),
        ({"magnitude": None}, False),
        ({"magnitude": 3.4, "magnitude_type": "ml"}, True),
        ({"latitude": 28, "longitude": 343.5}, True),
        ({"latitude": 45, "longitude": 6}, True),
        ({"latitude": 45.01}, False),
    ],
)
def test_the_triggers_rules(change, taken):
    settings = mtinv.load_settings(trigger={"conversions": {"ML": (1, 0.2)}})
    assert (reason_to_skip(replace(TRUTH, **change), settings) is None) == taken
