"""The public site: static files, and an index of each event's part of the lists.

The lists are joined from parts rendered once, so publishing does not slow as the catalogue grows.
"""

import sqlite3
from collections.abc import Collection
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path

from mtinv.base import InputError, iso_time, safe_name, transaction, write_atomic
from mtinv.publish._catalogue import JOINERS
from mtinv.publish._downloads import DOWNLOAD_NAMES
from mtinv.publish._pages import BALL_FILE, FEEDS, PAGES, EventFiles, feed, index_page, static_files
from mtinv.settings import Settings
from mtinv.solution import Solution

FORMAT_VERSION = 2
_FEED_ENTRIES = 100
_SCHEMA = """
CREATE TABLE events (
    folder TEXT PRIMARY KEY, version INTEGER NOT NULL, time REAL NOT NULL, changed REAL NOT NULL,
    latitude REAL NOT NULL, longitude REAL NOT NULL, mw REAL
);
CREATE TABLE parts (kind TEXT, folder TEXT, text TEXT NOT NULL, PRIMARY KEY (kind, folder));
CREATE INDEX parts_by_folder ON parts (folder)
"""
# Older pages do not suit the new style sheet, so each is due to be rendered again.
_UPGRADES = ("UPDATE events SET version = 0",)


class Website:
    """Callers hold the archive's locks."""

    def __init__(self, output: Path, settings: Settings) -> None:
        self.folder = output / "site"
        self._index = output / "index.sqlite"
        self._settings = settings

    def _open(self, write: bool = False) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self._index, _SCHEMA, FORMAT_VERSION, write, _UPGRADES)

    def event_folder(self, event_id: str) -> Path:
        return self.folder / "events" / safe_name(event_id)

    def versions_shown(self, folder: str | None = None) -> dict[str, int]:
        """By folder, the newest version that the site has taken in."""
        with self._open() as index:
            where = ("WHERE folder = ?", (folder,)) if folder else ("", ())
            return dict(
                index.execute(f"SELECT folder, version FROM events {where[0]}", where[1]).fetchall()
            )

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
            query = "SELECT folder FROM events WHERE abs(time - ?) < ? ORDER BY folder"
            return [row[0] for row in index.execute(query, (time, within_s))]

    def put(
        self, solution: Solution, version: int, changed: datetime, rendered: EventFiles
    ) -> None:
        """The index is written last: it marks the work as done."""
        event, folder = solution.event, self.event_folder(solution.event.id)
        for name, content in rendered.files.items():
            write_atomic(folder / name, content)
        for name in {*DOWNLOAD_NAMES, BALL_FILE} - rendered.files.keys():
            (folder / name).unlink(missing_ok=True)
        mw = solution.mw if solution.status == "valid" else None
        row = (
            folder.name,
            version,
            event.time.timestamp(),
            changed.timestamp(),
            *event.epicentre,
            mw,
        )
        with self._open(write=True) as index:
            index.execute("REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", row)
            index.execute("DELETE FROM parts WHERE folder = ?", (folder.name,))
            parts = [(kind, folder.name, text) for kind, text in rendered.parts.items()]
            index.executemany("INSERT INTO parts VALUES (?, ?, ?)", parts)

    def _parts(self, kind: str, order: str = "time DESC", limit: int = -1) -> dict[str, str]:
        with self._open() as index:
            texts = dict(
                index.execute("SELECT folder, text FROM parts WHERE kind = ?", (kind,)).fetchall()
            )
            folders = [
                row[0]
                for row in index.execute(f"SELECT folder FROM events ORDER BY {order}, folder")
            ]
        return {
            folder: texts[folder]
            for folder in [f for f in folders if f in texts][: None if limit < 0 else limit]
        }

    def write_lists(self) -> None:
        """The index pages, the feeds and the catalogue files."""
        with self._open() as index:
            query = """SELECT folder, latitude, longitude, mw FROM events
                WHERE mw IS NOT NULL ORDER BY time DESC"""
            markers = [tuple(row) for row in index.execute(query)]
            newest = index.execute(
                "SELECT max(changed) FROM events JOIN parts USING (folder) WHERE kind = 'row.en'"
            )
            updated = iso_time(datetime.fromtimestamp(newest.fetchone()[0] or 0, UTC))
        for name, content in static_files().items():
            write_atomic(self.folder / name, content)
        for language, page in PAGES.items():
            rows = list(self._parts(f"row.{language}").values())
            write_atomic(self.folder / page, index_page(language, rows, markers, self._settings))
            entries = list(self._parts(f"entry.{language}", "changed DESC", _FEED_ENTRIES).values())
            write_atomic(
                self.folder / FEEDS[language], feed(language, entries, updated, self._settings)
            )
        self.write_catalogue(self.folder / "catalogue")

    def write_catalogue(self, stem: Path, event_ids: Collection[str] | None = None) -> None:
        """As CSV, QuakeML and GeoJSON: all valid solutions, or those of some events."""
        folders = None if event_ids is None else set(map(safe_name, event_ids))
        for ending, join in JOINERS.items():
            parts = (
                text
                for f, text in self._parts(ending, "time").items()
                if folders is None or f in folders
            )
            write_atomic(stem.with_suffix(f".{ending}"), join(parts))
