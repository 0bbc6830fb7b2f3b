"""An event's cut records: all that an inversion needs of the archive, and their file."""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mtinv.base import (
    Event,
    GreatCircle,
    InputError,
    Reason,
    cached,
    path_between,
    read_bytes,
)
from mtinv.inputs import Direction
from mtinv.inputs.stations import GRID_HZ
from mtinv.records._outline import Outline
from mtinv.solution import migrate_station_record

FORMAT_VERSION = 3


@dataclass(frozen=True, eq=False)
class ChannelRecord:
    """Counts at each whole second from ``start_s``, and counts per metre at ``response_hz``."""

    code: str
    direction: Direction
    start_s: int
    counts: np.ndarray
    response: np.ndarray
    response_hz: np.ndarray = field(default_factory=lambda: GRID_HZ)

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.counts) - 1

    def advanced(self, seconds: float) -> "ChannelRecord":
        """Samples stay on whole seconds. The fraction is a delay, which joins the response."""
        whole = round(seconds)
        delay = np.exp(-2j * np.pi * self.response_hz * (seconds - whole))
        return replace(self, start_s=self.start_s - whole, response=self.response * delay)


@dataclass(frozen=True, eq=False)
class StationRecord:
    """One sensor's usable channels. ``left_out`` has each other channel's cause."""

    id: str
    position: tuple[float, float] | None
    path: GreatCircle | None
    channels: tuple[ChannelRecord, ...] = ()
    left_out: dict[str, Reason] = field(default_factory=dict)
    causes: tuple[Reason, ...] = ()
    outlines: tuple[Outline, ...] = ()  # of every channel that was looked at, usable or not

    @property
    def distance_km(self) -> float:
        return self.path.distance_km if self.path else np.inf

    @property
    def azimuth(self) -> float:
        return self.path.azimuth if self.path else np.nan

    def for_origin(self, old: Event, new: Event) -> "StationRecord":
        """Return what was cut for one origin, with the times and the path of another."""
        later_s = (new.time - old.time).total_seconds()
        moved = self if new.epicentre == old.epicentre else self.seen_from(new.epicentre)
        return replace(
            moved,
            channels=tuple(channel.advanced(later_s) for channel in moved.channels),
            outlines=tuple(replace(one, start_s=one.start_s - later_s) for one in self.outlines),
        )

    def seen_from(self, source: tuple[float, float]) -> "StationRecord":
        """With the path, and so R and T, of a source at another latitude and longitude."""
        if not (self.position and self.path):
            return self
        path = path_between(source, self.position)
        turn = np.radians(path.back_azimuth - self.path.back_azimuth)
        cos, sin = float(np.cos(turn)), float(np.sin(turn))
        channels = []
        for channel in self.channels:
            up, radial, transverse = channel.direction
            turned = (up, cos * radial + sin * transverse, cos * transverse - sin * radial)
            channels.append(replace(channel, direction=turned))
        return replace(self, path=path, channels=tuple(channels))


@dataclass(frozen=True, eq=False)
class Records:
    """``complete`` if every station in range has delivered its whole window.

    Which sources were ``unavailable``, and whether one was ``pending``, is not stored.
    """

    stations: tuple[StationRecord, ...]
    notes: tuple[str, ...] = ()
    complete: bool = True
    unavailable: dict[str, str] = field(default_factory=dict)
    pending: bool = False

    @property
    def samples(self) -> int:
        return sum(len(one.counts) for station in self.stations for one in station.channels)

    def seen_from(self, source: tuple[float, float]) -> "Records":
        """Return the records with the paths of a source at another latitude and longitude."""
        moved = (cached(StationRecord.seen_from, station, source) for station in self.stations)
        return replace(self, stations=tuple(moved))

    def checksum(self) -> str:
        """Of the samples and responses, which ties a solution to its records."""
        total = hashlib.sha256()
        for channel in (channel for station in self.stations for channel in station.channels):
            total.update(channel.counts.tobytes() + channel.response.tobytes())
        return total.hexdigest()

    def to_bytes(self) -> bytes:
        channels = [channel for station in self.stations for channel in station.channels]
        outlines = [outline for station in self.stations for outline in station.outlines]
        description = {
            "format_version": FORMAT_VERSION,
            "notes": self.notes,
            "complete": self.complete,
            "stations": [
                vars(station)
                | {
                    "channels": [
                        (c.code, c.direction, c.start_s, len(c.counts)) for c in station.channels
                    ],
                    "outlines": [
                        (o.code, o.start_s, o.middle, o.unit, len(o.levels))
                        for o in station.outlines
                    ],
                }
                for station in self.stations
            ],
        }
        buffer = io.BytesIO()
        np.savez(
            buffer,
            description=np.frombuffer(
                json.dumps(description, default=Reason.stored).encode(), np.uint8
            ),
            counts=np.concatenate([np.empty(0), *(channel.counts for channel in channels)]),
            responses=np.array([channel.response for channel in channels], complex),
            outlines=np.concatenate(
                [np.empty((0, 2), np.int16), *(one.levels for one in outlines)]
            ),
            response_hz=channels[0].response_hz if channels else GRID_HZ,
        )
        return buffer.getvalue()


def read_records(path: Path) -> Records:
    raw = read_bytes(path)
    try:
        with np.load(io.BytesIO(raw)) as file:
            description = json.loads(file["description"].tobytes())
            if (version := description["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: format version {version} needs a newer mtinv")
            counts, responses, hertz = file["counts"], iter(file["responses"]), file["response_hz"]
            levels = file["outlines"] if version >= 3 else np.empty((0, 2))
    except InputError:
        raise
    except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: damaged, or not a file of cut records") from error
    stations = []
    for entry in description["stations"]:
        one = migrate_station_record(entry, version)
        left_out = {code: Reason.restored(reason) for code, reason in one["left_out"].items()}
        reasons = tuple(map(Reason.restored, one["causes"]))
        channels = []
        for code, direction, start_s, length in one["channels"]:
            own, counts = counts[:length], counts[length:]
            channels.append(
                ChannelRecord(code, tuple(direction), start_s, own, next(responses), hertz)
            )
        outlines = []
        for code, start_s, middle, unit, length in one.get("outlines", ()):
            own, levels = levels[:length], levels[length:]
            outlines.append(Outline(code, start_s, middle, unit, own))
        position, line = (
            (tuple(one["position"]), GreatCircle(*one["path"])) if one["path"] else (None, None)
        )
        stations.append(
            StationRecord(
                one["id"], position, line, tuple(channels), left_out, reasons, tuple(outlines)
            )
        )
    return Records(tuple(stations), tuple(description["notes"]), description["complete"])
