"""Tables whose columns are kept apart by spaces alone, so that a cell is known by its place."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import or_

from greens.text import to_number

_UNIT = r"[(\[].*|km|m|deg|utc|UTC|local|\u00b0.?"

_INK = bytes(ord("0" if code == ord(" ") else "1") for code in range(256))


def heading_words(line: str) -> list[str]:
    """A unit belongs to the word before it."""
    words: list[str] = []
    for word in re.findall(r"[(\[][^)\]]*[)\]]|\S+", line):
        if words and re.fullmatch(_UNIT, word):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


@dataclass
class _Field:
    start: int
    end: int
    heading: str
    filled: bool


def aligned_columns(
    heading: str, lines: list[str], is_known: Callable[[str], bool]
) -> list[slice] | None:
    """Where each column lies, if blank gutters run through the heading and every row."""
    if not any("  " in line.strip() for line in (heading, *lines)):
        return None
    filled = reduce(or_, map(_inked, lines), 0)
    inked = f"{filled | _inked(heading):b}"[::-1]
    fields: list[_Field] = []
    for start, end in (run.span() for run in re.finditer("1+", inked)):
        one = _Field(start, end, heading[start:end].strip(), bool(filled % (1 << end) >> start))
        if fields and _continues(fields[-1], one, heading, is_known):
            last = fields[-1]
            text = heading[last.start : end].strip()
            fields[-1] = _Field(last.start, end, text, last.filled or one.filled)
        else:
            fields.append(one)
    columns = [slice(one.start, one.end) for one in fields]
    for one, column in zip(fields, columns):
        cells = [line[column].split() for line in lines]
        if one.heading:
            known = sum(map(is_known, heading_words(one.heading)))
            if known > 1 and not is_known(one.heading):
                return None
            if one is not fields[-1] and any(map(_holds_two_numbers, cells)):
                return None
        elif one is not fields[0] and any(to_number("".join(c)) is not None for c in cells):
            return None
    return columns


def _inked(line: str) -> int:
    """Bit i is set if column i is not blank."""
    return int(b"0" + line[::-1].encode("ascii", "replace").translate(_INK), 2)


def _continues(last: _Field, one: _Field, heading: str, is_known: Callable[[str], bool]) -> bool:
    """Whether a gutter is only the space between two words of a heading, or of a cell."""
    if not one.heading:
        return one.start - last.end == 1
    if not last.heading or "  " in heading[last.start : one.end].strip():
        return False
    if re.fullmatch(_UNIT, one.heading):
        return True
    lone_word = any(not part.filled and not is_known(part.heading) for part in (last, one))
    return lone_word or (not is_known(last.heading) and is_known(f"{last.heading} {one.heading}"))


def _holds_two_numbers(words: list[str]) -> bool:
    return any(None not in (to_number(a), to_number(b)) for a, b in pairwise(words))
