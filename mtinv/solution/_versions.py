"""An event's versions, and which of them stands."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Literal, Self

from mtinv.base import digest
from mtinv.solution._solution import Solution, Value


class Version(Value):
    """``version.json``: when a solution was filed, and enough of it for the list of versions."""

    format_version: Literal[1] = 1
    number: int
    filed: datetime
    key: str
    valid: bool
    mw_alone: bool = False
    reviewed: bool
    deleted: bool
    cause: str = ""  # the kind of the first reason why it is not valid
    mw: float | None
    depth_km: float | None
    depth_fixed: bool = False
    variance_reduction: float | None
    score: float | None = None
    stations: int
    grade: str

    @property
    def is_public(self) -> bool:
        return self.valid or self.mw_alone

    @classmethod
    def following(cls, history: Sequence["Version"], solution: Solution) -> Self:
        return cls(
            number=history[-1].number + 1 if history else 1,
            filed=datetime.now(UTC),
            key=digest(solution.model_dump_json()),
            valid=solution.status == "valid",
            mw_alone=solution.mw_alone,
            reviewed=solution.reviewed,
            deleted=solution.event.deleted,
            cause=solution.causes[0].kind.name.lower() if solution.causes else "",
            mw=solution.mw,
            depth_km=solution.depth_km,
            depth_fixed="depth" in solution.fixed,
            variance_reduction=solution.variance_reduction,
            score=solution.score,
            stations=len(solution.used_stations),
            grade=solution.grade,
        )


def standing(history: Sequence[Version]) -> Version:
    """The newest, except that no automatic run replaces a review. A deletion does."""
    reviews = [version for version in history if version.reviewed]
    return reviews[-1] if reviews and not history[-1].deleted else history[-1]


def public_history(history: Sequence[Version]) -> list[Version]:
    """The versions that have stood with a tensor or an Mw, and those that withdrew one."""
    return _stood(history, lambda version: version.is_public)


def tensor_history(history: Sequence[Version]) -> list[Version]:
    """What hooks are told: the valid versions that have stood, and those that withdrew one."""
    return _stood(history, lambda version: version.valid)


def _stood(history: Sequence[Version], counts: Callable[[Version], bool]) -> list[Version]:
    shown: list[Version] = []
    for count, version in enumerate(history, 1):
        is_news = counts(version) or (shown and counts(shown[-1]))
        if is_news and standing(history[:count]) is version:
            shown.append(version)
    return shown
