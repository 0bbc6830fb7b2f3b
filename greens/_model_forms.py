"""The model files of other programs, as rows of layers: ISOLA, VELEST, NonLinLoc and TauP.

Each reader returns None for a file that is not in its form.
"""

import math
import re
from collections.abc import Callable
from itertools import pairwise

from greens._errors import GreensError
from greens._model_values import Row
from greens.text import COMMENT, to_number

# Rows with the number of the line that each came from, and notes on how they were read.
Reading = tuple[list[tuple[int, Row]], list[str]]
_Point = tuple[int, Row]  # the values at one depth of a profile

# A flat earth stands for the sphere only in the upper mantle, and no earthquake is deeper.
DEEPEST_KM = 700.0
# A gradient is cut into layers whose speeds differ by no more than this share.
_LARGEST_STEP = 0.02
_PROFILE_COLUMNS = ("top", "vp", "vs", "density", "qp", "qs")
_USUAL_VP_OVER_VS = 1.73
_DISCONTINUITY = re.compile(r"[a-z][a-z0-9 _-]*", re.IGNORECASE)


def read_other_form(lines: list[str], suffix: str) -> Reading | None:
    """Read a file of another program. ``suffix`` tells TauP's two forms from plain columns."""
    readers: tuple[Callable[[list[str]], Reading | None], ...] = (_isola, _nonlinloc, _velest)
    found = next(filter(None, (reader(lines) for reader in readers)), None)
    return found or _taup(lines, suffix.lower())


def _numbers(line: str) -> list[float]:
    """Return the numbers with which a line begins."""
    numbers = []
    for word in COMMENT.split(line)[0].split():
        if (number := to_number(word)) is None:
            break
        numbers.append(number)
    return numbers


def _isola(lines: list[str]) -> Reading | None:
    """Read ISOLA's and Gisola's table of tops, Vp, Vs, density, Qp and Qs."""
    heading = re.compile(r"depth\s+of\s+layer\s+top.*vp.*vs.*rho", re.IGNORECASE)
    start = next((at for at, line in enumerate(lines, 1) if heading.search(line)), None)
    if start is None:
        return None
    rows = []
    for number, line in enumerate(lines[start:], start + 1):
        if line.lstrip().startswith("**"):
            break
        if COMMENT.split(line)[0].strip():
            if len(values := _numbers(line)) != len(_PROFILE_COLUMNS):
                raise GreensError(f"line {number}: give the top, Vp, Vs, density, Qp and Qs")
            rows.append((number, dict(zip(_PROFILE_COLUMNS, values))))
    stated = re.search(r"number\s+of\s+layers\s+(\d+)", "\n".join(lines[:start]), re.IGNORECASE)
    if stated and int(stated[1]) != len(rows):
        raise GreensError(f"the file announces {stated[1]} layers, and holds {len(rows)}")
    return _from_the_surface(rows, [])


def _nonlinloc(lines: list[str]) -> Reading | None:
    """Read the LAYER statements: the top, then Vp, Vs and density, each with its gradient."""
    layers = []
    for number, line in enumerate(lines, 1):
        if statement := re.match(r"\s*LAYER\s+([-+.\d].*)", line):
            if len(values := _numbers(statement[1])) != 7:
                raise GreensError(
                    f"line {number}: a LAYER has its depth, then Vp, Vs and density, each "
                    "followed by its gradient"
                )
            layers.append((number, values))
    if not layers:
        return None
    # NonLinLoc does not use the density, so files repeat one number for it.
    has_density = len({values[5] for _, values in layers}) > 1
    columns = {"vp": 1, "vs": 3} | ({"density": 5} if has_density else {})

    def point(number: int, values: list[float], depth_km: float) -> _Point:
        below_km = depth_km - values[0]
        at_depth = {name: values[at] + below_km * values[at + 1] for name, at in columns.items()}
        return number, {"top": depth_km, **at_depth}

    points = []
    for (number, values), (_, below) in pairwise(layers):
        points += [point(number, values, values[0]), point(number, values, below[0])]
    number, last = layers[-1]
    rows, notes = _cut_into_layers([*points, point(number, last, last[0])])
    if any(last[2::2]):
        notes.append("The last layer's gradient was left out, since it has no bottom.")
    return _from_the_surface(rows, notes)


