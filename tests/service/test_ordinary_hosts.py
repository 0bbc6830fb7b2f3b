"""A full disk, several users, and caches that are damaged or cannot be written."""

import os
import resource
import sqlite3
import stat
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

import mtinv
from mtinv.base import Catalogue, Context
from mtinv.batch import _cluster
from mtinv.inputs import Sources
from mtinv.service import Queue, _memory, status, submit_or_hold
from mtinv.service._commands import run_command
from mtinv.service._queue import LOOK_UP, SOLVE
from mtinv.service._reserve import Reserve
from mtinv.service._serve import Service
from tests.support.fdsn_server import FdsnServer
from tests.support.helpers import assert_close, assert_same, run, wait_for
from tests.support.running_service import RunningService


@pytest.fixture
def full_disk(monkeypatch):
    """While it is set, no database can be opened."""
    full, connect = threading.Event(), sqlite3.connect

    def refusing(*words, **options):
        if full.is_set():
            raise sqlite3.OperationalError("database or disk is full")
        return connect(*words, **options)

    monkeypatch.setattr(sqlite3, "connect", refusing)
    return full


def test_triggers_that_meet_a_full_disk_take_no_new_block_and_are_queued_later(
    made, tmp_path, full_disk
):
    queue, reserve = Queue(tmp_path), Reserve(tmp_path)
    assert submit_or_hold("first", queue, False, False) == {"first": "queued"}
    size = reserve.path.stat().st_size
    full_disk.set()
    event = replace(made.event, reported=made.event.time, place="CAÑÓN")
    message = Catalogue((event,), contexts={event.id: Context(reported=event.time)})
    assert "disk is full" in submit_or_hold(message, queue, False, True)[event.id]
    assert "held" in submit_or_hold("second", queue, False, False)["second"]
    with pytest.raises(mtinv.InputError, match="not an event ID"):
        submit_or_hold("-bad", queue, False, False)
    full_disk.clear()
    assert reserve.path.stat().st_size == size
    assert "2 triggers are held" in status(tmp_path, 9)["problems"][0]
    reserve.submit_to(queue)
    assert queue.event(event.id) == event and queue.is_forced(event.id) and not reserve.messages()
    assert [keys[1] for keys in queue.due([LOOK_UP, SOLVE])] == ["first", event.id, "second"]


def test_a_service_that_starts_on_a_full_disk_sounds_the_alarm_and_waits(
    files, tmp_path, full_disk, monkeypatch
):
    alarm = ["touch", str(tmp_path / "told-{kind}")]
    settings = mtinv.load_settings(
        service={"output": str(tmp_path), "on_trouble": alarm, "preview": False}
    )
    monkeypatch.setattr(
        "shutil.disk_usage", lambda _: (10**12, 0, 10**12 * (not full_disk.is_set()))
    )
    monkeypatch.setattr("mtinv.service._serve.warm_up", lambda *_: None)
    sources, stop = Sources(files, files / "stations.xml", settings), threading.Event()
    service = Service(settings, sources, Queue(tmp_path), stop)
    full_disk.set()
    (thread := threading.Thread(target=service.run)).start()
    try:
        wait_for((tmp_path / "told-disk").exists)
        assert not service.ready.is_set()
        full_disk.clear()
        wait_for(service.ready.is_set)
    finally:
        stop.set()
        thread.join()


@pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="needs Linux")
def test_a_command_needs_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    assert run_command(["echo", "{kind}"], {"kind": "disk"}, 60) == b"disk\n"


