"""What a worker answers, and how that reaches the disk: from the worker, or else the client."""

from dataclasses import dataclass, replace

from mtinv.base import ABSENT
from mtinv.batch._outcomes import Row, solved_row
from mtinv.site import Archive, Filing, Listing
from mtinv.solution import Solution


@dataclass(frozen=True)
class Answer:
    """A ``filing`` is still to be written, and a ``listing`` with its ``row`` has been.

    With neither, and no error, nothing has changed since the earlier run.
    """

    fingerprint: str = ""
    filing: Filing | None = None
    listing: Listing | None = None
    row: Row | None = None
    error: str | None = None


def write_answer(answer: Answer, archive: Archive) -> Answer:
    if not (filing := answer.filing):
        return answer
    if lost := _lost_stations(filing.solution, archive):
        return Answer(
            error=f"Records of {', '.join(lost)} are now missing; the earlier solution stays."
        )
    listing = archive.place(filing)
    return replace(answer, filing=None, listing=listing, row=solved_row(filing.solution))


def _lost_stations(new: Solution, archive: Archive) -> list[str]:
    """Records that have gone missing are no ground to withdraw a solution."""
    if new.status == "valid":
        return []
    standing = archive.standing(new.event.id)
    if not (standing and standing.is_public):
        return []
    reasons = {one.id: [*one.causes, *one.left_out_causes.values()] for one in new.stations}
    return [
        one.id
        for one in archive.solution(new.event.id, standing).used_stations
        if one.id not in reasons
        or any(c.kind in ABSENT for c in reasons[one.id] if c not in one.left_out_causes.values())
    ]
