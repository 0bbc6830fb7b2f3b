"""An event's versions, and which of them stands."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal, Self

from mtinv.base import digest
from mtinv.solution import Solution, Value


class Version(Value):
    """``version.json``: when a solution was filed, and enough of it for the list of versions."""

    format_version: Literal[1] = 1
    number: int
    filed: datetime
    key: str
    valid: bool
    reviewed: bool
    deleted: bool
    mw: float | None
    depth_km: float | None
    variance_reduction: float | None
    stations: int
    grade: str

    @classmethod
    def following(cls, history: Sequence["Version"], solution: Solution) -> Self:
        return cls(
            number=history[-1].number + 1 if history else 1,
            filed=datetime.now(UTC),
            key=digest(solution.model_dump_json()),
            valid=solution.status == "valid",
            reviewed=solution.reviewed,
            deleted=solution.event.deleted,
            mw=solution.mw,
            depth_km=solution.depth_km,
            variance_reduction=solution.variance_reduction,
            stations=len(solution.used_stations),
            grade=solution.grade,
        )


def standing(history: Sequence[Version]) -> Version:
    """The newest, except that no automatic run replaces a review. A deletion does."""
    reviews = [version for version in history if version.reviewed]
    return reviews[-1] if reviews and not history[-1].deleted else history[-1]


def public_history(history: Sequence[Version]) -> list[Version]:
    """The valid versions that have stood, and those that withdrew one."""
    shown: list[Version] = []
    for count, version in enumerate(history, 1):
        if standing(history[:count]) is version and (version.valid or (shown and shown[-1].valid)):
            shown.append(version)
    return shown
