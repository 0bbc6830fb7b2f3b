"""The public site: static files, and an index of each event's part of the lists.

The lists are joined from parts rendered once, so publishing does not slow as the catalogue grows.
"""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from mtinv.base import InputError, iso_time, safe_name, transaction, write_atomic, write_if_changed
from mtinv.formats import DOWNLOAD_NAMES, JOINERS
from mtinv.settings import Settings
from mtinv.site._identity import keep_site_settings
from mtinv.site._pages import (
    BALL_FILE,
    FEEDS,
    PAGES,
    EventFiles,
    feed,
    index_page,
    preview_name,
    static_files,
)
from mtinv.solution import Solution

FORMAT_VERSION = 3
_FEED_ENTRIES = 100
_INDEX_ROWS = 10_000  # some 10 MB, which a browser still takes
_READ_AT_ONCE = 500
_SCHEMA = """
CREATE TABLE events (
    folder TEXT PRIMARY KEY, version INTEGER NOT NULL, time REAL NOT NULL, changed REAL NOT NULL,
    latitude REAL NOT NULL, longitude REAL NOT NULL, mw REAL
);
CREATE TABLE parts (kind TEXT, folder TEXT, text TEXT NOT NULL, PRIMARY KEY (kind, folder));
CREATE INDEX parts_by_folder ON parts (folder)
"""
# Older pages do not suit the new style sheet, so each is due to be rendered again.
_UPGRADES = ("UPDATE events SET version = 0",) * 2


class Listing(NamedTuple):
    """An event's row of the index, and its parts of the lists by kind."""

    folder: str
    version: int
    time: float
    changed: float
    latitude: float
    longitude: float
    mw: float | None
    parts: dict[str, str]


