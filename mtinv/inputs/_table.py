"""Tables as people and spreadsheets save them, read by the names of their columns."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from greens.text import COMMENT, fold, grouping_fault, grouping_mark, to_number
from mtinv.base import InputError
from mtinv.inputs._aligned import aligned_columns, heading_words

T = TypeVar("T")
_Cells = tuple[int, list[str], str | None]  # a line's number, its cells and its fault

MAX_ROWS = 2_000_000
_HEADER_WITHIN_LINES = 100
_BLANKS = {"", "-", "--", "-.-", "na", "n/a", "#n/a", "nan", "null", "none"}
_RULE = re.compile(r"[-=_+|: \t]*|```\w*")


class NoHeadingError(InputError):
    """``found`` has the names in the line that came nearest to being the heading."""

    def __init__(self, message: str, found: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.found = set(found)


@dataclass(frozen=True)
class Row:
    """Cells by the name of their column. ``fault`` is set if they do not match the heading."""

    line: int
    written: list[str]
    places: dict[str, int]
    fault: str | None = None
    grouping: str | None = None  # the mark that is not the table's decimal one

    def cell(self, name: str) -> str:
        """Whether or not the row is usable."""
        at = self.places.get(name, len(self.written))
        return self.written[at] if at < len(self.written) else ""

    def text(self, name: str) -> str:
        if self.fault:
            raise InputError(self.fault)
        return self.cell(name)

    def optional(self, name: str, part: str = "") -> float | None:
        """The number in a cell, or in a part of it."""
        cell = part or self.text(name)
        if cell.lower() in _BLANKS:
            return None
        value = to_number(cell)
        if value is None:
            raise InputError(f"{name} {cell!r} is not a number")
        if fault := grouping_fault(cell, self.grouping):
            raise InputError(f"{name} {fault}")
        return value

    def number(self, name: str, part: str = "") -> float:
        value = self.optional(name, part)
        if value is None:
            raise InputError(f"{name} is missing")
        return value


@dataclass(frozen=True)
class Table:
    written: list[str]  # the headings
    places: dict[str, int]
    rows: list[Row]

    def heading(self, name: str) -> str:
        return self.written[self.places[name]] if name in self.places else ""

    @cached_property
    def headings(self) -> dict[str, str]:
        """Each name's heading, folded."""
        return {name: fold(self.heading(name)) for name in self.places}

    @cached_property
    def unread(self) -> dict[int, str]:
        """The headings, by place, of the other columns that hold anything."""
        return {
            at: heading or f"column {at + 1}"
            for at, heading in enumerate(self.written)
            if at not in self.places.values()
            and any(at < len(row.written) and row.written[at] for row in self.rows)
        }

    def with_column(self, name: str, at: int) -> "Table":
        places = self.places | {name: at}
        return Table(self.written, places, [replace(row, places=places) for row in self.rows])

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
            heading = _heading(line, delimiter)
            found = _places(heading, columns).keys()
            if required <= found:
                table = _table(lines, at, delimiter, columns)
                if required <= (found := table.places.keys()):
                    return table
            nearest = max(nearest, set(found), key=len)
    missing = ", ".join(sorted(required - nearest))
    raise NoHeadingError(f"{source}: no heading row names the columns {missing}", nearest)


def _heading(line: str, delimiter: str) -> list[str]:
    bare = line.lstrip("# ")
    return heading_words(bare) if delimiter == " " else [c.strip() for c in _split(bare, delimiter)]


