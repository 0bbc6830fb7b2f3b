import csv
import io
import json
import random
import sys
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import obspy
import pytest
import requests
from lxml import etree

import mtinv
from mtinv.service._queue import Queue
from mtinv.service._status import status
from tests.support.fdsn_server import FdsnServer
from tests.support.helpers import assert_same, event_csv, run, wait_for
from tests.support.running_service import RunningService, append_to_sds

NOTE = "import sys; open(sys.argv[1], 'a').write(' '.join(sys.argv[2:]) + '\\n')"


def test_a_growing_archive_gives_a_first_version_and_then_a_revision(made, files, clean, tmp_path):
    event, sds, heard = made.event, tmp_path / "sds", tmp_path / "heard.txt"
    sds.mkdir()
    hook = [sys.executable, "-c", NOTE, heard, "{id}", "{action}", "{version}", "$HOME;"]
    service = RunningService(
        tmp_path,
        waveforms=["sds"],
        stations=[files / "stations.xml"],
        after_publish=hook,
        workers=1,
    )
    # Triggers are kept while the service is down, and one that waits holds up no other.
    no_data = replace(event, id="no-data", time=event.time - timedelta(days=9))
    small, far = replace(event, id="small", magnitude=3.5), replace(event, id="far", latitude=50)
    assert service.trigger(no_data, small, far, event).count("queued") == 4
    assert run("status", "--config", service.config).returncode == 2
    with service:
        service.wait_until(event.id, "waiting", closed=False)
        with service.archive.locked():  # so that a version holds the whole of each delivery
            append_to_sds(sds, made.stream, event.time, -500, 75)
        service.wait_until(event.id, "published", closed=False)
        assert (
            len(
                service.archive.solution(
                    event.id, service.archive.history(event.id)[0]
                ).used_stations
            )
            < 8
        )
        append_to_sds(sds, made.stream, event.time, 75, 700)
        service.wait_until(event.id, "published")
        versions = len(service.archive.history(event.id))
        assert versions >= 2
        assert_same(mtinv.read_solution(service.output / "events" / event.id), clean)
        assert (
            "not above 3.5" in service.row("small")["reason"]
            and "outside" in service.row("far")["reason"]
        )
        assert service.row("no-data")["state"] == "waiting"

        wait_for(lambda: event.id in service.read("catalogue.csv"))
        wait_for(lambda: (service.output / "events" / event.id / "magnitudes.json").exists())
        assert "Mw 4,6" in requests.get(f"{service.preview}events/{event.id}/", timeout=30).text
        for method in ("POST", "PUT", "DELETE"):
            assert requests.request(method, service.preview, timeout=30).status_code == 501
        assert "nothing new" in service.trigger(event)
        report = run("status", "--config", service.config)
        assert report.returncode == 0 and "Latency" in report.stdout
        assert "already running" in run("serve", "--config", service.config).stderr

        service.trigger(replace(event, latitude=event.latitude + 0.02))
        service.wait_until(event.id, "published")
        assert len(service.archive.history(event.id)) == versions + 1
        wait_for(lambda: heard.exists() and f"revised {versions + 1} " in heard.read_text())
        assert heard.read_text().startswith(f"{event.id} published 1 $HOME;\n")

        # A relocation to a time when nothing happened is no longer valid.
        service.trigger(replace(event, time=event.time - timedelta(seconds=200)))
        wait_for(
            lambda: (
                "withdrawn" in heard.read_text() and event.id not in service.read("catalogue.csv")
            )
        )
        assert "Solution withdrawn" in service.read(f"events/{event.id}/index.en.html")
    assert service.process.returncode == 0


def test_through_fdsn_services_that_misbehave(made, stream, clean, tmp_path):
    event = replace(
        made.event, time=(datetime.now(UTC) - timedelta(hours=1)).replace(microsecond=400000)
    )
    for trace in stream:
        trace.stats.starttime += event.time - made.event.time
    with FdsnServer(
        stream.slice(endtime=obspy.UTCDateTime(event.time) + 75), made.inventory
    ) as server:
        tricks = [500, "hang", "cut", "cut without length"]
        server.script.update(event=[*tricks], station=[*tricks], dataselect=[204, *tricks, 204])
        server.most_lines, server.events = 10, [event]
        service = RunningService(
            tmp_path, "[fdsn]\ntimeout_s = 3\nretries = 1\nretry_wait_s = 0",
            waveforms=[server.url], stations=[server.url],
            event_service=server.url, poll_events=True, poll_every_s=0.3,
        )  # fmt: skip
        with service:
            service.wait_until(event.id, "published", closed=False)
            assert not any(server.script.values())
            server.stream = stream
            service.wait_until(event.id, "published")
            assert len(service.archive.history(event.id)) >= 2
            assert_same(mtinv.read_solution(service.output / "events" / event.id), clean)

            # An old event is beyond the polled window; scalert names it, with no magnitude.
            server.events = [event, replace(made.event, id="old", magnitude=2)]
            assert (
                run(
                    "trigger", "a sentence", "0", "old", "12", "", "--config", service.config
                ).returncode
                == 0
            )
            service.wait_until("old", "skipped")
            server.events = server.events[1:]
            service.wait_until(event.id, "deleted")
            assert "has deleted" in service.read(f"events/{event.id}/index.en.html")
            wait_for(lambda: status(service.output, 0)["exit_code"] == 0)


