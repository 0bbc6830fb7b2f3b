"""A person's decision on an event: a reviewed solution, or a withdrawal."""

from pathlib import Path

from mtinv.api import Result, read_result
from mtinv.base import (
    Event,
    InputError,
    ReasonCode,
    SourceUnavailableError,
    __version__,
    plain_text,
)
from mtinv.formats import IDS_OF
from mtinv.service._announce import announce, has_listeners, queue_announcement
from mtinv.service._life import State, shown_state
from mtinv.service._queue import ANNOUNCE, Queue
from mtinv.service._status import is_running
from mtinv.settings import Settings, no_earthquake
from mtinv.site import PAGES, Archive
from mtinv.solution import SOLUTION_FILE, Review, Solution, public_history

# No judgement makes a poor fit or an impossible size fit to publish.
_FIRM = (ReasonCode.ABOVE_VARIANCE_REDUCTION, ReasonCode.POSSIBLE_MW)


class OutdatedError(InputError):
    """The event has a newer version than the one that was reviewed."""


def can_override(solution: Solution) -> bool:
    return solution.status == "rejected" and not any(c.kind in _FIRM for c in solution.causes)


def publish_review(
    result: Result,
    settings: Settings,
    withdraw: bool = False,
    *,
    reviewer: str = "",
    reason: str = "",
    override: bool = False,
    mw_alone: bool = False,
    after_version: int | None = None,
) -> tuple[Path, list[str]]:
    """The event's page, and sentences on what went wrong after it was written.

    With ``after_version``, it is refused unless that is still the event's newest, 0 being none.
    With ``mw_alone``, a valid tensor is withheld and only its Mw is published.
    """
    solution, output = result.solution, settings.service.output
    archive, queue, event_id = Archive(output, settings), Queue(output), solution.event.id
    review = Review(name=plain_text(reviewer), reason=plain_text(reason))
    with archive.locked():
        history, event = archive.history(event_id), queue.event(event_id) or solution.event
        if after_version not in (None, newest := history[-1].number if history else 0):
            raise OutdatedError(f"version {newest} of {event_id} has arrived meanwhile")
        if withdraw and not public_history(history):
            raise InputError(
                f"event {event_id} has never been published in {output}; dismiss it instead"
            )
        if mw_alone and not withdraw:
            solution, override = _without_mechanism(solution), False
        reviewed = None if withdraw else _reviewed(solution, event, review, override, settings)
        # The service settles the rest, even if this process is killed now.
        for name in (event_id, *(() if withdraw else archive.twins(solution.event))):
            queue.wake(name)
        if reviewed:
            archive.add(reviewed, result._records.to_bytes())
        else:
            archive.withdraw(event, ReasonCode.WITHDRAWN(), review)
        queue.wake(
            event_id,
            shown_state(State.REJECTED if reviewed else State.DELETED, archive.standing(event_id)),
        )
    archive.write_lists()
    queue_announcement(event_id, archive, queue, settings)
    problems: list[str] = []
    while has_listeners(settings) and not problems and not is_running(output):
        keys = next((keys for keys in queue.due([ANNOUNCE]) if keys[1] == event_id), None)
        if not (task := keys and queue.start(*keys)):
            break
        try:
            announce(task, archive, queue, settings)
        except SourceUnavailableError as error:
            queue.finish(task, State.QUEUED, str(error), again_in_s=0)
            problems.append(f"The announcement failed, and stays queued for the service: {error}")
    return archive.site.event_folder(event_id) / PAGES["es"], problems


def _without_mechanism(solution: Solution) -> Solution:
    if not solution.mw_valid or (solution.review and solution.review.overridden):
        raise InputError(f"its Mw is not sure enough to stand alone. {' '.join(solution.reasons)}")
    if solution.mw_alone:
        return solution
    reason = ReasonCode.MECHANISM_WITHHELD()
    withheld = {"status": "rejected", "grade": "D", "reasons": (str(reason),), "causes": (reason,)}
    return solution.model_copy(update=withheld)


def _reviewed(
    solution: Solution, event: Event, review: Review, override: bool, settings: Settings
) -> Solution:
    if reason := no_earthquake(event, settings):
        raise InputError(f"event {event.id} cannot be published. {reason}")
    anew = {"reviewed": True, "versions": solution.versions | {IDS_OF: __version__}}
    if solution.status == "valid":
        kept = solution.review.overridden if solution.review else ()
        review = review.model_copy(update={"overridden": kept})
        return solution.model_copy(update={"review": review, **anew})
    if solution.mw_alone and not override:
        return solution.model_copy(update={"review": review, **anew})
    if not (override and can_override(solution)):
        hint = ", override the criteria with --override" * can_override(solution)
        raise InputError(
            f"only a valid solution can be published. {' '.join(solution.reasons)} "
            f"Rerun with other choices{hint}, or take the event off the site with --withdraw."
        )
    if not (review.name and review.reason):
        raise InputError("to override a criterion, give the reviewer's name and a reason")
    review = review.model_copy(update={"overridden": solution.causes})
    passed = {"status": "valid", "mw_valid": True, "reasons": (), "causes": ()}
    return solution.model_copy(update={"review": review, **anew, **passed})


def dismiss(event_id: str, settings: Settings, reviewer: str = "", reason: str = "") -> None:
    """Close an event that is not public. No automatic run will publish it; a review still can."""
    output = settings.service.output
    archive, queue = Archive(output, settings), Queue(output)
    event = (
        queue.event(event_id) or newest_result(event_id, settings, automatic=False).solution.event
    )
    with archive.locked():
        if (standing := archive.standing(event_id)) and standing.is_public:
            raise InputError(f"event {event_id} is public; withdraw it instead")
        review = Review(name=plain_text(reviewer), reason=plain_text(reason))
        queue.wake(event_id)
        archive.withdraw(event, ReasonCode.WITHDRAWN(), review)
        queue.wake(event_id, State.WITHDRAWN)


def newest_result(event_id: str, settings: Settings, automatic: bool = True) -> Result:
    """The service's newest own result of an event; or whichever stands."""
    archive = Archive(settings.service.output, settings)
    with archive.locked():
        own = [one for one in archive.history(event_id) if not one.reviewed]
        if automatic and own:
            return read_result(archive.version_folder(event_id, own[-1]))
        if not (archive.folder(event_id) / SOLUTION_FILE).exists():
            raise InputError(
                f"{settings.service.output} has no result for the event {event_id}; "
                "mtinv event force solves one that was skipped or is a duplicate"
            )
        return read_result(archive.folder(event_id))