def _table(lines: list[str], at: int, delimiter: str, columns: dict[str, str]) -> Table:
    heading = _heading(lines[at], delimiter)
    if delimiter == " ":
        heading, cells = _spaced(lines, at, heading, columns)
    else:
        cells = list(_delimited(lines, at + 1, delimiter, heading))
    folded = [fold(one) for one in heading]
    cells = [
        (number, row, fault)
        for number, row, fault in cells
        if any(row) and not (fold(row[0]) == folded[0] and [fold(c) for c in row] == folded)
    ]
    if cells and _are_units(cells[0][1]):
        units = cells.pop(0)[1] + [""] * len(heading)
        heading = [
            one
            if re.search(f"(^|[^a-z]){fold(unit)}[^a-z]*$", one.lower()) or not fold(unit)
            else f"{one} {unit}"
            for one, unit in zip(heading, units)
        ]
    places = _places(heading, columns)
    known = (row[i] for _, row, _ in cells[:1000] for i in places.values() if i < len(row))
    mark = grouping_mark(known)
    unnamed = [i for i, one in enumerate(heading) if i and not one]
    rows = [
        Row(number, row, places, fault or _strayed(row, unnamed, places), mark)
        for number, row, fault in cells
    ]
    return Table(heading, places, rows)


def _are_units(cells: list[str]) -> bool:
    units = "|km|m|meters|metros|s|(deg(rees?)?|grados|o)?[nsew]?|utc|local|[ymda]{6,8}|hhmmss+"
    return any(map(fold, cells)) and all(re.fullmatch(units, fold(cell)) for cell in cells)


def _strayed(row: list[str], unnamed: list[int], places: dict[str, int]) -> str | None:
    """Tabs that are doubled to line a table up put values beside their columns."""
    for at in unnamed:
        is_number = at < len(row) and to_number(row[at]) is not None
        if is_number and not all(i < len(row) and row[i] for i in places.values()):
            return f"{row[at]!r} stands under no heading, and a named column is blank"
    return None


def _is_row(line: str) -> bool:
    return not (_RULE.fullmatch(line) or COMMENT.match(line.lstrip()))


def _spaced(
    lines: list[str], at: int, words: list[str], columns: dict[str, str]
) -> tuple[list[str], list[_Cells]]:
    """By their places if the columns are lined up. Otherwise a row needs a word for each."""
    title = re.sub(r"^[# ]+", lambda marks: " " * len(marks[0]), lines[at]).expandtabs()
    body = {
        number: line.expandtabs().rstrip()
        for number, line in enumerate(lines[at + 1 :], at + 2)
        if line and _is_row(line)
    }
    spans = aligned_columns(title, [*body.values()], lambda text: bool(_places([text], columns)))
    if spans:
        rows: list[_Cells] = [(n, [x[s].strip() for s in spans], None) for n, x in body.items()]
        return [title[span].strip() for span in spans], rows
    rows = []
    for number, line in body.items():
        cells, fault = line.split(), None
        if len(cells) != len(words):
            fault = (
                f"{len(cells)} words under {len(words)} headings, so its columns cannot be told "
                "apart; line them up, or separate them with commas"
            )
        rows.append((number, cells, fault))
    return words, rows


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    if delimiter == "|":  # FDSN text has no quoting, but a spreadsheet may add it
        return [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in line.split("|")]
    try:
        return next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _places(heading: list[str], columns: dict[str, str]) -> dict[str, int]:
    places, folded = {}, [fold(one) for one in heading]
    for name, pattern in columns.items():
        found = (
            i for form in pattern.split() for i, h in enumerate(folded) if re.fullmatch(form, h)
        )
        if (place := next(found, None)) is not None:
            places[name] = place
    return places


def _delimited(lines: list[str], at: int, delimiter: str, heading: list[str]) -> Iterator[_Cells]:
    while at < len(lines):
        line, first = lines[at], at
        at += 1
        if not line:
            continue
        # A quoted cell may hold line breaks. A stray quote must not swallow the rows after it.
        if line.count('"') % 2 and len(_split(line, delimiter)) <= len(heading):
            for last in range(at, min(at + 5, len(lines))):
                if lines[last].count('"') % 2:
                    joined = "\n".join(lines[first : last + 1])
                    if len(_split(joined, delimiter)) == len(heading):
                        line, at = joined, last + 1
                    break
        cells = [cell.strip() for cell in _split(line, delimiter)]
        fault = None
        if any(cells[len(heading) :]):
            fault = f"{len(cells)} cells under {len(heading)} headings (an unquoted {delimiter!r}?)"
        if _is_row(line):
            yield first + 1, cells, fault
