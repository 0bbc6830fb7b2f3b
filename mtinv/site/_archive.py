"""The operator's record of every event and version, from which the site is derived.

Filing a version is one rename. Everything after it can be done again from the files alone, so
a process that is killed at any moment loses nothing. The rename fails if its number is taken, so
a batch's workers need no lock.
"""

import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from threading import RLock
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from pydantic import ValidationError

from mtinv.base import (
    Event,
    InputError,
    Reason,
    ReasonCode,
    __version__,
    is_same_shock,
    safe_name,
    shared_mode,
    write_atomic,
    write_if_changed,
)
from mtinv.formats import IDS_OF, QUAKEML_FILE, SCML_FILE, ids_release, quakeml_stem, scml
from mtinv.records import Records
from mtinv.settings import SCIENCE, Settings
from mtinv.site._pages import EventFiles, event_files, public_copy
from mtinv.site._processes import made_ahead
from mtinv.site._site import Listing, Website
from mtinv.solution import (
    RECORDS_FILE,
    SOLUTION_FILE,
    Review,
    Solution,
    StoredModel,
    Version,
    public_history,
    read_solution,
    standing,
    tensor_history,
)

_MAGNITUDES_FILE = "magnitudes.json"
_MAGNITUDES_VERSION = 1
_IDS_OF_2_FILE = "identifiers-of-2.0"
_LISTS_EVERY_S = 5
_YIELD_S = 0.005  # between two events of a long rendering, for whoever waits for the lock


@dataclass(frozen=True)
class Filing:
    """A version ready to be filed. A batch worker prepares it far from the archive."""

    solution: Solution
    text: str
    records: bytes
    version: Version
    magnitudes: dict[str, Any] | None
    rendered: EventFiles | None  # None if an earlier review still stands

    @classmethod
    def prepare(
        cls,
        solution: Solution,
        records: bytes,
        history: list[Version],
        settings: Settings,
        magnitudes: dict[str, Any] | None = None,
    ) -> "Filing":
        version = Version.following(history, solution)
        stands = standing([*history, version]) is version
        rendered = (
            event_files(solution, [*history, version], magnitudes or {}, settings)
            if stands
            else None
        )
        public_text = rendered and rendered.files.get(SOLUTION_FILE)
        is_all_public = isinstance(public_text, str) and public_copy(solution) is solution
        text = str(public_text) if is_all_public else solution.to_json()
        return cls(solution, text, records, version, magnitudes, rendered)

    def without_waveforms(self) -> "Filing":
        """Lighter to send. The text and the pages, which are what is filed, stay whole."""
        bare = {"traces": (), "windows": ()}
        stations = tuple(s.model_copy(update=bare) for s in self.solution.stations)
        rest = {"stations": stations, "depths": (), "ensemble": None}
        return replace(self, solution=self.solution.model_copy(update=rest))


