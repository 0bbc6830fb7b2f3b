"""Tables as people and spreadsheets save them, read by the names of their columns."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from greens.text import COMMENT, fold, grouping_fault, grouping_mark, to_number
from mtinv.base import InputError

T = TypeVar("T")

MAX_ROWS = 2_000_000
_HEADER_WITHIN_LINES = 100
_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass(frozen=True)
class Row:
    """Cells by the name of their column. ``fault`` is set if they do not match the heading."""

    line: int
    cells: dict[str, str]
    fault: str | None = None
    grouping: str | None = None  # the mark that is not the table's decimal one

    def text(self, name: str) -> str:
        if self.fault:
            raise InputError(self.fault)
        return self.cells.get(name, "")

    def optional(self, name: str) -> float | None:
        cell = self.text(name)
        if cell.lower() in _BLANKS:
            return None
        value = to_number(cell)
        if value is None:
            raise InputError(f"{name} {cell!r} is not a number")
        if fault := grouping_fault(cell, self.grouping):
            raise InputError(f"{name} {fault}")
        return value

    def number(self, name: str) -> float:
        value = self.optional(name)
        if value is None:
            raise InputError(f"{name} is missing")
        return value


@dataclass(frozen=True)
class Table:
    headings: dict[str, str]  # each name's heading in the file, folded
    rows: list[Row]

    def each(self, convert: Callable[[Row], T], source: object) -> list[T]:
        """Convert every row, and name the line of the first that cannot be."""
        values = []
        for row in self.rows:
            try:
                values.append(convert(row))
            except InputError as error:
                raise InputError(f"{source}, line {row.line}: {error}") from None
        return values


def read_table(text: str, columns: dict[str, str], required: set[str], source: object) -> Table:
    """``columns`` gives each name the pattern of its headings, the preferred ones first."""
    lines = text.split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{source}: more than {MAX_ROWS:,} rows")
    nearest: set[str] = set()
    for at, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in ";|\t, ":
            heading = [fold(cell) for cell in _split(line.lstrip("# "), delimiter)]
            places = _places(heading, columns)
            if required <= places.keys():
                rows = list(_rows(lines, at + 1, delimiter, heading, places))
                mark = grouping_mark(cell for row in rows[:1000] for cell in row.cells.values())
                rows = [replace(row, grouping=mark) for row in rows]
                return Table({name: heading[i] for name, i in places.items()}, rows)
            nearest = max(nearest, set(places), key=len)
    missing = ", ".join(sorted(required - nearest))
    raise InputError(f"{source}: no heading row names the columns {missing}")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    if delimiter == "|":  # FDSN text has no quoting, but a spreadsheet may add it
        return [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in line.split("|")]
    try:
        return next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _places(heading: list[str], columns: dict[str, str]) -> dict[str, int]:
    places = {}
    for name, pattern in columns.items():
        found = (
            i for form in pattern.split() for i, h in enumerate(heading) if re.fullmatch(form, h)
        )
        if (place := next(found, None)) is not None:
            places[name] = place
    return places


def _rows(
    lines: list[str], at: int, delimiter: str, heading: list[str], places: dict[str, int]
) -> Iterator[Row]:
    while at < len(lines):
        line, first = lines[at], at
        at += 1
        # A quoted cell may hold line breaks. A stray quote must not swallow the rows after it.
        if line.count('"') % 2 and len(_split(line, delimiter)) <= len(heading):
            for last in range(at, min(at + 5, len(lines))):
                if lines[last].count('"') % 2:
                    joined = "\n".join(lines[first : last + 1])
                    if len(_split(joined, delimiter)) == len(heading):
                        line, at = joined, last + 1
                    break
        cells = [cell.strip() for cell in _split(line, delimiter)]
        if not any(cells) or COMMENT.match(line.lstrip()):
            continue
        if fold(cells[0]) == heading[0] and [fold(cell) for cell in cells] == heading:
            continue
        fault = None
        if any(cells[len(heading) :]):
            fault = f"{len(cells)} cells under {len(heading)} headings (an unquoted {delimiter!r}?)"
        yield Row(
            first + 1, {name: cells[i] for name, i in places.items() if i < len(cells)}, fault
        )