def _velest(lines: list[str]) -> Reading | None:
    """Read a title, then for P and for S a count and that many rows of speed, top and damping."""
    filled = [(at, _numbers(line)) for at, line in enumerate(lines, 1) if line.strip()]
    filled = [(at, values) for at, values in filled if not COMMENT.match(lines[at - 1].lstrip())]
    if filled and len(filled[0][1]) != 1:
        filled = filled[1:]
    if len(filled) < 2 or len(filled[0][1]) != 1 or len(filled[1][1]) != 3:
        return None
    is_named = re.search(r"vdamp|velocity\s+model|output\s+model", "\n".join(lines), re.IGNORECASE)
    if not is_named and sum(len(values) == 1 for _, values in filled) != 2:
        return None
    blocks: list[list[tuple[int, list[float]]]] = []
    while filled and len(blocks) < 2:
        (number, counts), *filled = filled
        count = int(counts[0]) if len(counts) == 1 else 0
        block, filled = filled[:count], filled[count:]
        if count < 1 or [len(values) for _, values in block] != [3] * count:
            raise GreensError(
                f"line {number}: VELEST's form has a count here, and then that many lines of "
                "velocity, top depth and damping"
            )
        for (_, above), (at, below) in pairwise(block):
            if below[1] <= above[1]:
                raise GreensError(f"line {at}: top depths must increase")
        blocks.append(block)
    rows = []
    for top in sorted({values[1] for block in blocks for _, values in block}):
        own = [[row for row in block if row[1][1] <= top] or block[:1] for block in blocks]
        speeds = dict(zip(("vp", "vs"), (above[-1][1][0] for above in own)))
        speeds.setdefault("vs", round(speeds["vp"] / _USUAL_VP_OVER_VS, 4))
        rows.append((own[0][-1][0], {"top": top, **speeds}))
    note = f"The file has no S velocities; Vp/Vs was taken as {_USUAL_VP_OVER_VS}."
    return _from_the_surface(rows, [note] * (len(blocks) == 1))


def _taup(lines: list[str], suffix: str) -> Reading | None:
    """Read a profile of depth, Vp, Vs, density, Qp and Qs, which is linear between its lines.

    A .tvel file begins with two titles, and a .nd file names its discontinuities. Under another
    name, a profile is known by starting at 0 and by giving some depth twice.
    """
    skipped = 2 if suffix == ".tvel" else 0
    content = {
        number: text
        for number, line in enumerate(lines[skipped:], skipped + 1)
        if (text := re.split(r"#|//", line)[0].strip())
    }
    values = {number: _numbers(text) for number, text in content.items()}
    if suffix not in (".nd", ".tvel"):
        depths = [own[0] for own in values.values() if len(own) > 2]
        titles = [text for number, text in content.items() if len(values[number]) < 3]
        is_profile = depths[:1] == [0] and depths == sorted(depths) != sorted(set(depths))
        has_heading = any(re.search(r"(?i)\bvp", text) for text in titles)
        if has_heading or not is_profile or depths[1] == 0:
            return None
        content = {number: text for number, text in content.items() if len(values[number]) > 2}
    points = []
    for number, text in content.items():
        if not _DISCONTINUITY.fullmatch(text):
            if not 3 <= len(values[number]) == len(text.split()) <= 6:
                raise GreensError(f"line {number}: give the depth, Vp, Vs, density, Qp and Qs")
            points.append((number, dict(zip(_PROFILE_COLUMNS, values[number]))))
    if not points:
        raise GreensError("no depths found; give the depth, Vp, Vs and density on each line")
    kept = [point for point in points if point[1]["top"] <= DEEPEST_KM]
    rows, notes = _cut_into_layers(kept)
    if len(kept) < len(points):
        notes.append(f"The profile was read down to {kept[-1][1]['top']:g} km, as a flat earth.")
    return _from_the_surface(rows, notes)


def _cut_into_layers(points: list[_Point]) -> Reading:
    """Return uniform layers for a profile that is linear between points. The last goes on down."""
    rows, has_gradients = [], False
    for (number, upper), (lower_number, lower) in pairwise(points):
        if lower["top"] < upper["top"]:
            raise GreensError(f"line {lower_number}: the depths must increase")
        if lower["top"] == upper["top"]:
            continue
        change = max(abs(lower[v] / upper[v] - 1) if upper[v] else 0 for v in ("vp", "vs"))
        count = min(max(math.ceil(change / _LARGEST_STEP), 1), 100)
        has_gradients |= change > 0
        for part in range(count):
            row = _between(upper, lower, (part + 0.5) / count)
            rows.append((number, row | {"top": _between(upper, lower, part / count)["top"]}))
    rows += points[-1:]
    note = f"Gradients were cut into uniform layers, in steps of at most {_LARGEST_STEP:.0%}."
    return rows, [note] * has_gradients


def _between(upper: Row, lower: Row, share: float) -> Row:
    return {
        name: round(value + share * (lower.get(name, value) - value), 4)
        for name, value in upper.items()
    }


def _from_the_surface(rows: list[tuple[int, Row]], notes: list[str]) -> Reading:
    """Drop what lies above depth 0, where locators' models hold the stations, and join equals."""
    if not rows:
        raise GreensError("no layers found under the heading")
    if rows[0][1]["top"] < 0:
        first = max(at for at, (_, row) in enumerate(rows) if row["top"] <= 0)
        rows = [(rows[first][0], rows[first][1] | {"top": 0.0}), *rows[first + 1 :]]
        notes = [*notes, "What lies above depth 0 was left out."]
    distinct = [
        below for above, below in pairwise(rows) if above[1] | {"top": 0} != below[1] | {"top": 0}
    ]
    return [rows[0], *distinct], notes
