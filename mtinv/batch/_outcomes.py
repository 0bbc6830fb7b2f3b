"""What became of each event: kept for resuming, and written as a table."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from mtinv.base import Event, iso_time, transaction, write_atomic
from mtinv.formats import csv_line
from mtinv.solution import Solution

FORMAT_VERSION = 1
COLUMNS = (
    "id", "time", "locator_magnitude", "outcome", "reason", "mw", "depth_km",
    "variance_reduction", "grade", "relative_error", "epsilon", "selected", "mw_valid", "score",
    "fixed",
)  # fmt: skip
_SCHEMA = (
    "CREATE TABLE outcomes (id TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, row TEXT NOT NULL)"
)

Row = dict[str, Any]


@dataclass(frozen=True)
class Filters:
    least_grade: str = "C"
    max_relative_error: float | None = None
    max_epsilon: float | None = None

    def passes(self, row: Row) -> bool:
        limits = (("relative_error", self.max_relative_error), ("epsilon", self.max_epsilon))
        return (
            row["outcome"] == "valid"
            and row["grade"] <= self.least_grade
            and all(most is None or row[name] <= most for name, most in limits)
        )


def unsolved_row(event: Event | None, outcome: str, reason: str) -> Row:
    known = (event.id, iso_time(event.time), event.magnitude) if event else ()
    return dict(zip(COLUMNS, known)) | {"outcome": outcome, "reason": reason}


def solved_row(s: Solution) -> Row:
    row = unsolved_row(s.event, s.status, " ".join(s.reasons)) | {"mw_valid": s.mw_valid}
    row["fixed"] = " ".join(s.fixed)
    if s.uncertainty:
        numbers = {
            name: getattr(s, name)
            for name in ("mw", "depth_km", "variance_reduction", "score", "epsilon")
        }
        numbers["relative_error"] = s.uncertainty.relative_error
        row |= {name: round(value, 4) for name, value in numbers.items()} | {"grade": s.grade}
    return row


class Outcomes:
    def __init__(self, output: Path) -> None:
        self._path = output / "batch.sqlite"

    def earlier(self, event_ids: Sequence[str]) -> dict[str, tuple[str, Row]]:
        """The fingerprint and the row of each of a few events that has them."""
        with transaction(self._path, _SCHEMA, FORMAT_VERSION, write=False) as table:
            query = f"SELECT * FROM outcomes WHERE id IN ({','.join('?' * len(event_ids))})"
            found = table.execute(query, event_ids).fetchall()
        return {name: (fingerprint, json.loads(row)) for name, fingerprint, row in found}

    def keep(self, outcomes: Iterable[tuple[str, str, Row]]) -> None:
        """Each is an event's ID, its fingerprint and its row."""
        values = ((name, fingerprint, json.dumps(row)) for name, fingerprint, row in outcomes)
        with transaction(self._path, _SCHEMA, FORMAT_VERSION) as table:
            table.executemany("REPLACE INTO outcomes VALUES (?, ?, ?)", values)


def write_table(path: Path, columns: Iterable[str], rows: Iterable[Row]) -> None:
    names = list(columns)
    lines = (csv_line(row.get(name) for name in names) for row in rows)
    write_atomic(path, chain([csv_line(names)], lines))