class Archive:
    def __init__(self, output: str | Path, settings: Settings) -> None:
        self.output, self._settings = Path(output), settings
        self.site = Website(self.output, settings)
        self._threads = RLock()
        mode = shared_mode(self.output)
        self._processes = FileLock(self.output / ".publish.lock", mode=mode, thread_local=False)
        self._lists = FileLock(self.output / ".lists.lock", mode=mode)
        self.batch_lock = FileLock(self.output / ".batch.lock", mode=mode)

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.output.mkdir(parents=True, exist_ok=True)
        with self._threads, self._processes.acquire(poll_interval=_YIELD_S / 2):
            yield

    def folder(self, event_id: str) -> Path:
        return self.output / "events" / safe_name(event_id)

    def history(self, event_id: str) -> list[Version]:
        return _history(self.folder(event_id))

    def solution(self, event_id: str, version: Version) -> Solution:
        return read_solution(self.version_folder(event_id, version))

    def version_folder(self, event_id: str, version: Version) -> Path:
        return self.folder(event_id) / "versions" / str(version.number)

    def standing(self, event_id: str) -> Version | None:
        return standing(history) if (history := self.history(event_id)) else None

    def add(self, solution: Solution, records: bytes) -> None:
        with self.locked():
            history = self.history(solution.event.id)
            self.file(Filing.prepare(solution, records, history, self._settings))

    def file(self, filing: Filing) -> None:
        """Make it the next version and show it. The same solution twice in a row is filed once."""
        with self.locked():
            history = self.history(event_id := filing.solution.event.id)
            if history and history[-1].key == filing.version.key and filing.magnitudes is None:
                self.catch_up(event_id)
            else:
                self.site.enter([self.place(filing)])

    def place(self, filing: Filing) -> Listing:
        """Write a version and its pages, with no lock and no database. ``enter`` does the rest."""
        folder = self.folder(filing.solution.event.id)
        self._write_magnitudes(folder, filing.magnitudes or {})
        while not (history := _history(folder)) or history[-1].key != filing.version.key:
            number = history[-1].number + 1 if history else 1
            version = filing.version.model_copy(update={"number": number})
            if _store(folder, filing, version) and version == filing.version and filing.rendered:
                return self._pages(folder, [*history, version], (filing.solution, filing.rendered))
        return self._pages(folder, history)

    def enter(self, listings: Sequence[Listing]) -> None:
        """Where a review has come between, its pages may have been overwritten, and are redone."""
        with self.locked():
            shown = self.site.versions_shown([one.folder for one in listings])
            self.site.enter(one for one in listings if shown.get(one.folder, 0) <= one.version)
            for one in listings:
                if shown.get(one.folder, 0) > one.version:
                    self._show(folder := self.output / "events" / one.folder, _history(folder))

    def withdraw(self, event: Event, reason: Reason, review: Review | None = None) -> None:
        """File a version with no solution: on review, or if an earlier one says otherwise."""
        with self.locked():
            history = self.history(event.id)
            if not review and (not history or history[-1].cause == reason.kind.name.lower()):
                return
            if not history and (self.folder(event.id) / SOLUTION_FILE).exists():
                # So that a draft's records outlive a dismissal. A draft is never valid.
                self._add_from(self.folder(event.id))
            if history := self.history(event.id):
                last = self.solution(event.id, history[-1])
                model, settings = last.model, last.settings
            else:
                model = StoredModel(name="", layers=())
                settings = self._settings.model_dump(mode="json", include=set(SCIENCE))
            # What is no earthquake is gone as if deleted, whoever has reviewed it.
            event = replace(event, deleted=event.deleted or reason.kind is ReasonCode.NO_EARTHQUAKE)
            empty = Records(())
            solution = Solution(
                status="no_solution", reasons=(str(reason),), causes=(reason,), event=event,
                reviewed=bool(review), review=review, records_sha256=empty.checksum(),
                model=model, settings=settings, versions={"mtinv": __version__},
            )  # fmt: skip
            self.add(solution, empty.to_bytes())

    def _add_from(self, folder: Path) -> None:
        self.add(read_solution(folder), (folder / RECORDS_FILE).read_bytes())

    def restore_review(self, event_id: str) -> bool:
        """A review stands again when a deletion is taken back. File it anew, so that it is told."""
        with self.locked():
            shown = public_history(history := self.history(event_id))
            if not shown or shown[-1].is_public or not (review := standing(history)).is_public:
                return False
            self._add_from(self.version_folder(event_id, review))
            return True

    def twins(self, event: Event) -> list[str]:
        """The IDs under which the same earthquake is public, or was withdrawn on review."""
        rules, found = self._settings.service, []
        if not (rules.same_quake_s and rules.same_quake_km):
            return []
        for name in self.site.folders_near(event.time.timestamp(), rules.same_quake_s):
            history = _history(folder := self.output / "events" / name)
            shown = standing(history) if history and name != safe_name(event.id) else None
            if shown and (shown.is_public or shown.reviewed):
                other = read_solution(folder / "versions" / str(shown.number)).event
                if is_same_shock(event, other, rules.same_quake_s, rules.same_quake_km):
                    found.append(other.id)
        return found

    def scml(self, event_id: str, version: Version, afresh: bool = False) -> Path:
        """The SeisComP XML of a valid version; of a withdrawal, all that it takes back."""
        path = self.version_folder(event_id, version) / SCML_FILE
        if afresh or not path.exists():
            told = tensor_history([v for v in self.history(event_id) if v.number < version.number])
            own = [version] if version.valid else takewhile(lambda v: v.valid, reversed(told))
            solutions = [(self.solution(event_id, one), one) for one in own]
            withdrawn = None if version.valid else version.filed
            write_atomic(path, scml(solutions, self._settings.site.agency, withdrawn), durable=True)
        return path

    def keep_draft(self, solution: Solution, records: bytes) -> None:
        """Let the operator see how an event with no version yet is doing."""
        folder = self.folder(solution.event.id)
        with self.locked():
            if not _history(folder):
                write_atomic(folder / RECORDS_FILE, records)
                write_atomic(folder / SOLUTION_FILE, solution.to_json())

    def set_magnitudes(self, event_id: str, magnitudes: dict[str, Any]) -> None:
        """They go on the page, and make no new version."""
        folder = self.folder(event_id)
        with self.locked():
            self._write_magnitudes(folder, magnitudes)
            self._show(folder, _history(folder))

    def recover(
        self,
        everything: bool = False,
        progress: Callable[[float], None] | None = None,
        processes: int = 1,
    ) -> list[str]:
        """Finish what a killed process left, and render what the site lacks, or everything.

        Other work goes on meanwhile. It gives a sentence for each event whose files are damaged.
        """
        problems = []
        with self.locked():
            shown = self.site.versions_shown_or_reset()
            folders = [
                folder
                for folder in sorted((self.output / "events").glob("*"))
                if (numbers := [int(path.name) for path in folder.glob("versions/[0-9]*")])
                and (everything or shown.get(folder.name) != max(numbers))
            ]
        # The lists are kept up meanwhile, once they would lose no event.
        folders.sort(key=lambda folder: folder.name in shown)
        listed = time.monotonic()
        ahead = made_ahead(partial(_render_apart, self.output, self._settings), folders, processes)
        for done, (rendering, folder) in enumerate(zip(ahead, folders), 1):
            if folder.name in shown and time.monotonic() - listed > _LISTS_EVERY_S:
                self.write_lists()
                listed = time.monotonic()
            try:
                with self.locked():
                    history = _history(folder)
                    is_current = rendering and rendering.inputs == (history, _magnitudes(folder))
                    ready = rendering.ready if rendering and is_current else None
                    self.site.enter([self._pages(folder, history, ready)])
            except (InputError, FileNotFoundError) as error:
                problems.append(str(error))
            time.sleep(_YIELD_S * (len(folders) > 1))
            if progress:
                progress(done / len(folders))
        self._remove_leftovers()
        self.write_lists()
        return problems

    def _remove_leftovers(self) -> None:
        """Not while another process runs a batch, whose workers may be writing them."""
        leftovers = [
            Path(folder, name)
            for folder, folders, files in os.walk(self.output)
            for name in folders + files
            if name.startswith(".") and name.endswith(".partial")
        ]
        with suppress(Timeout), self.batch_lock.acquire(timeout=0), self.locked(), self._lists:
            for leftover in leftovers:
                shutil.rmtree(leftover, ignore_errors=True)
                leftover.unlink(missing_ok=True)

    def write_lists(self) -> None:
        """They have their own lock, so that a long catalogue never holds up an event's page."""
        self.output.mkdir(parents=True, exist_ok=True)
        with self._lists:
            self.site.write_lists()

    def catch_up(self, event_id: str) -> bool:
        """Show the event's newest version if the site lacks it, and say whether it did."""
        folder = self.folder(event_id)
        with self.locked():
            history = _history(folder)
            if (
                not history
                or self.site.versions_shown([folder.name]).get(folder.name) == history[-1].number
            ):
                return False
            self._show(folder, history)
            return True

    def _write_magnitudes(self, folder: Path, magnitudes: dict[str, Any]) -> None:
        if magnitudes:
            content = {"format_version": _MAGNITUDES_VERSION, "magnitudes": magnitudes}
            write_atomic(folder / _MAGNITUDES_FILE, json.dumps(content), durable=True)

    def _show(self, folder: Path, history: list[Version]) -> None:
        self.site.enter([self._pages(folder, history)])

    def _pages(
        self, folder: Path, history: list[Version], ready: tuple[Solution, EventFiles] | None = None
    ) -> Listing:
        source = folder / "versions" / str(standing(history).number)
        solution, rendered = ready or self.render(folder, history, _magnitudes(folder))
        for name in (RECORDS_FILE, SOLUTION_FILE):
            write_if_changed(folder / name, (source / name).read_bytes())
        shown = public_history(history)
        for version in shown:
            path = self.site.event_folder(solution.event.id) / "versions" / f"{version.number}.json"
            if version.valid and not path.exists():
                is_current = version is standing(history)
                older = None if is_current else read_solution(source.with_name(str(version.number)))
                write_atomic(
                    path, public_copy(older).to_json() if older else rendered.files[SOLUTION_FILE]
                )
        return self.site.put(solution, history[-1].number, (shown or history)[-1].filed, rendered)

    def render(
        self, folder: Path, history: list[Version], magnitudes: dict[str, Any]
    ) -> tuple[Solution, EventFiles]:
        """Return the version that stands and its public files, which are not yet written."""
        solution = self._as_published(folder / "versions" / str(standing(history).number))
        existing = [path.name for path in self.site.event_folder(solution.event.id).glob("*")]
        return solution, event_files(solution, history, magnitudes, self._settings, existing)

    def _as_published(self, source: Path) -> Solution:
        """Release 2.0 gave the solutions of 1.0 new IDs. Where it did so, those now stay."""
        solution, mark = read_solution(source), source / _IDS_OF_2_FILE
        if not (solution.tensor_nm and ids_release(solution).startswith("1.")):
            return solution
        renamed = solution.model_copy(update={"versions": solution.versions | {IDS_OF: "2.0.0"}})
        public = self.site.event_folder(solution.event.id) / QUAKEML_FILE
        if public.exists() and quakeml_stem(public_copy(renamed)).encode() in public.read_bytes():
            write_atomic(mark, b"", durable=True)
        return renamed if mark.exists() else solution


