"""Reads velocity models: plain columns, named columns, fk's columns, or CPS model96.

The files of other programs are read in `_model_forms`.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from greens._errors import GreensError
from greens._model import MAX_LAYERS, VelocityModel
from greens._model_forms import read_other_form
from greens._model_values import HEADINGS, PLAIN_ORDER, Row, layers_of
from greens.text import COMMENT, decode, fold, grouping_fault, grouping_mark, to_number

MAX_BYTES = 1_000_000

_UNITS = r"(kms1?|ms1?|km|m|kmsec|msec|gcm3|gcc|gmcc|kgm3)?"
_OF_NO_USE = re.compile(r"layer|capa|no?|name|nombre|")
_ENDLESS = re.compile(r"inf(inity)?|\u221e|half-?space", re.IGNORECASE)
_MODEL96_USUAL = {"etap": 0, "etas": 0, "frefp": 1, "frefs": 1}

Lines = dict[int, list[str]]  # the cells of each layer, by line number


def read_model(path: str | Path) -> VelocityModel:
    """Read a velocity model from a text file.

    Parameters
    ----------
    path : str or path
        Plain or named columns, or a file of CPS, ISOLA, Gisola, VELEST, NonLinLoc or TauP.

    Returns
    -------
    VelocityModel
        Its ``notes`` say what was filled in or converted.
    """
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise GreensError(f"{path}: over {MAX_BYTES:,} bytes, too large for a velocity model")
        text = decode(path.read_bytes())
    except OSError as error:
        raise GreensError(f"{path}: cannot read the model: {error.strerror}") from error
    try:
        return _parsed(text, path.stem, path.suffix)
    except GreensError as error:
        raise GreensError(f"{path}: {error}") from None


def parse_model(text: str, name: str = "custom") -> VelocityModel:
    """Read a velocity model from text, in any form that `read_model` takes.

    Parameters
    ----------
    text : str
    name : str, optional

    Returns
    -------
    VelocityModel

    Examples
    --------
    >>> parse_model("30 6.1 3.5\\n0 8.0 4.5").layers[0]
    (30.0, 6.1, 3.5, 2.74, 600.0, 300.0)
    """
    return _parsed(text, name, "")


def _parsed(text: str, name: str, suffix: str) -> VelocityModel:
    lines = text.replace("\r", "").split("\n")
    skipped = _model96_header_lines(lines)
    if not skipped and (found := read_other_form(lines, suffix)):
        (rows, notes), heading = found, ""
    else:
        by_line, notes = _rows(lines, skipped)
        rows, heading = list(by_line.items()), "\n".join(lines[: min(by_line) - 1])
    layers, more = layers_of(rows, heading, is_model96=bool(skipped))
    return VelocityModel(layers, name, (*notes, *more))


def _cells(line: str) -> list[str]:
    line = line.strip()
    if ";" in line:
        cells = line.split(";")
    elif '","' in line:
        cells = re.findall(r'"[^"]*"|[^,]+', line)
    elif "," in line and not all(to_number(word) is not None for word in line.split()):
        cells = line.split(",")
    else:
        cells = re.sub(r"\s+([(\[])", r"\1", line).split()
    cells = [cell.strip().strip('"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cells_and_comment(line: str) -> tuple[list[str], str]:
    """The comment is given only if it starts the line, where it may be a heading."""
    content, *comment = COMMENT.split(line, maxsplit=1)
    return _cells(content), "" if content else "".join(comment)


def _quantities(cells: list[str]) -> list[str]:
    return [
        next((k for k, form in HEADINGS.items() if re.fullmatch(f"({form}){_UNITS}", word)), "")
        for word in map(fold, cells)
    ]


def _is_enough(names: Iterable[str]) -> bool:
    known = set(names)
    return len({"vp", "vs", "ratio"} & known) > 1 and bool({"thickness", "top", "bottom"} & known)


def _model96_header_lines(lines: list[str]) -> int:
    """How many lines precede the column heading of a model96 file; 0 for any other file."""
    first = next((i for i, line in enumerate(lines) if line.strip()), 0)
    if not re.match(r"\s*MODEL\.\d", lines[first], re.IGNORECASE):
        return 0
    wanted = {"ISOTROPIC": "ANISOTROPIC|TRANSVERSE", "FLAT EARTH": "SPHERICAL"}
    header = [(i, line) for i, line in enumerate(lines[first : first + 24], first)]
    end = next((i for i, line in header if _is_enough(_quantities(_cells(line)))), first + 11)
    for i, line in header[2 : end - first]:
        for supported, other in wanted.items():
            if re.search(other, line, re.IGNORECASE):
                raise GreensError(f"line {i + 1}: only {supported} models are supported")
    return end


def _rows(lines: list[str], skipped: int) -> tuple[dict[int, Row], list[str]]:
    """The numbers of each layer, by line number, and notes on how the columns were read."""
    above: list[tuple[int, list[str], bool]] = []  # with whether it is a comment
    body: Lines = {}
    for number, line in enumerate(lines[skipped:], skipped + 1):
        cells, comment = _cells_and_comment(line)
        if not body and 2 * sum(to_number(cell) is not None for cell in cells) < max(len(cells), 1):
            above.append((number, cells or _cells(comment), not cells))
        elif cells:
            body[number] = cells
        if len(body) > MAX_LAYERS:
            raise GreensError(f"more than {MAX_LAYERS} layers")
    if not body:
        raise GreensError(
            "no layers found; give thickness, Vp, Vs, density, Qp and Qs on each line"
        )
    heading = _heading(above, max(map(len, body.values())))
    names, notes = (_quantities(heading), _unread(heading, body)) if heading else _plain(body)
    mark = grouping_mark(cell for cells in body.values() for cell in cells)
    return {number: _row(cells, names, number, mark) for number, cells in body.items()}, notes


def _heading(above: list[tuple[int, list[str], bool]], width: int) -> list[str]:
    """A comment is a heading only if it is nothing else: prose may mention Vp and Vs."""
    for _, cells, is_comment in reversed(above):
        names = _quantities(cells)
        if _is_enough(names) and (not is_comment or names.count("") <= 1 or len(cells) == width):
            if twice := [name for name in names if name and names.count(name) > 1]:
                raise GreensError(f"the heading {' '.join(cells)!r} names {twice[0]} twice")
            return cells
    for number, cells, is_comment in above:
        known = sum(map(bool, _quantities(cells)))
        if known > is_comment and (len(cells) == width or 2 * known >= len(cells) > 2):
            raise GreensError(
                f"line {number}: the heading {' '.join(cells)!r} is not understood; name the "
                "columns thickness (or depth), vp, vs (or vp/vs), density, qp and qs"
            )
    return []


def _unread(heading: list[str], body: Lines) -> list[str]:
    def matters(at: int, word: str) -> bool:
        values = {to_number(cells[at]) for cells in body.values() if at < len(cells)}
        return not _OF_NO_USE.fullmatch(word) and bool(values - {_MODEL96_USUAL.get(word)})

    unread = [
        cell
        for at, (cell, name) in enumerate(zip(heading, _quantities(heading)))
        if not name and matters(at, fold(cell))
    ]
    return [f"These columns were not read: {', '.join(unread)}."] * bool(unread)


def _plain(body: Lines) -> tuple[list[str], list[str]]:
    """The columns of a file with no heading: ours, or fk's where Vs comes before Vp."""
    first, width = min(body), len(body[min(body)])
    for number, cells in body.items():
        if len(cells) != width:
            raise GreensError(f"line {number}: {len(cells)} columns, but the first has {width}")
    columns = [[to_number(cell) or 0 for cell in column] for column in zip(*body.values())]
    if width > 2 and all(1.45 <= value <= 2.1 for value in columns[2]):
        raise GreensError(
            "the third column could be Vs or Vp/Vs; head the columns, as in 'thickness vp vp/vs'"
        )
    if 3 <= width <= 6 and all(0 <= a < b for a, b in zip(*columns[1:3])):
        has_density = width > 3 and not all(20 < value < 1000 for value in columns[3])
        names = ["thickness", "vs", "vp", *["density"] * has_density, "qs", "qp"][:width]
        named = dict(zip(names, columns))
        if len(names) == width and all(
            s <= p for s, p in zip(named.get("qs", ()), named.get("qp", ()))
        ):
            return names, [f"The columns were read in fk's order: {', '.join(names)}."]
    if width not in (3, 4, 6):
        raise GreensError(
            f"line {first}: {width} columns and no heading; give thickness, Vp, Vs, "
            "then density, then Qp and Qs, or name the columns"
        )
    like_depths = len(body) > 2 and all(a < b for a, b in pairwise(columns[0]))
    doubt = "The first column was read as thickness; if it holds depths, give it a heading."
    return list(PLAIN_ORDER[:width]), [doubt] * like_depths


def _row(cells: list[str], names: list[str], number: int, mark: str | None) -> Row:
    if len(cells) > len(names):
        raise GreensError(f"line {number}: {len(cells)} values under {len(names)} headings")
    row = {}
    for name, cell in zip(names, cells):
        if name and cell:
            value = to_number(cell)
            if value is None and name in ("thickness", "bottom") and _ENDLESS.fullmatch(cell):
                value = 0
            if value is None:
                raise GreensError(f"line {number}: {name} {cell!r} is not a number")
            if fault := grouping_fault(cell, mark):
                raise GreensError(f"line {number}: {name} {fault}")
            row[name] = value
    if not _is_enough(row):
        raise GreensError(f"line {number}: a layer needs its thickness or top depth, Vp and Vs")
    return row