class Website:
    """Callers that write to the index or the lists hold the archive's locks."""

    def __init__(self, output: Path, settings: Settings) -> None:
        self.folder = output / "site"
        self._index = output / "index.sqlite"
        self._settings = settings

    def _open(self, write: bool = False) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self._index, _SCHEMA, FORMAT_VERSION, write, _UPGRADES)

    def event_folder(self, event_id: str) -> Path:
        return self.folder / "events" / safe_name(event_id)

    def versions_shown(self, folders: Collection[str] | None = None) -> dict[str, int]:
        """By folder, the newest version that the site has taken in."""
        where = "" if folders is None else f"WHERE folder IN ({_marks(folders)})"
        with self._open() as index:
            query = f"SELECT folder, version FROM events {where}"
            return dict(index.execute(query, list(folders or ())).fetchall())

    def versions_shown_or_reset(self) -> dict[str, int]:
        """The index is derived, so a damaged one is thrown away."""
        try:
            return self.versions_shown()
        except InputError as error:
            if type(error.__cause__) is not sqlite3.DatabaseError:  # its kin mean other things
                raise
            self._index.unlink()
            return {}

    def folders_near(self, time: float, within_s: float) -> list[str]:
        with self._open() as index:
            query = "SELECT folder FROM events WHERE abs(time - ?) <= ? ORDER BY folder"
            return [row[0] for row in index.execute(query, (time, within_s))]

    def put(
        self, solution: Solution, version: int, changed: datetime, rendered: EventFiles
    ) -> Listing:
        """Write an event's pages. The work counts as done once its listing is entered."""
        event, folder = solution.event, self.event_folder(solution.event.id)
        for name, content in rendered.files.items():
            write_if_changed(folder / name, content)
        for name in {*DOWNLOAD_NAMES, BALL_FILE} - rendered.files.keys():
            (folder / name).unlink(missing_ok=True)
        for path in folder.glob(preview_name("*")):
            if path.name != rendered.preview:
                path.unlink(missing_ok=True)
        mw = solution.mw if solution.status == "valid" else None
        times = (event.time.timestamp(), changed.timestamp())
        return Listing(folder.name, version, *times, *event.epicentre, mw, rendered.parts)

    def enter(self, listings: Iterable[Listing]) -> None:
        with self._open(write=True) as index:
            for one in listings:
                index.execute("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", one[:-1])
                index.execute("DELETE FROM parts WHERE folder = ?", (one.folder,))
                parts = [(kind, one.folder, text) for kind, text in one.parts.items()]
                index.executemany("INSERT INTO parts VALUES (?, ?, ?)", parts)

    def _folders(self, kind: str, order: str, limit: int = -1) -> list[str]:
        with self._open() as index:
            query = f"""SELECT folder FROM events JOIN parts USING (folder) WHERE kind = ?
                ORDER BY {order}, folder LIMIT ?"""
            return [row[0] for row in index.execute(query, (kind, limit))]

    def _parts(self, kind: str, folders: list[str]) -> Iterator[str]:
        """A few at a time, so that memory stays flat and no writer waits."""
        for first in range(0, len(folders), _READ_AT_ONCE):
            some = folders[first : first + _READ_AT_ONCE]
            with self._open() as index:
                query = f"""SELECT folder, text FROM parts
                    WHERE kind = ? AND folder IN ({_marks(some)})"""
                texts = dict(index.execute(query, [kind, *some]).fetchall())
            yield from (texts[folder] for folder in some if folder in texts)

    def write_lists(self) -> None:
        """The index pages, the feeds and the catalogue files."""
        with self._open() as index:
            query = """SELECT folder, latitude, longitude, mw FROM events
                WHERE mw IS NOT NULL ORDER BY time DESC, folder LIMIT ?"""
            markers = [tuple(row) for row in index.execute(query, (_INDEX_ROWS,))]
            changed, count = index.execute(
                """SELECT max(changed), count(*) FROM events JOIN parts USING (folder)
                WHERE kind = 'row.en'"""
            ).fetchone()
        updated, older = iso_time(datetime.fromtimestamp(changed or 0, UTC)), count > _INDEX_ROWS
        for name, content in static_files().items():
            write_atomic(self.folder / name, content)
        listed = self._folders("row.en", "time DESC", _INDEX_ROWS)
        newest = self._folders("entry.en", "changed DESC", _FEED_ENTRIES)
        for language, page in PAGES.items():
            rows = list(self._parts(f"row.{language}", listed))
            text = index_page(language, rows, markers, older, self._settings)
            write_atomic(self.folder / page, text)
            entries = list(self._parts(f"entry.{language}", newest))
            write_atomic(
                self.folder / FEEDS[language], feed(language, entries, updated, self._settings)
            )
        self.write_catalogue(self.folder / "catalogue")
        keep_site_settings(self.folder.parent, self._settings)

    def tensors(self, start: float, end: float) -> list[tuple[str, float, dict[str, Any]]]:
        """Return the folder, time of change and catalogue row of each tensor in a span of time."""
        with self._open() as index:
            query = """SELECT folder, changed, text FROM events JOIN parts USING (folder)
                WHERE kind = 'geojson' AND time BETWEEN ? AND ?"""
            rows = index.execute(query, (start, end)).fetchall()
        return [(folder, changed, json.loads(text)["properties"]) for folder, changed, text in rows]

    def quakeml_events(self, folders: list[str]) -> Iterator[str]:
        return self._parts("xml", folders)

    def write_catalogue(self, stem: Path, event_ids: Iterable[str] | None = None) -> None:
        """As CSV, QuakeML and GeoJSON: all valid solutions, or those of some events."""
        folders = self._folders("csv", "time")
        if event_ids is not None:
            wanted = set(map(safe_name, event_ids))
            folders = [folder for folder in folders if folder in wanted]
        for ending, join in JOINERS.items():
            write_atomic(stem.with_suffix(f".{ending}"), join(self._parts(ending, folders)))


def _marks(values: Collection[str]) -> str:
    return ",".join("?" * len(values))
