"""Groups of events on workers that do or do not share the output folder."""

import os
from dataclasses import replace

import dask
import pytest

import mtinv
from mtinv.batch import _cluster
from mtinv.batch._filing import Answer, write_answer
from mtinv.batch._worker import Group, Job, process
from mtinv.earth import models_for
from mtinv.site import Archive, Filing, _archive, _site

SETTINGS = mtinv.load_settings()


def names_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("[!.]*")}


def test_a_worker_writes_only_where_it_sees_the_clients_mark(made, files, clean, tmp_path):
    job = Job(made.event, models_for(made.event, SETTINGS), None)
    for name in ("shared", "apart"):
        (output := tmp_path / name).mkdir()
        if name == "shared":
            (output / ".mark").touch()
        sources = (str(files / "waveforms.mseed"),), (str(files / "stations.xml"),)
        (answer,) = process(Group(output / ".mark", *sources, SETTINGS, (job,)))
        assert bool(names_in(output)) == (answer.filing is None) == (name == "shared")
        assert not list(output.glob("*.sqlite")) + list(output.glob(".*.lock"))
        archive = Archive(output, SETTINGS)
        archive.enter([write_answer(answer, archive).listing])
        archive.write_lists()
        assert mtinv.read_solution(archive.folder(made.event.id)) == clean
    assert names_in(tmp_path / "shared") == names_in(tmp_path / "apart")


def test_a_review_that_races_a_worker_stands_and_both_are_kept(clean, tmp_path, monkeypatch):
    archive, store = Archive(tmp_path, SETTINGS), _archive._store
    reviewed = clean.model_copy(update={"reviewed": True, "mw": 5.55})
    page = archive.site.event_folder(clean.event.id) / "index.en.html"

    def after_the_reviewer(*arguments):
        monkeypatch.setattr(_archive, "_store", store)
        archive.add(reviewed, b"")
        return store(*arguments)

    monkeypatch.setattr(_archive, "_store", after_the_reviewer)
    listing = archive.place(Filing.prepare(clean, b"", [], SETTINGS))
    assert [one.reviewed for one in archive.history(clean.event.id)] == [True, False]

    # A second review, whose page the worker overwrites before the client hears of either.
    stale = page.read_bytes()
    archive.add(reviewed.model_copy(update={"mw": 5.77}), b"")
    page.write_bytes(stale)
    archive.enter([listing])
    archive.write_lists()
    assert "5.77" in page.read_text("utf-8")
    assert "5.77" in (archive.site.folder / "catalogue.csv").read_text("utf-8")


@pytest.mark.parametrize("deaths", [0, 1])  # with none allowed, dask always blames the neighbours
def test_an_event_that_kills_its_workers_costs_only_itself(tmp_path, monkeypatch, deaths):
    def deadly(group):
        return [os._exit(1) if job == 5 else Answer(str(job)) for job in group.jobs]

    def group_of(some):
        sizes.append(some.stop - some.start)
        return Group(tmp_path, (), (), SETTINGS, tuple(range(300))[some])

    sizes = []
    monkeypatch.setattr(_cluster, "process", deadly)
    patience = dask.config.set({"distributed.scheduler.allowed-failures": deaths})
    with patience, _cluster.client_for(1, None) as client:
        pairs = [
            p for g, found in _cluster.answers(client, 300, group_of) for p in zip(g.jobs, found)
        ]
    assert sorted(job for job, _ in pairs) == list(range(300)) and (sizes[0], sizes[-1]) == (16, 1)
    assert [job for job, answer in pairs if answer.fingerprint != str(job)] == [5]


@pytest.mark.parametrize("rows", [3, 2])
def test_a_long_index_keeps_the_newest_and_the_catalogue_all(clean, tmp_path, monkeypatch, rows):
    monkeypatch.setattr(_site, "_INDEX_ROWS", rows)
    monkeypatch.setattr(_site, "_READ_AT_ONCE", 2)
    archive = Archive(tmp_path, SETTINGS)
    for day in (2, 1, 3):
        event = replace(clean.event, id=f"day{day}", time=clean.event.time.replace(day=day))
        archive.add(clean.model_copy(update={"event": event}), b"")
    archive.write_lists()
    index = (archive.site.folder / "index.en.html").read_text("utf-8")
    assert "day2" in index and ("day1" in index) == ("Older events" not in index) == (rows == 3)
    lines = (archive.site.folder / "catalogue.csv").read_text("utf-8").splitlines()
    assert [line[:4] for line in lines[1:]] == ["day1", "day2", "day3"]


def test_local_workers_keep_the_memory_that_they_free(monkeypatch):
    # An earlier cluster leaves dask's value in this process, and a value that is set stands.
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)
    with _cluster.client_for(1, None) as client:
        threshold = client.submit(os.getenv, "MALLOC_TRIM_THRESHOLD_").result()
    assert int(threshold) == 2**26
