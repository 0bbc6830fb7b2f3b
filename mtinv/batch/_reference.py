"""Compares a run with a reference catalogue or an earlier run."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtinv.base import Event, InputError, iso_time, path_between, read_bytes, short_id, write_atomic
from mtinv.batch._outcomes import Row, write_table
from mtinv.inputs import Row as Cells
from mtinv.inputs.events import as_obspy, as_table
from mtinv.source import MomentTensor, kagan_angle

# Without a common ID, two entries are one earthquake if they are this close. A centroid of a
# global catalogue may lie tens of km and several seconds from the hypocentre.
_SAME_S, _SAME_KM = 16, 100
_RTP = ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp")
_ANGLES = ("strike", "dip", "rake")
_COLUMNS = (
    {name: f"{name}(nm)?" for name in _RTP}
    | {name: f"{name}[1a]?" for name in _ANGLES}
    | {"mw": "mw"}
)
COLUMNS = (
    "id", "reference_id", "time", "kagan_deg", "mw", "reference_mw", "mw_difference",
    "depth_km", "reference_depth_km", "depth_difference_km",
)  # fmt: skip


@dataclass(frozen=True)
class Entry:
    event: Event
    mw: float | None
    tensor: MomentTensor | None


def read_reference(path: Path) -> list[Entry]:
    """An earlier run's folder, a table, or any file of events that ObsPy reads."""
    if path.is_dir():
        path = next(
            (p for p in (path / "site" / "catalogue.csv", path / "catalogue.csv") if p.exists()),
            path,
        )
        if path.is_dir():
            raise InputError(f"{path}: not the output of a run; it has no site/catalogue.csv")
    raw = read_bytes(path)
    if not (events := as_table(raw, path, _COLUMNS)):
        return list(_from_obspy(as_obspy(raw, path)[0]))

    def entry(row: Cells) -> Entry:
        event = events.event(row)
        mw = event.magnitude if event.magnitude_type.lower().startswith("mw") else None
        for names, build in ((_RTP, MomentTensor.from_rtp), (_ANGLES, MomentTensor.from_plane)):
            if all(row.optional(name) is not None for name in names):
                return Entry(event, row.optional("mw") or mw, build(*map(row.number, names)))
        return Entry(event, row.optional("mw") or mw, None)

    return events.table.each(entry, path)


def _from_obspy(events: Any) -> Iterator[Entry]:
    for event in events:
        centroids = [origin for origin in event.origins if origin.origin_type == "centroid"]
        origin = next(
            iter([*centroids, *filter(None, [event.preferred_origin()]), *event.origins]), None
        )
        if origin is None or None in (origin.time, origin.latitude, origin.longitude):
            continue
        sizes = [*filter(None, [event.preferred_magnitude()]), *event.magnitudes]
        mw = next((m.mag for m in sizes if (m.magnitude_type or "").lower().startswith("mw")), None)
        depth_km = None if origin.depth is None else origin.depth / 1000
        place = (origin.time.datetime, origin.latitude, origin.longitude, depth_km)
        mechanism = event.preferred_focal_mechanism() or next(iter(event.focal_mechanisms), None)
        yield Entry(Event(short_id(str(event.resource_id)), *place), mw, _tensor_of(mechanism))


def _tensor_of(mechanism: Any) -> MomentTensor | None:
    if mechanism and mechanism.moment_tensor and (tensor := mechanism.moment_tensor.tensor):
        return MomentTensor.from_rtp(*(tensor[f"m_{name[1:]}"] or 0.0 for name in _RTP))
    plane = mechanism and mechanism.nodal_planes and mechanism.nodal_planes.nodal_plane_1
    if plane and all(plane[name] is not None for name in _ANGLES):
        return MomentTensor.from_plane(*(plane[name] for name in _ANGLES))
    return None


def match_entries(ours: list[Entry], reference: list[Entry]) -> list[tuple[Entry, Entry]]:
    """Each entry is used once: by ID first, then by the nearest time."""
    ordered = sorted(reference, key=lambda entry: entry.event.time)
    times = [entry.event.time.timestamp() for entry in ordered]
    by_id = {entry.event.id: j for j, entry in enumerate(ordered)}
    candidates = []
    for i, entry in enumerate(ours):
        time = entry.event.time.timestamp()
        # Plain tables number their rows, so an ID counts only on the same day.
        if (j := by_id.get(entry.event.id)) is not None and abs(times[j] - time) < 86400:
            candidates.append((-1.0, i, j))
        for j in range(bisect.bisect(times, time - _SAME_S), bisect.bisect(times, time + _SAME_S)):
            if (
                path_between(entry.event.epicentre, ordered[j].event.epicentre).distance_km
                <= _SAME_KM
            ):
                candidates.append((abs(times[j] - time), i, j))
    pairs: dict[int, int] = {}
    taken = set()
    for _, i, j in sorted(candidates):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return [(ours[i], ordered[j]) for i, j in sorted(pairs.items())]


def compare_with_reference(catalogue: Path, reference: list[Entry], output: Path) -> list[Row]:
    """Write ``comparison.csv`` and ``comparison.png``. Differences are ours less theirs."""
    from mtinv.figures import plot_against_reference, png

    def beside(ours: float | None, theirs: float | None) -> tuple[float | None, ...]:
        return ours, theirs, None if ours is None or theirs is None else round(ours - theirs, 3)

    rows = []
    for a, b in match_entries(read_reference(catalogue), reference):
        angle = round(kagan_angle(a.tensor, b.tensor), 1) if a.tensor and b.tensor else None
        names = (a.event.id, b.event.id, iso_time(a.event.time))
        rows.append(
            dict(
                zip(
                    COLUMNS,
                    (
                        *names,
                        angle,
                        *beside(a.mw, b.mw),
                        *beside(a.event.depth_km, b.event.depth_km),
                    ),
                )
            )
        )
    write_table(output / "comparison.csv", COLUMNS, rows)
    write_atomic(output / "comparison.png", png(plot_against_reference(rows)))
    return rows
