"""SAC pole-zero files, named by their comments or by a name such as SAC_PZs_ES_EADA_HHZ_00."""

import math
import re
from functools import partial
from pathlib import Path

from greens.text import to_number
from mtinv.base import (
    InputError,
    ReasonCode,
    UnusableError,
)
from mtinv.inputs._times import time_or
from mtinv.inputs.stations._epochs import Epoch, position_or_none
from mtinv.inputs.stations._response import Response, ground_unit, pairing_remark, poles_and_zeros

_KEYWORD = re.compile(r"^\s*(ZEROS|POLES|CONSTANT)\s+(\S+)", re.IGNORECASE | re.MULTILINE)


def is_sacpz(text: str) -> bool:
    return bool(_KEYWORD.search(text))


def read_sacpz(text: str, path: Path) -> list[Epoch]:
    epochs: list[Epoch] = []
    comments: dict[str, str] = {}
    parts: dict[str, list[complex]] = {}
    section, filled = "", 0
    for number, line in enumerate([*text.split("\n"), "*"], 1):
        keyword = _KEYWORD.match(line)
        is_comment = line.lstrip().startswith(("*", "#"))
        repeated = keyword and keyword[1].upper() in parts
        if repeated or (is_comment and {"POLES", "CONSTANT"} <= parts.keys()):
            epochs.append(_epoch(comments, parts, path))
            comments, parts = {}, {}
        values = [to_number(word) for word in ([keyword[2]] if keyword else line.split()[:2])]
        if is_comment:
            key, _, value = line.strip("*# \t").partition(":")
            comments[re.sub(r"\s*\(K\w+\)", "", key).strip().upper()] = value.strip()
        elif keyword and values[0] is not None:
            section, filled = keyword[1].upper(), 0
            # Zeros that are not listed lie at the origin.
            count = min(int(values[0]), 1000) if section != "CONSTANT" else 0
            parts[section] = [complex(values[0])] if section == "CONSTANT" else [0j] * count
        elif values:
            if len(values) < 2 or None in values or filled >= len(parts.get(section, [])):
                raise InputError(f"{path}, line {number}: {line.strip()!r} is not a pole or zero")
            parts[section][filled] = complex(values[0] or 0, values[1] or 0)
            filled += 1
    if parts:
        epochs.append(_epoch(comments, parts, path))
    return epochs


def _epoch(comments: dict[str, str], parts: dict[str, list[complex]], path: Path) -> Epoch:
    if "CONSTANT" not in parts:
        raise InputError(f"{path}: a response has no CONSTANT")
    codes = [comments.get(key, "") for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    if not (codes[1] and codes[3]):
        codes = _codes_in_name(path)
    codes[2] = codes[2].strip("-_")

    latitude, longitude, azimuth = (
        to_number(comments.get(key, "")) for key in ("LATITUDE", "LONGITUDE", "AZIMUTH")
    )
    return Epoch(
        id=".".join(codes).upper(),
        start=time_or(comments.get("START", ""), -math.inf),
        end=time_or(comments.get("END", ""), math.inf),
        position=position_or_none(latitude, longitude),
        azimuth=azimuth,
        dip=_dip(comments, codes[3]),
        load_response=partial(_response, parts, comments),
    )


def _codes_in_name(path: Path) -> list[str]:
    if found := re.search(
        r"SAC_PZs_([^_]*)_([^_]+)_(\w{3})(?:_([A-Z0-9-]{0,2})(?![A-Z0-9]))?", path.name
    ):
        return [found[1], found[2], found[4] or "", found[3]]
    if found := re.search(r"\b(\w{1,2})\.(\w{1,5})\.([\w-]{0,2})\.(\w{3})\b", path.name):
        return list(found.groups())
    raise InputError(
        f"{path}: neither its comments nor its name (NET.STA.LOC.CHA) give the channel"
    )


def _dip(comments: dict[str, str], channel: str) -> float | None:
    """Some writers give SEED's dip, others SAC's angle from the vertical."""
    if "DIP (SEED)" in comments:
        return to_number(comments["DIP (SEED)"])
    value = to_number(comments.get("DIP", comments.get("DIP (SAC)", "")))
    if value is None:
        return None
    from_vertical = value in (0, 180) if channel.endswith("Z") else value == 90
    return value - 90 if from_vertical or "DIP (SAC)" in comments else value


def _response(parts: dict[str, list[complex]], comments: dict[str, str]) -> Response:
    units = comments.get("INPUT UNIT") or "M"
    unit = ground_unit(units)
    if unit is None:
        raise UnusableError(ReasonCode.NOT_GROUND_MOTION(units=units))
    zeros, poles = parts.get("ZEROS", []), parts.get("POLES", [])
    stage = poles_and_zeros(zeros, poles)
    constant = parts["CONSTANT"][0].real
    factors = [to_number(comments.get(key, "").partition(" ")[0]) for key in ("A0", "SENSITIVITY")]
    stated = abs(math.prod(factor or 0 for factor in factors))
    # Writers differ in whether the two are in metres, and in Hz or radians as the poles are.
    ratios = [
        abs(constant) / stated / metres / (2 * math.pi) ** turns
        for metres in (1, 1e-9, 1e9)
        for turns in {0, len(poles) - len(zeros) + 1}
        if stated and constant
    ]
    mismatch = min(ratios, key=lambda ratio: abs(math.log(ratio)), default=1)
    return Response(
        constant / unit[0], unit[1], (stage,), mismatch, remark=pairing_remark(zeros, poles)
    )
