"""The command that runs after each publication, and publishing an analyst's review."""

from pathlib import Path

from mtinv.api import Result
from mtinv.base import InputError, SourceUnavailableError, safe_name
from mtinv.publish import PAGES, Archive, public_history, tensor_history
from mtinv.service._commands import run_command
from mtinv.service._queue import ANNOUNCE, Queue, Task
from mtinv.service._status import is_running
from mtinv.settings import Settings
from mtinv.solution import SOLUTION_FILE


def queue_announcement(event_id: str, archive: Archive, queue: Queue, settings: Settings) -> None:
    """Of the version that is public now, unless it has been queued before."""
    if settings.service.after_publish and (shown := tensor_history(archive.history(event_id))):
        queue.announce(event_id, shown[-1].number)


def announce(task: Task, archive: Archive, queue: Queue, settings: Settings) -> None:
    shown = tensor_history(archive.history(task.id))
    version = next(one for one in shown if one.number == task.part)
    # News of a solution that has since been withdrawn would be wrong, and its files are gone.
    if settings.service.after_publish and (shown[-1].valid or not version.valid):
        public = archive.site.event_folder(task.id).absolute()
        values = {
            "id": safe_name(task.id),
            "action": "withdrawn"
            if not version.valid
            else "published"
            if version is shown[0]
            else "revised",
            "version": str(version.number),
            "json": str(
                archive.folder(task.id).absolute() / "versions" / str(task.part) / SOLUTION_FILE
            ),
            "quakeml": str(public / "solution.xml") if version.valid else "",
            "page": str(public / PAGES["es"]),
        }
        run_command(settings.service.after_publish, values, settings.service.command_timeout_s)
    queue.finish(task, "done")


def publish_review(
    result: Result, settings: Settings, withdraw: bool = False
) -> tuple[Path, list[str]]:
    """The event's page, and sentences on what went wrong after it was written."""
    solution, output = result.solution, settings.service.output
    archive, queue, event_id = Archive(output, settings), Queue(output), result.solution.event.id
    if withdraw:
        if not public_history(archive.history(event_id)):
            raise InputError(f"event {event_id} has never been published in {output}")
        archive.withdraw(solution.event, "Withdrawn on review.", reviewed=True)
    elif solution.status != "valid":
        raise InputError(
            f"only a valid solution can be published. {' '.join(solution.reasons)} "
            "Rerun with other choices or guards, or take the event off the site with --withdraw."
        )
    else:
        archive.add(solution.model_copy(update={"reviewed": True}), result._records.to_bytes())
    archive.write_lists()
    queue_announcement(event_id, archive, queue, settings)
    problems = []
    if settings.service.after_publish and not is_running(output):
        for keys in queue.due([ANNOUNCE]):
            try:
                if keys[1] == event_id and (task := queue.start(*keys)):
                    announce(task, archive, queue, settings)
            except SourceUnavailableError as error:
                problems.append(f"after_publish failed, and stays queued for the service: {error}")
    return archive.site.event_folder(event_id) / PAGES["es"], problems
