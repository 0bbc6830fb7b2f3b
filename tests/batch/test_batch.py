import csv
import json
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import pytest

import mtinv
from mtinv.batch._reference import match_entries, read_reference
from mtinv.formats._downloads import downloads
from tests.support.helpers import MTINV, event_csv, run, wait_for


def table(path):
    with path.open(encoding="utf-8") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def test_outcomes_resuming_filters_and_comparison(made, files, clean, tmp_path):
    event, out, catalogue = made.event, tmp_path / "out", tmp_path / "events.csv"
    later = made.stream.copy()
    for trace in later:
        trace.stats.starttime += 86400
    later.write(str(tmp_path / "later.mseed"), format="MSEED")
    events = [
        event,
        replace(event, id="../next day", time=event.time + timedelta(days=1)),
        replace(event, id="small", magnitude=2, time=event.time + timedelta(hours=1)),
        replace(event, id="quiet", time=event.time - timedelta(days=1)),
        replace(event, magnitude=5),
    ]
    catalogue.write_text(event_csv(*events) + "bad,yesterday,1,2\n")

    def batch(*more):
        sources = (
            "--waveforms",
            files,
            "--waveforms",
            tmp_path / "later.mseed",
            "--stations",
            files / "stations.xml",
        )
        return run("batch", catalogue, *sources, "--out", out, "--workers", 1, *more)

    first = batch()
    assert first.returncode == 1 and "line 7" in first.stderr
    assert "1 no solution, 1 skipped, 2 unreadable, 2 valid. 3 computed" in first.stdout
    assert mtinv.read_solution(out / "events" / event.id) == clean
    assert set(table(out / "site" / "catalogue.csv")) == {event.id, "../next day"}

    catalogue.write_text(event_csv(*events[:4]))
    later[:-6].write(str(tmp_path / "later.mseed"), format="MSEED")
    (tmp_path / "reference.csv").write_text(
        "time,lat,lon,depth,mw,strike,dip,rake\n2024-05-17T09:30:02,38.1,-2.6,13,4.6,235,65,35\n"
    )
    second = batch("--compare", tmp_path / "reference.csv")
    assert second.returncode == 0 and "1 computed" in second.stdout
    (row,) = table(out / "comparison.csv").values()
    assert float(row["kagan_deg"]) == pytest.approx(
        mtinv.kagan_angle(clean.tensor, made.tensor), abs=0.1
    )
    assert (
        float(row["depth_difference_km"]) == clean.depth_km - 13
        and (out / "comparison.png").exists()
    )

    assert "0 computed" in batch("--max-epsilon", "0.0001").stdout
    assert (
        table(out / "selected.csv") == {}
        and table(out / "outcomes.csv")[event.id]["selected"] == "False"
    )
    assert (
        "4 computed"
        in batch("--source", "dc", "--all", "--max-epsilon", "0.0001", "--compare", out).stdout
    )
    assert len(table(out / "selected.csv")) == len(table(out / "comparison.csv")) == 2

    # The site follows a revised catalogue, and an outage takes nothing off it.
    later[:3].write(str(tmp_path / "later.mseed"), format="MSEED")
    catalogue.write_text(event_csv(replace(event, magnitude=None, latitude=38.11), events[1]))
    assert "are now missing" in batch().stderr
    listed = table(out / "site" / "catalogue.csv")
    assert listed[event.id]["latitude"] == "38.11" and "../next day" in listed
    catalogue.write_text(event_csv(replace(event, latitude=50)))
    assert batch().returncode == 0 and event.id not in table(out / "site" / "catalogue.csv")


def test_an_empty_reference_is_called_empty(tmp_path):
    (tmp_path / "theirs.ndk").write_text("")
    with pytest.raises(mtinv.InputError, match="the file is empty"):
        read_reference(tmp_path / "theirs.ndk")


@pytest.mark.parametrize("name", ["solution.xml", "CMTSOLUTION"])
def test_references_in_other_formats(clean, tmp_path, name):
    (tmp_path / name).write_text(downloads(clean)[name], "utf-8")
    (entry,) = read_reference(tmp_path / name)
    assert (
        mtinv.kagan_angle(entry.tensor, clean.tensor) < 0.01
        and entry.event.depth_km == clean.depth_km
    )
    elsewhere = replace(entry, event=replace(entry.event, id="other", latitude=10))
    assert match_entries([entry], [elsewhere, entry, entry]) == [
        (entry, entry)
    ] and not match_entries([entry], [elsewhere])


def test_a_real_scheduler_loses_a_worker_and_nothing_else(made, files, tmp_path):
    events = [
        replace(made.event, id=f"e{i:02}", latitude=round(38.1 + i / 1000, 3)) for i in range(24)
    ]
    (tmp_path / "events.csv").write_text(event_csv(*events))
    dask, found = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    started = []

    def start(*command, **options):
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **options))
        return started[-1]

    try:
        start(*dask, "scheduler", "--port", "0", "--scheduler-file", found, *local)
        wait_for(lambda: found.exists() and found.read_text().rstrip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        (tmp_path / "elsewhere").mkdir()
        workers = [
            start(
                *dask,
                "worker",
                address,
                "--nthreads",
                "1",
                "--no-nanny",
                *local,
                cwd=tmp_path / "elsewhere",
            )
            for _ in "ab"
        ]
        sources = ("--waveforms", files, "--stations", files / "stations.xml")
        batch = start(
            *MTINV,
            "batch",
            "events.csv",
            *sources,
            "--scheduler",
            address,
            "--out",
            "out",
            cwd=tmp_path,
        )
        wait_for(lambda: len(list(tmp_path.glob("out/events/*"))) >= 6)
        workers[0].kill()
        assert len(list(tmp_path.glob("out/events/*"))) < len(events)
        assert batch.wait(400) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert not (tmp_path / "elsewhere" / "out").exists()
    for event in events:
        serial = mtinv.invert(event, files, files / "stations.xml").solution
        assert mtinv.read_solution(tmp_path / "out" / "events" / event.id) == serial


def test_igns_export_gives_the_same_solutions_as_invert(shared, tmp_path):
    case = shared / "data" / "events" / "granada-2021"
    sources = ("--waveforms", case / "waveforms", "--stations", case / "stations")
    assert run("batch", case / "catalogue.csv", *sources, "--out", tmp_path / "out").returncode == 0
    outcomes = table(tmp_path / "out" / "outcomes.csv")
    solved = [name for name, row in outcomes.items() if row["outcome"] != "skipped"]
    assert (len(outcomes), len(solved)) == (20, 4)
    for name in solved:
        run(
            "invert",
            case / "catalogue.csv",
            "--id",
            name,
            *sources,
            "--no-figures",
            "--out",
            tmp_path / name,
        )
        assert (tmp_path / name / "solution.json").read_bytes() == (
            tmp_path / "out/events" / name / "solution.json"
        ).read_bytes()
