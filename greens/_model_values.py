"""From the numbers of a model file to layers: other units and conventions, and what is left out."""

import re

from greens._errors import GreensError
from greens._model import layer_fault

NOMINAL_QP, NOMINAL_QS = 600.0, 300.0
NO_LOSS_Q = 1e5
SEA_WATER_G_CM3 = 1.03
HEADINGS = {
    "thickness": r"h|thk|thick|(layer)?thickness|espesor|grosor|dz",
    "top": r"z|top|(top)?depth|depth(to)?top|ztop|prof|profundidad|techo",
    "bottom": r"(depth|prof|profundidad|z)?(to)?(bot|bottom|base)(depth)?|muro",
    "vp": r"vp|alpha|p(wave)?(vel(ocity)?)?|vel(ocidad)?p",
    "vs": r"vs|beta|s(wave)?(vel(ocity)?)?|vel(ocidad)?s",
    "ratio": r"vpvs(ratio)?|kappa",
    "density": r"rho|dens|density|densidad",
    "qp": r"1?(qp|qa|qalpha)(1|inv)?",
    "qs": r"1?(qs|qb|qbeta|qmu)(1|inv)?",
}
PLAIN_ORDER = ("thickness", "vp", "vs", "density", "qp", "qs")
_LENGTHS = ("thickness", "top", "bottom")

Row = dict[str, float]


def layers_of(
    numbered: list[tuple[int, Row]], heading: str, is_model96: bool
) -> tuple[tuple[tuple[float, ...], ...], list[str]]:
    """Return the layers, with notes on what was converted or filled in.

    Each row comes with the number of its line, and ``heading`` is the text above the first.
    """
    for number, row in numbered:
        if not 1.2 <= row.get("ratio", 2) <= 20:
            raise GreensError(f"line {number}: no rock has a Vp/Vs of {row['ratio']:g}")
    rows = [row for _, row in numbered]
    notes = _convert_units(rows, heading.lower()) + _convert_q(rows, is_model96) + _fill(rows)
    if all(row["qp"] < row["qs"] for row in rows if row["vs"]):
        notes.append("Qp is below Qs in every layer; are the columns swapped?")
    _add_thicknesses(numbered)
    return _layers(numbered), notes


def _convert_q(rows: list[Row], is_model96: bool) -> list[str]:
    """No Q is below 1, so such a value is 1/Q. As in CPS, 0 then means no loss."""
    cells = [(row, name) for row in rows for name in ("qp", "qs") if name in row]
    notes = {}
    inverse = any(0 < row[name] < 1 for row, name in cells)
    for row, name in cells:
        if 0 < row[name] < 1:
            row[name] = float(f"{1 / row[name]:.6g}")
            notes["inverse"] = "Q was converted from 1/Q."
        elif row[name] == 0 and (inverse or is_model96):
            row[name] = NO_LOSS_Q
            notes["zero"] = f"A Q of 0 was taken for no attenuation: {NO_LOSS_Q:,.0f}."
    return list(notes.values())


def _nafe_drake(vp: float) -> float:
    return max(vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + vp * 0.000106)))), 1.5)


def _rock_fault(vp: float, vs: float, density: float, qp: float, qs: float) -> str | None:
    """The solver could take such a layer, but in a file it means that columns are misread."""
    if vs == 0:
        return None if 0.9 <= density <= 1.2 else f"water has no density of {density:g} g/cm3"
    excess = density - _nafe_drake(vp) if vp <= 8.5 else 0
    faults = (
        (vp < 1.3 * vs or (vp > 5 and vp > 2.6 * vs), f"Vp {vp:g} with Vs {vs:g} km/s"),
        (vp > 14, f"Vp {vp:g} km/s"),
        (
            not 0.9 <= density <= 6 or excess > 0.9 or (vp > 5 and excess < -0.9),
            f"a density of {density:g} g/cm3 with Vp {vp:g} km/s",
        ),
        (min(qp, qs) < 5, f"a Q of {min(qp, qs):g}"),
    )
    found = next((message for wrong, message in faults if wrong), None)
    return found and f"no rock has {found}; check the columns, or name them in a heading"


