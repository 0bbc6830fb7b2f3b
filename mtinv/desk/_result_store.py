"""The results that the desk can open: one folder, or all the events of a service or a batch."""

import threading
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import count
from pathlib import Path

from mtinv.api import Result, read_result
from mtinv.base import Event, InputError, Reason, safe_name, stamp
from mtinv.desk._health import Sighting, sightings
from mtinv.desk._review_state import ReviewState
from mtinv.service import Queue, dismiss
from mtinv.settings import Settings
from mtinv.site import Archive
from mtinv.solution import SOLUTION_FILE, Version, public_history, read_solution, standing

# In the order in which they want a person.
GROUPS = (
    "waiting",
    "rejected",
    "mw_alone",
    "unsolved",
    "automatic",
    "reviewed",
    "withdrawn",
    "dismissed",
)
_SETTLED = ("automatic", "reviewed", "withdrawn", "dismissed")
_KEPT_REVIEWS = 4


class MissingError(InputError):
    """No such event, or no longer that result of it."""


@dataclass(frozen=True)
class Summary:
    event: Event
    group: str
    causes: tuple[Reason, ...]
    mw: float | None = None
    variance_reduction: float | None = None
    grade: str = ""
    sightings: tuple[Sighting, ...] = ()
    score: float | None = None


@dataclass(frozen=True)
class Entry:
    """``key`` names it in addresses. With no ``folder``, it has no result yet."""

    key: str
    group: str
    changed: float
    folder: Path | None = None
    event: Event | None = None
    remark: str = ""

    @property
    def summary(self) -> Summary | None:
        """None if its file is damaged."""
        if self.folder is None:
            return Summary(self.event, self.group, ()) if self.event else None
        return _summary(self.folder, stamp(self.folder / SOLUTION_FILE))


@lru_cache(maxsize=2000)
def _summary(folder: Path, _stamp: tuple[int, int]) -> Summary | None:
    try:
        s = read_solution(folder)
    except InputError:
        return None
    group = _group(Version.following([], s.model_copy(update={"stations": (), "ensemble": None})))
    return Summary(
        s.event, group, s.causes, s.mw, s.variance_reduction, s.grade, sightings(s), s.score
    )


def _group(version: Version) -> str:
    if version.valid:
        return "reviewed" if version.reviewed else "automatic"
    if version.reviewed and version.mw_alone:
        return "reviewed"
    if version.reviewed or version.deleted or version.cause in ("duplicate", "outside"):
        return "withdrawn"
    return "mw_alone" if version.mw_alone else "unsolved" if version.mw is None else "rejected"


class ResultStore:
    """It publishes to the output in its ``settings``. A ``single`` folder is shown alone."""

    def __init__(self, settings: Settings | None, single: Path | None = None) -> None:
        self.settings, self.single = settings, single
        self.archive = Archive(settings.service.output, settings) if settings else None
        self._reviews: dict[tuple[str, str], ReviewState] = {}
        self._lock = threading.Lock()

    def _folders(self) -> dict[str, Path]:
        """An address is only ever looked up here, and never made into a path."""
        if self.single:
            return {"result": self.single}
        assert self.archive
        return {
            path.parent.name: path.parent
            for path in self.archive.output.glob(f"events/*/{SOLUTION_FILE}")
        }

    def entries(self) -> list[Entry]:
        """Those that want a person first, and then the newest."""
        found = {key: self._entry(key, folder) for key, folder in self._folders().items()}
        if self.archive and not self.single and (queue := Queue(self.archive.output)).path.exists():
            for event, waits, remark in queue.wanting():
                known = found.get(key := safe_name(event.id))
                group = known.group if known else "unsolved"
                if (waits and group not in _SETTLED) or (
                    remark and group in ("automatic", "reviewed")
                ):
                    group = "waiting"
                now = datetime.now(UTC).timestamp()
                found[key] = Entry(key, group, now, known.folder if known else None, event, remark)
        return sorted(
            found.values(), key=lambda one: (GROUPS.index(one.group), -one.changed, one.key)
        )

    def _entry(self, key: str, folder: Path) -> Entry:
        changed = stamp(folder / SOLUTION_FILE)[1] / 1e9
        try:
            history = [] if self.single or not self.archive else self.archive.history(key)
        except InputError as error:
            return Entry(key, "unsolved", changed, folder, remark=str(error))
        if history:
            shown = standing(history)
            group = "dismissed" if shown.reviewed and not public_history(history) else _group(shown)
            return Entry(key, group, history[-1].filed.timestamp(), folder)
        summary = _summary(folder, stamp(folder / SOLUTION_FILE))
        return Entry(key, summary.group if summary else "unsolved", changed, folder)

    def dismiss(self, key: str, reviewer: str, reason: str) -> None:
        entry = next((one for one in self.entries() if one.key == key), None)
        if not (self.settings and not self.single and entry and (summary := entry.summary)):
            raise MissingError("there is no such event in a service or a batch")
        dismiss(summary.event.id, self.settings, reviewer, reason)

    def history(self, event_id: str) -> list[Version]:
        return self.archive.history(event_id) if self.archive else []

    def review(self, key: str, pin: str | None = None) -> tuple[ReviewState, str]:
        """With its pin, which names the very result that was opened, whatever arrives later."""
        with self._lock:
            if (folder := self._folders().get(key)) is None:
                raise MissingError("there is no such event")
            if (key, pin or "") not in self._reviews:
                pin = self._open(key, folder, pin)
            review = self._reviews.pop((key, pin or ""))
            kept = [*self._reviews.items(), ((key, pin or ""), review)]
            self._reviews = dict(kept[-_KEPT_REVIEWS:])
            return review, pin or ""

    def _open(self, key: str, folder: Path, pin: str | None) -> str:
        places, automatic = {"draft-{}-{}".format(*stamp(folder / SOLUTION_FILE)): folder}, folder
        if self.archive and not self.single and (history := self.archive.history(key)):
            # A withdrawal has no records, so the solution before it is opened.
            solved = [one for one in history if _group(one) != "withdrawn"] or history
            shown = standing(history) if standing(history) in solved else solved[-1]
            places = {str(v.number): self.archive.version_folder(key, v) for v in (shown, *history)}
            own = [one for one in solved if not one.reviewed] or [shown]
            automatic = places[str(own[-1].number)]
        pin = pin or next(iter(places))
        if pin not in places:
            raise MissingError("this result has since been replaced; open the event again")
        if (key, pin) not in self._reviews:
            opened = read_result(places[pin])
            same = automatic == places[pin]
            self._reviews[key, pin] = ReviewState(
                opened, opened.solution if same else read_solution(automatic)
            )
        return pin

    def save(self, key: str, result: Result) -> Path:
        """In a new folder, which is an ordinary result."""
        parent = self.single or (self.archive and self.archive.output / "reviews" / key)
        assert parent
        with self._lock:
            folder = next(p for n in count(1) if not (p := parent / f"review-{n}").exists())
            return result.save(folder).parent.absolute()
