"""What the queue says of the service's health."""

import fcntl
import statistics
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from mtinv.base import InputError, shared_mode
from mtinv.service._life import State, on_site
from mtinv.service._queue import LOOK_UP, MEASURE, SOLVE, Queue
from mtinv.service._reserve import Reserve
from mtinv.service._troubles import KINDS, disk_trouble, troubles
from mtinv.settings import Settings, load_settings
from mtinv.site import Archive
from mtinv.solution import public_history, standing

OK, WARNING, DOWN = 0, 1, 2
_LOCK_FILE = ".serve.lock"
HEARTBEAT = "heartbeat"
HEARTBEAT_S = 5
_SILENT_S = 60  # a heartbeat or a due task older than this means that the service is stuck


def service_lock(output: str | Path) -> FileLock:
    return FileLock(Path(output) / _LOCK_FILE, mode=shared_mode(Path(output)))


def is_running(output: str | Path) -> bool:
    """A user who may only read the output can ask too, and nothing is written."""
    try:
        with (Path(output) / _LOCK_FILE).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def status(output: str | Path, last: int, settings: Settings | None = None) -> dict[str, Any]:
    settings = settings or load_settings()
    queue, archive, now = Queue(output), Archive(output, settings), time.time()
    counts = queue.rows(
        "SELECT state, count(*) AS n FROM tasks WHERE kind = ? GROUP BY state", SOLVE
    )
    events = queue.rows(
        """SELECT kind, id, state, reason, changed, latency AS latency_s,
            due IS NOT NULL AND NOT stalled AS open, CASE WHEN stalled THEN due END AS retry_at
        FROM (
            SELECT *, state = 'failed' OR json_extract(memo, '$.stalled') IS 1 AS stalled FROM tasks
        )
        WHERE kind = ? OR (kind = ? AND state != 'done') ORDER BY changed DESC LIMIT ?""",
        *(SOLVE, LOOK_UP, last),
    )
    for row in events:
        try:
            history = archive.history(row["id"])
            row["site"] = on_site(
                standing(history) if history else None, bool(public_history(history))
            )
        except InputError:
            row["site"] = "damaged"
    query = "SELECT due FROM tasks WHERE due <= ? AND kind != ?"
    due = [row["due"] for row in queue.rows(query, now, MEASURE)]
    query = "SELECT latency FROM tasks WHERE latency IS NOT NULL ORDER BY received DESC LIMIT 100"
    latencies = [row["latency"] for row in queue.rows(query)]
    running = is_running(output)
    found = disk_trouble(output, settings.service.least_free_mb) + troubles(queue)
    problems = list(map(str, found))
    if held := len(Reserve(output).messages()):
        problems.append(f"{held} triggers are held in the reserve, until the queue can be written")
    if due and now - min(due) > _SILENT_S:
        problems.append(f"the oldest task has been due for {now - min(due):.0f} s")
    beats = queue.rows("SELECT changed FROM health WHERE name = ?", HEARTBEAT)
    if running and beats and now - beats[0]["changed"] > _SILENT_S:
        problems.append("the service has stopped answering")
    return {
        "exit_code": DOWN if not running else WARNING if problems else OK,
        "running": running,
        "due": len(due),
        "states": {row["state"]: row["n"] for row in counts},
        "latency_s": {"median": statistics.median(latencies), "max": max(latencies)}
        if latencies
        else None,
        "problems": problems,
        "troubles": {kind: sum(one.kind == kind for one in found) for kind in KINDS},
        "events": events,
    }


def prometheus_text(report: dict[str, Any]) -> str:
    """In the text format that node_exporter's textfile collector reads."""
    gauges: dict[str, tuple[str, str, dict[str, float]]] = {
        "up": ("Whether the service is running.", "", {"": int(report["running"])}),
        "problems": ("How many problems status lists.", "", {"": len(report["problems"])}),
        "troubles": ("The troubles, by kind.", "kind", report["troubles"]),
        "tasks_due": ("The tasks that wait for a worker.", "", {"": report["due"]}),
        "events": ("The events, by state.", "state", dict.fromkeys(State, 0) | report["states"]),
        "latency_seconds": (
            "From trigger to first page, of the last 100 events.",
            "statistic",
            report["latency_s"] or {},
        ),
    }
    lines = []
    for name, (words, label, values) in gauges.items():
        lines += [f"# HELP mtinv_{name} {words}", f"# TYPE mtinv_{name} gauge"]
        for key, value in values.items():
            labels = f'{{{label}="{key}"}}' if label else ""
            lines.append(f"mtinv_{name}{labels} {value:g}")
    return "\n".join(lines)


def status_text(report: dict[str, Any]) -> str:
    states = ", ".join(f"{count} {state}" for state, count in report["states"].items())
    lines = [
        f"Service  {'running' if report['running'] else 'NOT RUNNING'}",
        f"Queue    {report['due']} due; events: {states or 'none'}",
    ]
    if latency := report["latency_s"]:
        lines.append(
            f"Latency  trigger to first page: median {latency['median']:.1f} s, most "
            f"{latency['max']:.1f} s"
        )
    lines += [f"Problem  {problem}" for problem in report["problems"]]
    for row in report["events"]:
        when = f"{datetime.fromtimestamp(row['changed'], UTC):%Y-%m-%d %H:%M:%S}"
        state = row["state"] + (
            ", watching for data" if row["open"] and row["state"] == "published" else ""
        )
        state += ", Mw alone on the site" * (row["site"] == "mw")
        state += ", to be tried again" * bool(row["retry_at"])
        lines.append(f"{when}  {row['id']}  {state}  {row['reason']}".rstrip())
    return "\n".join(lines)
