"""Which way a sensor's channels point, from angles that may be unfilled or contradictory."""

from itertools import combinations

import numpy as np

from mtinv.base import Reason, ReasonCode
from mtinv.inputs.stations import Angles

Direction = tuple[float, float, float]  # up, radial, transverse

_CODE_AZIMUTHS = {"N": 0.0, "E": 90.0}
_ROTATED: dict[str, Direction] = {"R": (0.0, 1.0, 0.0), "T": (0.0, 0.0, 1.0)}
# A sensor's axes are built square to a degree or two, and its codes promise five.
_TRUE_DEG, _SKEWED_DEG = 5, 20


def directions(
    stated: dict[str, Angles], radial: float, from_sac: bool
) -> tuple[dict[str, Direction | Reason], str]:
    """By channel, with a remark if the angles were not taken as they stand."""
    given = {name: angles for name, angles in stated.items() if name[-1] not in _ROTATED}
    angles, remark = _meant(given, from_sac)
    rotated, reversal = _rotated({n: one[0] for n, one in stated.items() if n not in given}, radial)
    found: dict[str, Direction | Reason] = dict(rotated)
    remark = remark or reversal
    vectors = {name: _vector(*one, radial) for name, one in _completed(angles).items()}
    if not _is_square(vectors):
        for name, (_, dip) in angles.items():
            if dip is not None and not _dip_suits(name[-1], dip, _SKEWED_DEG):
                found[name] = ReasonCode.ODD_DIP(degrees=dip)
    for a, b in combinations(sorted(vectors.keys() - found.keys()), 2):
        apart = _degrees_apart(vectors[a], vectors[b])
        if 90 - apart > _SKEWED_DEG:
            fault = (
                ReasonCode.SAME_DIRECTION() if apart < 30 else ReasonCode.NOT_SQUARE(degrees=apart)
            )
            doubted = [one for one in (a, b) if not _is_as_coded(one[-1], vectors[one], radial)]
            found |= dict.fromkeys(doubted or (a, b), fault)
    return {name: vectors.get(name, ReasonCode.NO_ORIENTATION()) for name in given} | found, remark


def _rotated(azimuths: dict[str, float | None], radial: float) -> tuple[dict[str, Direction], str]:
    """Return the directions of radial and transverse channels, and a remark if any is reversed.

    Rotation often leaves north and east in the headers, so the codes decide. But programs differ
    in which way they count, and an azimuth opposite to the code's is believed.
    """
    are_stale = set(azimuths.values()) <= {0, 90, None}
    found, remark = {}, ""
    for name, azimuth in azimuths.items():
        found[name] = _ROTATED[name[-1]]
        if azimuth is not None and not are_stale:
            cosine = np.dot(found[name], _vector(azimuth, 0, radial))
            if cosine < -np.cos(np.radians(_SKEWED_DEG)):
                up, along, across = (0.0 - part for part in found[name])
                found[name] = (up, along, across)
                remark = "cmpaz puts a rotated component the other way round, and was heeded"
    return found, remark


def _meant(given: dict[str, Angles], from_sac: bool) -> tuple[dict[str, Angles], str]:
    given = {
        name: (azimuth if azimuth is not None and abs(azimuth) <= 360 else None, dip)
        for name, (azimuth, dip) in given.items()
    }
    if _is_square({name: _vector(*one, 0) for name, one in _completed(given).items()}):
        return given, ""
    dips = {name[-1]: dip for name, (_, dip) in given.items() if dip is not None}
    # SAC counts from the vertical and SEED from the horizontal. Each turns up in the other's place.
    turn = 90 if from_sac else -90
    if not all(_dip_suits(letter, dip) for letter, dip in dips.items()) and all(
        _dip_suits(letter, dip + turn) for letter, dip in dips.items()
    ):
        said = "cmpinc holds SEED's dip" if from_sac else "the dip is counted from the vertical"
        turned = {name: (az, None if d is None else d + turn) for name, (az, d) in given.items()}
        return turned, f"{said}, and was read so"
    unfilled = all(not any(angles) for angles in given.values()) and "Z" in dips
    if unfilled or dips.get("Z") == 0:
        blank: Angles = (None, None)
        coded = {n: blank if unfilled or n[-1] == "Z" else one for n, one in given.items()}
        return coded, "angles of 0 were taken as unfilled, and the channel's code was followed"
    return given, ""


def _completed(angles: dict[str, Angles]) -> dict[str, tuple[float, float]]:
    """With what the codes say in place of missing angles, and without the channels left unknown."""
    whole = {}
    for name, (azimuth, dip) in angles.items():
        if dip is None:
            dip = -90.0 if name[-1] == "Z" else 0.0
        if azimuth is None:
            azimuth = 0.0 if abs(dip) == 90 else _CODE_AZIMUTHS.get(name[-1])
        if azimuth is not None:
            whole[name] = (azimuth, dip)
    return whole


def _vector(azimuth: float, dip: float, radial: float) -> Direction:
    turn, down = np.radians([azimuth - radial, dip])
    vector = np.array([-np.sin(down), np.cos(down) * np.cos(turn), np.cos(down) * np.sin(turn)])
    up, along, across = (np.round(vector, 12) + 0.0).tolist()
    return up, along, across


def _degrees_apart(a: Direction, b: Direction) -> float:
    """Between their lines: 0 to 90."""
    return float(np.degrees(np.arccos(min(abs(np.dot(a, b)), 1))))


def _is_square(vectors: dict[str, Direction]) -> bool:
    """Three axes at right angles are believed whatever their codes: wires do get swapped."""
    pairs = combinations(vectors.values(), 2)
    return len(vectors) == 3 and all(_degrees_apart(*pair) > 90 - _TRUE_DEG for pair in pairs)


def _dip_suits(letter: str, dip: float, within_deg: float = _TRUE_DEG) -> bool:
    if letter == "Z":
        return abs(abs(dip) - 90) <= within_deg
    return abs(dip) <= (within_deg if letter in "NE12" else 90)


def _is_as_coded(letter: str, vector: Direction, radial: float) -> bool:
    coded = _completed({letter: (None, None)})
    return bool(coded) and _degrees_apart(vector, _vector(*coded[letter], radial)) <= _TRUE_DEG
