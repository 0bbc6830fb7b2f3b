"""Tells SeisComP and the operator's command of each publication."""

from mtinv.base import InputError, SourceUnavailableError, safe_name
from mtinv.formats import scml_stem
from mtinv.service._commands import run_command
from mtinv.service._queue import ANNOUNCE, Queue, Task
from mtinv.service._seiscomp import Dispatch, dispatch
from mtinv.settings import Settings
from mtinv.site import PAGES, Archive
from mtinv.solution import SOLUTION_FILE, tensor_history


def has_listeners(settings: Settings) -> bool:
    return bool(settings.service.after_publish or settings.service.dispatch_command)


def queue_announcement(event_id: str, archive: Archive, queue: Queue, settings: Settings) -> None:
    """Of the version that is public now, unless it has been queued before."""
    if shown := tensor_history(archive.history(event_id)):
        archive.scml(event_id, shown[-1])
        if has_listeners(settings):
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
    # An earlier release may have written it in a form that SeisComP takes amiss.
    scml = archive.scml(task.id, version, afresh=True).absolute()
    values = {
        "id": safe_name(task.id),
        "action": "withdrawn" if not version.valid else "published" if is_first else "revised",
        "version": str(version.number),
        "json": str(archive.version_folder(task.id, version).absolute() / SOLUTION_FILE),
        "quakeml": str(public / "solution.xml") if version.valid else "",
        "scml": str(scml),
        "operation": "add" if version.valid else "update",
        "page": str(public / PAGES["es"]),
    }
    rules = settings.service

    def send_to_seiscomp() -> None:
        last = next(one for one in reversed(shown) if one.valid and one.number <= task.part)
        solution = archive.solution(task.id, last)
        stem = scml_stem(solution, version) if version.valid else None
        dispatch(Dispatch(task.id, scml, stem, bool(solution.event.origin_id)), rules)

    steps = {
        "after_publish": lambda: run_command(rules.after_publish, values, rules.command_timeout_s),
        "dispatch_command": send_to_seiscomp,
    }
    # Neither waits for the other to be mended, and one that has worked is not run again.
    errors = []
    for name, step in steps.items():
        if getattr(rules, name) and not task.memo.get(name):
            try:
                step()
                task.memo[name] = "done"
            except InputError as error:
                errors.append(str(error))
    if errors:
        raise SourceUnavailableError("; ".join(errors))
    queue.finish(task, "done")