class _Rendering(NamedTuple):
    """What another process rendered, which counts only while its ``inputs`` are the event's."""

    inputs: tuple[list[Version], dict[str, Any]]
    ready: tuple[Solution, EventFiles]


def _render_apart(output: Path, settings: Settings, folder: Path) -> _Rendering:
    inputs = _history(folder), _magnitudes(folder)
    solution, files = Archive(output, settings).render(folder, *inputs)
    bare = solution.model_copy(update={"stations": (), "depths": (), "ensemble": None})
    return _Rendering(inputs, (bare, files))


def _store(folder: Path, filing: Filing, version: Version) -> bool:
    """False if another process has taken its number meanwhile."""
    final = folder / "versions" / str(version.number)
    unfinished = final.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        write_atomic(unfinished / SOLUTION_FILE, filing.text, durable=True)
        write_atomic(unfinished / RECORDS_FILE, filing.records, durable=True)
        write_atomic(unfinished / "version.json", version.model_dump_json(), durable=True)
        unfinished.rename(final)
    except OSError:
        if not (final / "version.json").exists():
            raise
        return False
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
    return True


def _magnitudes(folder: Path) -> dict[str, Any]:
    """They are an extra, so a damaged file costs only them."""
    try:
        return dict(json.loads((folder / _MAGNITUDES_FILE).read_bytes())["magnitudes"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}


def _history(folder: Path) -> list[Version]:
    versions = []
    for path in folder.glob("versions/[0-9]*/version.json"):
        try:
            versions.append(Version.model_validate_json(path.read_bytes()))
        except ValidationError:
            raise InputError(f"{path}: damaged, or written by a newer mtinv") from None
    return sorted(versions, key=lambda version: version.number)