def test_the_watched_folder_the_event_command_failures_and_reviews(made, files, result, tmp_path):
    event, inbox = made.event, tmp_path / "inbox"
    (tmp_path / "named.csv").write_text(event_csv(replace(event, id="named")))
    command = [
        sys.executable,
        "-c",
        f"import sys; print(open({str(tmp_path)!r} + '/' + sys.argv[1]).read())",
        "{id}.csv",
    ]
    service = RunningService(
        tmp_path, waveforms=[files], stations=[files / "stations.xml"], watch_folder="inbox",
        event_command=command, max_attempts=2, wait_for_data_s=0, same_quake_s=0,
    )  # fmt: skip
    with service:
        for name in ("unknown", "named"):
            run("trigger", "--config", service.config, "Quake", "1", name, "9", "-0.4")
        wait_for(inbox.exists)
        (inbox / "junk.txt").write_text("not an event")
        (inbox / "event.csv").write_text(event_csv(event))
        for name in (event.id, "named"):
            service.wait_until(name, "published")
        assert "exited with 1" in service.wait_until("unknown", "failed")["reason"]
        wait_for((inbox / "failed" / "junk.txt").exists)
        assert (inbox / "done" / "event.csv").exists() and (
            inbox / "failed" / "junk.txt.error.txt"
        ).exists()
        report = run("status", "--json", "--config", service.config)
        assert report.returncode == 1 and len(json.loads(report.stdout)["problems"]) == 2

        mtinv.rerun(result, use=["SYN1"]).save(tmp_path / "poor", figures=False)
        assert (
            "only a valid" in run("publish", tmp_path / "poor", "--config", service.config).stderr
        )
        mtinv.rerun(result, depths_km=[11]).save(tmp_path / "review", figures=False)
        assert run("publish", tmp_path / "review", "--config", service.config).returncode == 0
        service.trigger(replace(event, longitude=event.longitude + 0.02))
        service.wait_until(event.id, "published")
        assert len(service.archive.history(event.id)) == 3
        assert json.loads(service.read(f"events/{event.id}/solution.json"))["depth_km"] == 11
        assert "Reviewed" in service.read(f"events/{event.id}/index.en.html")
        assert (
            run("publish", tmp_path / "poor", "--withdraw", "--config", service.config).returncode
            == 0
        )
        assert "withdrawn on review" in service.read(f"events/{event.id}/index.en.html")


def read_everything(output, stop, faults):
    """A reader that must never see half a file."""
    while not stop.wait(0.05):
        for path in [
            *output.glob("site/*.*"),
            *output.glob("site/events/*/*.*"),
            *output.glob("events/*/*.json"),
        ]:
            try:
                raw = b"" if path.name.startswith(".") else path.read_bytes()
                if raw and path.suffix in (".json", ".geojson"):
                    json.loads(raw)
                elif raw and path.suffix == ".xml":
                    etree.fromstring(raw)
                elif path.suffix == ".html":
                    assert raw.endswith(b"</html>")
            except Exception as error:
                faults.append((path, error))


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_twenty_kills_in_a_burst_of_fifty_lose_and_duplicate_nothing(made, files, clean, tmp_path):
    events = [replace(made.event, id=f"burst{i:02}") for i in range(50)]
    service = RunningService(
        tmp_path,
        "[site]\nmagnitudes = []",
        waveforms=[files],
        stations=[files / "stations.xml"],
        same_quake_s=0,
    )
    chance, stop, faults = random.Random(1), threading.Event(), []
    reader = threading.Thread(target=read_everything, args=(service.output, stop, faults))
    reader.start()
    try:
        queue, interrupted = Queue(service.output), 0
        for kill in range(20):
            service.start()
            # The burst comes in step with the kills, so that each finds work in hand.
            for event in events[: (kill + 1) * 5 // 2]:
                queue.submit(event)
            time.sleep(chance.uniform(0.05, 0.6))
            service.kill()
            interrupted += status(service.output, 0)["due"] > 0
        with service:
            wait_for(lambda: status(service.output, 0)["states"] == {"published": 50})
    finally:
        stop.set()
        reader.join()
        service.kill()
    assert interrupted and not faults
    assert [row["id"] for row in csv.DictReader(io.StringIO(service.read("catalogue.csv")))] == [
        e.id for e in events
    ]
    assert service.read("feed.xml").count("<entry>") == 50 and not list(
        service.output.rglob("*.partial")
    )
    for event in events:
        assert len(service.archive.history(event.id)) == 1
        assert mtinv.read_solution(service.site / "events" / event.id).tensor_nm == clean.tensor_nm
