"""Reads velocity models: plain columns, named columns, or CPS model96."""

import re
from pathlib import Path

from greens._errors import GreensError
from greens._model import MAX_LAYERS, VelocityModel, layer_fault
from greens.text import COMMENT, decode, fold, grouping_fault, grouping_mark, to_number

MAX_BYTES = 1_000_000
NOMINAL_QP, NOMINAL_QS = 600.0, 300.0

_UNITS = r"(kms|ms|km|m|kmsec|msec|gcm3|gcc|gmcc|kgm3)?"
_HEADINGS = {
    "thickness": r"h|thk|thick|(layer)?thickness|espesor|dz",
    "top": r"z|top|(top)?depth|depth(to)?top|ztop|prof|profundidad|techo",
    "vp": r"vp|alpha|pvel(ocity)?|velp",
    "vs": r"vs|beta|svel(ocity)?|vels",
    "density": r"rho|dens|density|densidad",
    "qp": r"qp|qa|qalpha",
    "qs": r"qs|qb|qbeta",
}
_PLAIN_ORDER = ("thickness", "vp", "vs", "density", "qp", "qs")

Row = dict[str, float]


def read_model(path: str | Path) -> VelocityModel:
    """Read a velocity model from a text file.

    Parameters
    ----------
    path : str or path
        Plain or named columns, or CPS's model96.

    Returns
    -------
    VelocityModel
        Its ``notes`` say what was filled in or converted.
    """
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise GreensError(f"{path}: over {MAX_BYTES:,} bytes, too large for a velocity model")
        lines = decode(path.read_bytes()).split("\n")
    except OSError as error:
        raise GreensError(f"{path}: cannot read the model: {error.strerror}") from error
    try:
        rows = _rows(lines)
        notes = _convert_units(rows, lines) + _fill(rows)
        return VelocityModel(_layers(rows), path.stem, tuple(notes))
    except GreensError as error:
        raise GreensError(f"{path}: {error}") from None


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


def _names(cells: list[str]) -> list[str] | None:
    """The quantity in each column, if the cells are a heading."""
    names = [
        next((k for k, form in _HEADINGS.items() if re.fullmatch(f"({form}){_UNITS}", word)), "")
        for word in map(fold, cells)
    ]
    return names if {"vp", "vs"} <= set(names) and {"thickness", "top"} & set(names) else None


def _model96_header_lines(lines: list[str]) -> int:
    """How many lines precede the column heading of a model96 file; 0 for any other file."""
    first = next((i for i, line in enumerate(lines) if line.strip()), 0)
    if not re.match(r"\s*MODEL\.\d", lines[first], re.IGNORECASE):
        return 0
    wanted = {"ISOTROPIC": "ANISOTROPIC|TRANSVERSE", "FLAT EARTH": "SPHERICAL"}
    header = [(i, line) for i, line in enumerate(lines[first : first + 24], first)]
    end = next((i for i, line in header if _names(_cells(line))), first + 11)
    for i, line in header[2 : end - first]:
        for supported, other in wanted.items():
            if re.search(other, line, re.IGNORECASE):
                raise GreensError(f"line {i + 1}: only {supported} models are supported")
    return end


def _rows(lines: list[str]) -> dict[int, Row]:
    """The numbers of each layer, by line number."""
    skipped = _model96_header_lines(lines)
    names: list[str] | None = None
    rows: dict[int, Row] = {}
    parsed = [_cells_and_comment(line) for line in lines]
    mark = grouping_mark(cell for cells, _ in parsed for cell in cells)
    for number, (cells, comment) in enumerate(parsed[skipped:], skipped + 1):
        numeric = sum(to_number(cell) is not None for cell in cells)
        if not rows and 2 * numeric < max(len(cells), 1):
            # A comment is a heading only if it is nothing else: prose may mention Vp and Vs.
            found = _names(cells or _cells(comment))
            if found and (cells or found.count("") <= 1):
                names = found
        elif cells:
            rows[number] = _row(cells, names, number, mark)
        if len(rows) > MAX_LAYERS:
            raise GreensError(f"more than {MAX_LAYERS} layers")
    if not rows:
        raise GreensError(
            "no layers found; give thickness, Vp, Vs, density, Qp and Qs on each line"
        )
    first = next(iter(rows.values()))
    for number, row in rows.items():
        if names is None and len(row) != len(first):
            raise GreensError(f"line {number}: {len(row)} columns, but the first has {len(first)}")
    return rows


