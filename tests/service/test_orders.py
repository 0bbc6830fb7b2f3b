"""The operator's commands, against the real service."""

import csv
import socket
import sys
from dataclasses import replace
from datetime import timedelta

import mtinv
from mtinv.records import gather, lost_stations, with_stations
from tests.support.helpers import assert_close, assert_same, run, wait_for
from tests.support.running_service import RunningService

NOTE = "import sys; open(sys.argv[1], 'a').write(' '.join(sys.argv[2:]) + '\\n')"


def test_orders_by_id_beside_a_server_that_hangs_and_an_archive_that_is_missing(
    made, files, tmp_path
):
    event, heard, alarms = (
        replace(made.event, magnitude=3.5),
        tmp_path / "heard",
        tmp_path / "alarms",
    )
    with socket.create_server(("127.0.0.1", 0)) as mute:
        service = RunningService(
            tmp_path,
            "[site]\nmagnitudes = []\n[fdsn]\ntimeout_s = 9999\n"
            "[guards]\nmax_magnitude_difference = 2",
            waveforms=[f"http://127.0.0.1:{mute.getsockname()[1]}", files, "misspelt"],
            stations=[files / "stations.xml"],
            after_publish=[sys.executable, "-c", NOTE, heard, "{operation}", "{scml}"],
            on_trouble=[sys.executable, "-c", NOTE, alarms, "{kind}", "{message}"],
        )

        def order(*words):
            return run("event", *words, "--config", service.config)

        with service:
            assert "no such event" in order("again", event.id).stderr
            service.trigger(event)
            service.wait_until(event.id, "skipped")
            order("force", event.id)
            service.wait_until(event.id, "published")
            assert (
                "queued" in run("trigger", "--again", event.id, "--config", service.config).stdout
            )
            service.wait_until(event.id, "published")
            assert order("accept", event.id, "--reviewer", "A. N.").returncode == 0
            assert mtinv.read_solution(service.output / "events" / event.id).review.name == "A. N."
            assert order("withdraw", event.id).returncode == 0
            assert service.wait_until(event.id, "withdrawn")["site"] == "withdrawn"
            wait_for(lambda: heard.exists() and "update" in heard.read_text())
            assert heard.read_text().endswith("versions/3/solution.scml\n")
            wait_for(lambda: alarms.exists() and "misspelt: No such file" in alarms.read_text())
            report = run("status", "--prometheus", "--config", service.config)
    assert report.returncode == 1
    for line in (
        "mtinv_up 1",
        'mtinv_troubles{kind="source"} 1',
        'mtinv_events{state="withdrawn"} 1',
    ):
        assert line in report.stdout.splitlines()


def test_damaged_files_of_one_event_stop_nothing(made, clean, result, files, tmp_path):
    service = RunningService(tmp_path, waveforms=[files], stations=[files / "stations.xml"])
    for name in ("sound", "damaged"):
        service.archive.add(clean.model_copy(update={"event": replace(made.event, id=name)}), b"")
    (service.archive.folder("sound") / "magnitudes.json").write_text("")
    (service.archive.folder("damaged") / "versions" / "1" / "solution.json").write_text("")
    (service.output / "index.sqlite").write_text("no database at all, though long enough to be one")
    with service:
        wait_for(lambda: "sound" in service.read("catalogue.csv"))
        wait_for(lambda: "damaged/versions/1" in run("status", "--config", service.config).stdout)
        service.config.write_text(service.config.read_text() + '\n[site]\ntitle = "Renamed"')
        assert run("render", "--config", service.config).returncode == 1
        assert "Renamed" in service.read("events/sound/index.html")


def test_kept_records_serve_a_moved_origin_as_fresh_ones_do(made, result):
    settings, kept = mtinv.load_settings(), result._records
    moved = replace(
        made.event,
        time=made.event.time + timedelta(seconds=1.4),
        latitude=made.event.latitude + 0.03,
    )
    few = mtinv.inputs.Sources(made.stream.select(station="SYN1"), made.inventory, settings)
    now = gather(moved, few, settings)
    lost = lost_stations(now, kept)
    assert len(lost) == 7
    records = with_stations(now, lost, made.event, moved)
    found = mtinv.pipeline.solve(moved, records, mtinv.earth.models_for(moved, settings), settings)
    fresh = mtinv.invert(moved, made.stream, made.inventory).solution
    assert_close(found, fresh, 1, 0.01)
    assert [s.shift_s for s in found.stations] == [s.shift_s for s in fresh.stations]


def test_a_replay_reports_the_seconds_of_each_page(made, files, clean, tmp_path):
    (tmp_path / "c.toml").write_text(
        "[service]\ncheck_every_s = 20\nrevise_every_s = 60\n"
        f'after_publish = ["touch", "{tmp_path}/hook"]'
    )
    words = (
        "replay",
        files / "event.csv",
        "--waveforms",
        files,
        "--stations",
        files / "stations.xml",
    )
    done = run(
        *words, "--config", tmp_path / "c.toml", "--trigger-delay", 20, "--out", tmp_path / "out"
    )
    assert done.returncode == 0, done.stderr
    (row,) = csv.DictReader((tmp_path / "out" / "replay.csv").read_text().splitlines())
    # The third station's waves need 50 s to pass, so no page can be earlier.
    assert 50 < float(row["first_page_s"]) <= float(row["final_page_s"])
    assert row["state"] == "published" and not (tmp_path / "hook").exists()
    assert_close(mtinv.read_solution(tmp_path / "out" / "events" / made.event.id), clean, 3, 0.02)
    assert "not empty" in run(*words, "--out", tmp_path / "out").stderr


def test_a_rerun_says_what_its_exclude_replaces_and_can_add_to_it(result, tmp_path):
    mtinv.rerun(result, exclude=["SYN1"]).save(tmp_path / "a", figures=False)
    words = ("invert", tmp_path / "a", "--no-figures", "--out", tmp_path / "b")
    assert "--exclude no longer has SYN1" in run(*words, "--exclude", "SYN2").stderr
    assert "no longer" not in run(*words, "--also-exclude", "SYN2").stderr
    assert_same(
        mtinv.read_solution(tmp_path / "b"), mtinv.rerun(result, exclude=["SYN1", "SYN2"]).solution
    )