def _convert_units(rows: list[Row], heading: str) -> list[str]:
    """Bring SI values to km, km/s and g/cm3, in place."""

    def values(*names: str) -> list[float]:
        return [row[name] for row in rows for name in names if name in row]

    def divide(*names: str) -> None:
        for row in rows:
            row.update({name: row[name] / 1000 for name in names if name in row})

    notes = []
    length = rf"\b({'|'.join(HEADINGS[name] for name in _LENGTHS)}|depth_bottom)[ _]*[(\[_]"
    in_metres = bool(re.search(length + r"m\b", heading))
    if min(filter(None, values("vp", "vs")), default=0) > 40:
        divide("vp", "vs")
        notes.append("Velocities were converted from m/s.")
        # No crustal model has a layer over 300 km thick and none under 50.
        lengths = [value for value in values(*_LENGTHS) if value > 0]
        if lengths and not re.search(length + r"km\b", heading):
            in_metres = in_metres or max(lengths) > 1000 or min(lengths) >= 300
            if not in_metres and min(lengths) >= 50:
                raise GreensError(
                    "velocities are in m/s, and the thicknesses could be m or km; "
                    "head the column thickness_m or thickness_km"
                )
    if in_metres:
        divide(*_LENGTHS)
        notes.append("Thicknesses were converted from m.")
    if min(values("density"), default=0) > 100:
        divide("density")
        notes.append("Densities were converted from kg/m3.")
    return notes


def _fill(rows: list[Row]) -> list[str]:
    """Supply what the file leaves out, in place."""
    notes = {}
    for row in rows:
        if "vs" not in row:
            row["vs"] = round(row["vp"] / row["ratio"], 4)
            notes["vs"] = "Vs was worked out from Vp/Vs."
        elif "vp" not in row:
            row["vp"] = round(row["vs"] * row["ratio"], 4)
            notes["vp"] = "Vp was worked out from Vp/Vs."
        if row["vs"] == 0:
            row.setdefault("density", SEA_WATER_G_CM3)
            row["qp"] = row["qs"] = row.get("qp") or NO_LOSS_Q
            notes["water"] = "The top layer is water: stations stand on the sea floor."
        if "density" not in row:
            row["density"] = round(_nafe_drake(row["vp"]), 2)
            notes["density"] = "Density was filled in from Vp by the Nafe-Drake curve."
        if "qp" not in row and "qs" not in row:
            row.update(qp=NOMINAL_QP, qs=NOMINAL_QS)
            notes["q"] = f"Q was filled in: Qp {NOMINAL_QP:g}, Qs {NOMINAL_QS:g}."
        elif "qp" not in row or "qs" not in row:
            qs = row["qs"] if "qs" in row else row["qp"] / 2
            row.update(qp=2 * qs, qs=qs)
            notes["ratio"] = "The missing Q was filled in by Qp = 2 Qs."
    return list(notes.values())


def _add_thicknesses(numbered: list[tuple[int, Row]]) -> None:
    """Work them out from the tops or bottoms, in place."""
    rows = [row for _, row in numbered]
    if all("bottom" in row and "thickness" not in row for row in rows[:-1]):
        for row, top in zip(rows, [0.0, *(row.get("bottom", 0) for row in rows)]):
            if "thickness" not in row and row.setdefault("top", top) != top:
                raise GreensError(f"the top at {row['top']:g} km is not the bottom above it")
    if all("thickness" in row for row in rows):
        return
    for number, row in numbered:
        if "top" not in row:
            raise GreensError(f"line {number}: the thickness or top depth is missing")
    if rows[0]["top"] != 0:
        raise GreensError(f"line {numbered[0][0]}: the first layer's top must be at depth 0")
    rows[-1]["thickness"] = 0
    for above, (number, below) in zip(rows, numbered[1:]):
        above["thickness"] = round(below["top"] - above["top"], 9)
        if above["thickness"] <= 0:
            raise GreensError(f"line {number}: top depths must increase")


def _layers(numbered: list[tuple[int, Row]]) -> tuple[tuple[float, ...], ...]:
    layers = []
    for place, (number, row) in enumerate(numbered, 1):
        layer = tuple(row[name] for name in PLAIN_ORDER)
        if fault := layer_fault(layer, place == 1, place == len(numbered)) or _rock_fault(
            *layer[1:]
        ):
            if place == 1 and layer[0] == 0:
                fault += "; if the column holds top depths, head the columns 'depth vp vs ...'"
            raise GreensError(f"line {number}: {fault}")
        layers.append(layer)
    return tuple(layers)
