"""Records that a source delivered once and no longer does are taken from the copy that was kept."""

from dataclasses import replace

from mtinv.base import ABSENT, Event
from mtinv.records._records import Records, StationRecord

_SLACK_S = 10  # by which a relocation may shorten a record


def lost_stations(now: Records, before: Records) -> list[StationRecord]:
    """Those of ``before`` that now have fewer data, for no fault that shows in the data."""
    current = {station.id: station for station in now.stations}

    def is_lost(old: StationRecord) -> bool:
        if (new := current.get(old.id)) is None:
            return True
        faults = [*new.causes, *new.left_out.values()]
        if len(new.channels) < len(old.channels):
            seen = len(new.channels) + len(new.left_out)
            return any(fault.kind in ABSENT for fault in faults) or 0 < seen < len(old.channels)
        return _seconds(new) < _seconds(old) - _SLACK_S * len(old.channels)

    return [old for old in before.stations if old.channels and is_lost(old)]


def _seconds(station: StationRecord) -> int:
    return sum(channel.end_s for channel in station.channels)


def with_stations(records: Records, kept: list[StationRecord], old: Event, new: Event) -> Records:
    """With stations that were cut for an earlier origin of the same earthquake."""
    stations = {station.id: station for station in records.stations}
    stations |= {station.id: station.for_origin(old, new) for station in kept}
    note = f"{', '.join(one.id for one in kept)}: no longer delivered; earlier records were used."
    ordered = sorted(stations.values(), key=lambda one: (one.distance_km, one.id))
    return replace(records, stations=tuple(ordered), notes=(*records.notes, note))