def _row(cells: list[str], names: list[str] | None, number: int, mark: str | None) -> Row:
    if names is None and len(cells) not in (3, 4, 6):
        raise GreensError(
            f"line {number}: {len(cells)} columns and no heading; give thickness, Vp, Vs, "
            "then density, then Qp and Qs, or name the columns"
        )
    if names is not None and len(cells) > len(names):
        raise GreensError(f"line {number}: {len(cells)} values under {len(names)} headings")
    row = {}
    for name, cell in zip(names or _PLAIN_ORDER, cells):
        if name and cell:
            value = to_number(cell)
            if value is None:
                raise GreensError(f"line {number}: {name} {cell!r} is not a number")
            if fault := grouping_fault(cell, mark):
                raise GreensError(f"line {number}: {name} {fault}")
            row[name] = value
    if not {"vp", "vs"} <= row.keys() or not {"thickness", "top"} & row.keys():
        raise GreensError(f"line {number}: a layer needs its thickness or top depth, Vp and Vs")
    return row


def _convert_units(rows: dict[int, Row], lines: list[str]) -> list[str]:
    """Bring SI values to km, km/s and g/cm3, in place."""

    def values(*names: str) -> list[float]:
        return [row[name] for row in rows.values() for name in names if name in row]

    def divide(*names: str) -> None:
        for row in rows.values():
            row.update({name: row[name] / 1000 for name in names if name in row})

    notes = []
    heading = "\n".join(lines[: min(rows) - 1]).lower()
    length = rf"\b({_HEADINGS['thickness']}|{_HEADINGS['top']})[ _]*[(\[_]"
    in_metres = bool(re.search(length + r"m\b", heading))
    if min(values("vp")) > 100:
        divide("vp", "vs")
        notes.append("Velocities were converted from m/s.")
        # No crustal model has a layer over 300 km thick and none under 50.
        lengths = [value for value in values("thickness", "top") if value > 0]
        if lengths and not re.search(length + r"km\b", heading):
            in_metres = in_metres or max(lengths) > 1000 or min(lengths) >= 300
            if not in_metres and min(lengths) >= 50:
                raise GreensError(
                    "velocities are in m/s, and the thicknesses could be m or km; "
                    "head the column thickness_m or thickness_km"
                )
    if in_metres:
        divide("thickness", "top")
        notes.append("Thicknesses were converted from m.")
    if min(values("density"), default=0) > 100:
        divide("density")
        notes.append("Densities were converted from kg/m3.")
    return notes


def _fill(rows: dict[int, Row]) -> list[str]:
    """Supply the density and Q that the file leaves out, in place."""
    notes = {}
    for row in rows.values():
        if "density" not in row:
            vp = row["vp"]
            fit = vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + vp * 0.000106))))
            row["density"] = round(max(fit, 1.5), 2)
            notes["density"] = "Density was filled in from Vp by the Nafe-Drake curve."
        if "qp" not in row and "qs" not in row:
            row.update(qp=NOMINAL_QP, qs=NOMINAL_QS)
            notes["q"] = f"Q was filled in: Qp {NOMINAL_QP:g}, Qs {NOMINAL_QS:g}."
        elif "qp" not in row or "qs" not in row:
            qs = row["qs"] if "qs" in row else row["qp"] / 2
            row.update(qp=2 * qs, qs=qs)
            notes["ratio"] = "The missing Q was filled in by Qp = 2 Qs."
    return list(notes.values())


def _layers(rows: dict[int, Row]) -> tuple[tuple[float, ...], ...]:
    numbers = list(rows)
    if not all("thickness" in row for row in rows.values()):
        for number, row in rows.items():
            if "top" not in row:
                raise GreensError(f"line {number}: the thickness or top depth is missing")
        if rows[numbers[0]]["top"] != 0:
            raise GreensError(f"line {numbers[0]}: the first layer's top must be at depth 0")
        for above, below in zip(numbers, [*numbers[1:], None]):
            gap = 0 if below is None else round(rows[below]["top"] - rows[above]["top"], 9)
            if below is not None and gap <= 0:
                raise GreensError(f"line {below}: top depths must increase")
            rows[above]["thickness"] = gap
    layers = []
    for number, row in rows.items():
        layer = tuple(row[name] for name in _PLAIN_ORDER)
        if fault := layer_fault(layer, number == numbers[-1]):
            if number == numbers[0] and layer[0] == 0:
                fault += "; if the column holds top depths, head the columns 'depth vp vs ...'"
            raise GreensError(f"line {number}: {fault}")
        layers.append(layer)
    return tuple(layers)
