"""Cut records as the analyst has corrected them: for another origin, and for stations' faults."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mtinv.base import Event, InputError, Reason, ReasonCode, cached, origin_separation, value_for
from mtinv.records._records import Records, StationRecord
from mtinv.settings import Correction

# The records were cut for the locator's origin, with about this much to spare.
_FARTHEST_S, _FARTHEST_KM = 120, 300


def corrected_records(
    records: Records, located: Event, origin: Event, corrections: Mapping[str, Correction]
) -> Records:
    """Return the records that were cut for ``located``, for ``origin`` and with faults undone."""
    if origin == located and not corrections:
        return records
    seconds, km = origin_separation(located, origin)
    if seconds > _FARTHEST_S or km > _FARTHEST_KM:
        raise InputError(
            f"that origin is {seconds:.0f} s and {km:.0f} km from the locator's; the cut records "
            f"allow {_FARTHEST_S} s and {_FARTHEST_KM} km, so run it as an event of its own"
        )
    stations = (
        cached(_corrected_station, station, located, origin, value_for(corrections, station.id))
        for station in records.stations
    )
    return replace(records, stations=tuple(stations))


def _corrected_station(
    station: StationRecord, located: Event, origin: Event, correction: Correction | None
) -> StationRecord:
    station = station.for_origin(located, origin)
    if correction is None:
        return station
    mixing = _mixing(correction)
    channels = (
        replace(
            channel,
            direction=tuple((mixing @ channel.direction).round(12).tolist()),
            response=channel.response * correction.gain,
        ).advanced(correction.late_s)
        for channel in station.channels
    )
    return replace(station, channels=tuple(channels))


def _mixing(correction: Correction) -> np.ndarray:
    """Return the matrix that turns a stated direction along Z, R and T into the true one."""
    angle = np.radians(correction.turn_deg)
    cos, sin = np.cos(angle), np.sin(angle)
    signs = [-1 if correction.vertical_reversed else 1, 1, -1 if correction.mirrored else 1]
    return np.asarray(np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]) * signs)


def correction_for(fault: Reason, earlier: Correction | None = None) -> Correction | None:
    """Return the correction that undoes a named fault, after any earlier one. None if none does."""
    figures = {name: x for name, x in fault.figures.items() if isinstance(x, float)}
    match fault.kind:
        case ReasonCode.UPSIDE_DOWN:
            new = Correction(vertical_reversed=True, turn_deg=180)
        case ReasonCode.REVERSED_VERTICAL:
            new = Correction(vertical_reversed=True)
        case ReasonCode.REVERSED_HORIZONTALS:
            new = Correction(turn_deg=180)
        case ReasonCode.TURNED | ReasonCode.MIRRORED if "turn_deg" in figures:
            is_mirrored = fault.kind is ReasonCode.MIRRORED
            new = Correction(mirrored=is_mirrored, turn_deg=round(figures["turn_deg"]))
        case ReasonCode.GAIN | ReasonCode.ODD_AMPLITUDE if 1e-12 < figures["ratio"] < 1e12:
            new = Correction(gain=float(f"{figures['ratio']:.3g}"))
        case ReasonCode.CLOCK_LATE | ReasonCode.CLOCK_EARLY:
            sign = 1 if fault.kind is ReasonCode.CLOCK_LATE else -1
            new = Correction(late_s=sign * figures["seconds"])
        case _:
            return None
    old = earlier or Correction()
    turn_deg = new.turn_deg + (-old.turn_deg if new.mirrored else old.turn_deg)
    return Correction(
        gain=float(f"{old.gain * new.gain:.3g}"),
        late_s=old.late_s + new.late_s,
        vertical_reversed=old.vertical_reversed != new.vertical_reversed,
        mirrored=old.mirrored != new.mirrored,
        turn_deg=180 - (180 - turn_deg) % 360,
    )
