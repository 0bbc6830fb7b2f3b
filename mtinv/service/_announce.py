"""The command that runs after each publication."""

from mtinv.base import safe_name
from mtinv.service._commands import run_command
from mtinv.service._queue import ANNOUNCE, Queue, Task
from mtinv.settings import Settings
from mtinv.site import PAGES, Archive
from mtinv.solution import SOLUTION_FILE, tensor_history


def queue_announcement(event_id: str, archive: Archive, queue: Queue, settings: Settings) -> None:
    """Of the version that is public now, unless it has been queued before."""
    if shown := tensor_history(archive.history(event_id)):
        archive.scml(event_id, shown[-1])
        if settings.service.after_publish:
            queue.announce(event_id, shown[-1].number)


def announce(task: Task, archive: Archive, queue: Queue, settings: Settings) -> None:
    shown = tensor_history(archive.history(task.id))
    version = next(one for one in shown if one.number == task.part)
    # News of a solution that has since been withdrawn would be wrong, and its files are gone.
    if version.valid and not all(one.valid for one in shown if one.number > task.part):
        queue.finish(task, "superseded")
        return
    query = "SELECT state FROM tasks WHERE kind = ? AND id = ? AND part < ?"
    earlier = {row["state"] for row in queue.rows(query, ANNOUNCE, task.id, task.part)}
    is_first = version is shown[0] or (bool(earlier) and "done" not in earlier)
    public = archive.site.event_folder(task.id).absolute()
    values = {
        "id": safe_name(task.id),
        "action": "withdrawn" if not version.valid else "published" if is_first else "revised",
        "version": str(version.number),
        "json": str(archive.version_folder(task.id, version).absolute() / SOLUTION_FILE),
        "quakeml": str(public / "solution.xml") if version.valid else "",
        "scml": str(archive.scml(task.id, version).absolute()),
        "operation": "add" if version.valid else "update",
        "page": str(public / PAGES["es"]),
    }
    if settings.service.after_publish:
        run_command(settings.service.after_publish, values, settings.service.command_timeout_s)
    queue.finish(task, "done")
