"""The life of an event, as a state machine. It decides, and does no work.

Each step finds one ``Finding``, at one ``Age`` of the event. ``LIFE`` gives the move. Only a
finding that rests on the latest origin, or on records that are all there, withdraws.
"""

from enum import Enum, StrEnum, auto
from typing import NamedTuple

from mtinv.settings import Service
from mtinv.solution import Version


class State(StrEnum):
    """As ``status`` shows it."""

    QUEUED = auto()
    WAITING = auto()
    PUBLISHED = auto()
    REJECTED = auto()
    NO_SOLUTION = auto()
    WITHDRAWN = auto()
    DELETED = auto()
    SKIPPED = auto()
    DUPLICATE = auto()
    RETRYING = auto()
    FAILED = auto()


class Finding(Enum):
    GONE = auto()  # the locator has deleted or merged it, or says that it is no earthquake
    UNWANTED = auto()  # outside the regions, or never large enough
    TWIN = auto()  # the same earthquake is on the site under another ID
    COMPLETE = auto()  # every station in range has delivered
    PARTIAL = auto()  # some have
    PENDING = auto()  # a server is still answering
    OUTAGE = auto()  # too little has come to tell anything, or a source fails
    FAULT = auto()  # the work itself failed


class Age(Enum):
    """It runs from the trigger, since the origin's clock may be wrong."""

    FRESH = auto()
    OVERDUE = auto()  # after wait_for_data_s
    OLD = auto()  # after retry_for_s

    @classmethod
    def of(cls, seconds: float, rules: Service) -> "Age":
        if seconds < rules.wait_for_data_s:
            return cls.FRESH
        return cls.OVERDUE if seconds < rules.retry_for_s else cls.OLD


class Pace(Enum):
    """When the next step comes."""

    SOON = auto()
    SLOWLY = auto()
    NEVER = auto()  # until the locator or a person says something new


class Move(NamedTuple):
    """With no ``state``, it is that of the last solution. A ``final`` one is filed even if poor."""

    pace: Pace
    state: State | None = None
    withdraws: bool = False
    final: bool = False


_WAIT, _CLOSE = Move(Pace.SOON, State.WAITING), Move(Pace.NEVER, final=True)
# The moves when fresh, overdue and old.
LIFE: dict[Finding, tuple[Move, ...]] = {
    Finding.GONE: (Move(Pace.NEVER, State.DELETED, withdraws=True),) * 3,
    Finding.UNWANTED: (Move(Pace.NEVER, State.SKIPPED, withdraws=True),) * 3,
    Finding.TWIN: (Move(Pace.NEVER, State.DUPLICATE, withdraws=True),) * 3,
    Finding.COMPLETE: (_CLOSE, _CLOSE, _CLOSE),
    Finding.PARTIAL: (_WAIT, _CLOSE, _CLOSE),
    Finding.PENDING: (_WAIT, _WAIT, _WAIT),
    Finding.OUTAGE: (_WAIT, Move(Pace.SLOWLY, final=True), _CLOSE),
    Finding.FAULT: (*(Move(Pace.SLOWLY, State.FAILED),) * 2, Move(Pace.NEVER, State.FAILED)),
}


def move_for(finding: Finding, age: Age) -> Move:
    return LIFE[finding][age.value - 1]


def after_failure(failures: int, age: Age, rules: Service) -> tuple[State, float | None]:
    """The state and the pause of any task that has now failed this often."""
    if failures < rules.max_attempts:
        return State.RETRYING, min(rules.check_every_s * 2 ** min(failures - 1, 16), 60)
    stops = move_for(Finding.FAULT, age).pace is Pace.NEVER
    return State.FAILED, None if stops else rules.retry_every_s


def shown_state(own: State, standing: Version | None) -> State:
    """What stands on the site outranks what the last run found."""
    if standing and standing.valid:
        return State.PUBLISHED
    return State.WITHDRAWN if standing and standing.reviewed and not standing.mw_alone else own


def on_site(standing: Version | None, ever: bool) -> str:
    if standing and standing.is_public:
        return "tensor" if standing.valid else "mw"
    return "withdrawn" if ever else "nothing"
