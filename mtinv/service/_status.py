"""What the queue says of the service's health."""

import statistics
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mtinv.service._queue import SOLVE, Queue

OK, WARNING, DOWN = 0, 1, 2
HEARTBEAT = "heartbeat"
HEARTBEAT_S = 5
_SILENT_S = 60  # a heartbeat or a due task older than this means that the service is stuck
_RECENT_S = 86400  # for how long a failure counts


def service_lock(output: str | Path) -> FileLock:
    return FileLock(Path(output) / ".serve.lock")


def is_running(output: str | Path) -> bool:
    try:
        with service_lock(output).acquire(timeout=0):
            return False
    except Timeout:
        return True


def status(output: str | Path, last: int) -> dict[str, Any]:
    now = time.time()
    with Queue(output).open(write=False) as queue:

        def rows(query: str, *values: Any) -> list[dict[str, Any]]:
            return [dict(row) for row in queue.execute(query, values)]

        columns = "kind, id, state, reason, changed, latency AS latency_s, due IS NOT NULL AS open"
        counts = rows("SELECT state, count(*) AS n FROM tasks WHERE kind = ? GROUP BY state", SOLVE)
        shown = "kind = ? OR (kind = 'look_up' AND state != 'done')"
        events = rows(
            f"SELECT {columns} FROM tasks WHERE {shown} ORDER BY changed DESC LIMIT ?", SOLVE, last
        )
        failures = rows(
            f"SELECT {columns} FROM tasks WHERE failures > 0 AND changed > ?", now - _RECENT_S
        )
        due = [
            row["due"]
            for row in rows("SELECT due FROM tasks WHERE due <= ? AND kind != 'measure'", now)
        ]
        health = {
            row["name"]: row
            for row in rows("SELECT * FROM health WHERE changed > ?", now - _RECENT_S)
        }
        timed = rows(
            "SELECT latency FROM tasks WHERE latency IS NOT NULL ORDER BY received DESC LIMIT 100"
        )
    latencies = [row["latency"] for row in timed]
    running = is_running(output)
    problems = [f"{name}: {row['problem']}" for name, row in health.items() if row["problem"]]
    problems += [
        f"{row['id']} ({row['kind']}, {row['state']}): {row['reason']}" for row in failures
    ]
    if due and now - min(due) > _SILENT_S:
        problems.append(f"the oldest task has been due for {now - min(due):.0f} s")
    if running and now - health.get(HEARTBEAT, {"changed": now})["changed"] > _SILENT_S:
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
        "events": events,
    }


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
        lines.append(f"{when}  {row['id']}  {state}  {row['reason']}".rstrip())
    return "\n".join(lines)
