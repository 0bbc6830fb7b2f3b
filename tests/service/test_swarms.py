"""The service and the batch know the other shocks near an event in time."""

from dataclasses import replace
from datetime import timedelta

import mtinv
from tests.support.helpers import event_csv, guards_failed, run
from tests.support.running_service import RunningService


def later(event, seconds, **values):
    return replace(event, id="later", time=event.time + timedelta(seconds=seconds), **values)


def test_a_published_event_follows_a_neighbour_that_comes_and_goes(made, files, tmp_path):
    sources = {"waveforms": [files / "waveforms.mseed"], "stations": [files / "stations.xml"]}
    first, second = made.event, later(made.event, 8)
    with RunningService(tmp_path, "[site]\nmagnitudes = []", **sources) as service:
        service.trigger(first)
        service.wait_until(first.id, "published")
        service.trigger(second)
        assert "those of later" in service.wait_until(first.id, "rejected")["reason"]
        assert f"those of {first.id}" in service.wait_until("later", "rejected")["reason"]
        service.trigger(replace(second, magnitude=3.0))
        service.wait_until(first.id, "published")
        assert service.wait_until("later", "rejected")


def test_a_batch_counts_an_entry_that_is_too_small_to_solve(made, files, tmp_path):
    small = replace(made.event, magnitude=3.6)
    (tmp_path / "events.csv").write_text(event_csv(small, later(small, 6, magnitude=3.5)))
    sources = ("--waveforms", files / "waveforms.mseed", "--stations", files / "stations.xml")
    run("batch", tmp_path / "events.csv", *sources, "--out", tmp_path / "out", "--workers", 1)
    solution = mtinv.read_solution(tmp_path / "out" / "events" / small.id)
    assert guards_failed(solution) == {"max_interference"}
    assert [one.id for one in solution.neighbours] == ["later"]