def test_a_library_that_does_not_fit_is_a_plain_error(tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    words = ("greens", "build", "iberia", "--depths", "3,6,9", "--out", tmp_path / "x.h5")
    done = run(*words, preexec_fn=small_files)
    assert done.returncode == 2 and "cannot write the library" in done.stderr
    assert not [path for path in tmp_path.iterdir() if path.suffix != ".lock"]


def test_in_a_groups_folder_the_group_can_write_everything(made, files, tmp_path):
    service = RunningService(tmp_path, waveforms=[files], stations=[files / "stations.xml"])
    service.output.mkdir()
    service.output.chmod(0o2775)
    with service:
        service.trigger(made.event)
        service.wait_until(made.event.id, "published")
    assert [p for p in service.output.rglob("*") if not p.stat().st_mode & stat.S_IWGRP] == []
    assert [p for p in service.output.rglob("*") if p.stat().st_mode & stat.S_IWOTH] == []


def test_status_writes_nothing(tmp_path):
    report = status(tmp_path / "out", 9)
    assert (report["exit_code"], report["events"]) == (2, []) and not list(tmp_path.iterdir())


def test_the_queue_needs_no_statement_of_sqlite_3_35(made, tmp_path, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*words, **options):
        (connection := connect(*words, **options)).set_trace_callback(statements.append)
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    Queue(tmp_path).submit(made.event)
    text = " ".join(" ".join(statements).split())
    assert "ON CONFLICT (" in text and "CONFLICT DO" not in text and "RETURNING" not in text


KERNEL = """from greens.compiling import compiled

@compiled
def twice(x):
    return 2 * x

print(twice(21), len(twice.stats.cache_hits))
"""


def test_a_kernels_cache_mends_itself_and_falls_back_on_ours(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()  # so that nothing can be kept beside the source
    closed = {"HOME": str(script), "XDG_CACHE_HOME": str(script), "NUMBA_CACHE_DIR": ""}

    def output(cache):
        environment = os.environ | closed | {"MTINV_CACHE": str(cache)}
        return subprocess.check_output([sys.executable, script], env=environment, text=True).split()

    assert output(script) == output(tmp_path / "cache") == ["42", "0"]
    for ending in ("nbi", "nbc"):
        (damaged,) = tmp_path.rglob(f"*.{ending}")
        damaged.write_bytes(b"")
        assert output(tmp_path / "cache") == ["42", "0"]
    assert output(tmp_path / "cache") == ["42", "1"]


def test_an_unwritable_cache_costs_no_event(made, clean, tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MTINV_CACHE", str(tmp_path / "file" / "cache"))
    with FdsnServer(made.stream, made.inventory) as server:
        found = mtinv.invert(made.event, server.url).solution
    assert_close(found, clean, 1, 0.01)
    assert "set MTINV_CACHE" in caplog.text


@pytest.mark.parametrize("damage", [b"", b"<FDSNStationXML><Netw", bytes(99)])
def test_damaged_cached_metadata_are_fetched_again(made, tmp_path, monkeypatch, damage):
    monkeypatch.setenv("MTINV_CACHE", str(tmp_path))
    with FdsnServer(made.stream, made.inventory) as server:
        for _ in range(2):
            stations = Sources(server.url, None, mtinv.load_settings()).stations
            metadata, report = stations.at(made.event, 800, ["BH"])
            assert len(metadata.positions) == 8 and not report.unavailable
            next(tmp_path.rglob("*.xml")).write_bytes(damage)


@pytest.mark.parametrize(
    ("memory_gb", "asked", "count"), [(0.8, None, 1), (8, None, 11), (64, None, 16), (0.8, 2, 2)]
)
def test_a_batch_starts_the_workers_that_fit(monkeypatch, capsys, memory_gb, asked, count):
    monkeypatch.setattr(_cluster, "MEMORY_LIMIT", int(1e9 * memory_gb))
    monkeypatch.setattr(_cluster, "CPU_COUNT", 16)
    monkeypatch.setattr(_cluster, "cores", lambda: 16)
    assert _cluster._worker_count(asked) == count
    assert ("memory" in capsys.readouterr().err) == (memory_gb < 64)


def test_a_cluster_that_is_paused_for_memory_is_an_error(monkeypatch):
    from distributed import Client, as_completed

    monkeypatch.setattr(_cluster, "_LOOK_EVERY_S", 0.2)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": "1MB"}
    with Client(processes=False, protocol="tcp", n_workers=1, **options) as client:
        wait_for(
            lambda: all(
                client.run(lambda dask_worker: dask_worker.status.name == "paused").values()
            )
        )
        futures = [client.submit(abs, -1)]
        with pytest.raises(mtinv.InputError, match="lack of memory"):
            _cluster._wait_for_one(client, as_completed(futures), futures)


def test_a_cluster_that_has_lost_its_workers_says_so_and_waits(monkeypatch, capsys):
    from distributed import Client, as_completed

    monkeypatch.setattr(_cluster, "_LOOK_EVERY_S", 0.1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, protocol="tcp", n_workers=0, **options) as client:
        futures, looks, look = [client.submit(abs, -1)], [], client.run

        def look_and_grow(*arguments, **more):
            looks.append(look(*arguments, **more))
            if len(looks) == 3:
                client.cluster.scale(1)
            return looks[-1]

        monkeypatch.setattr(client, "run", look_and_grow)
        _cluster._wait_for_one(client, as_completed(futures), futures)
        assert futures[0].result() == 1
    assert capsys.readouterr().err.count("has no worker") == 1


def test_an_idle_service_holds_none_of_its_libraries(made, clean, monkeypatch):
    library = mtinv.earth.GreensSource.of("iberia").library()
    memory = _memory.IdleMemory()
    monkeypatch.setattr(_memory, "_IDLE_S", 0)
    with memory.in_use():
        library.get([100])
        memory.release_if_idle()
        assert library._blocks
    memory.release_if_idle()
    library.verify()
    assert not library._blocks
    assert_same(mtinv.invert(made.event, made.stream, made.inventory).solution, clean)
