"""A solution as a row of the catalogue, and rows as CSV, QuakeML and GeoJSON."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from mtinv.base import Event, iso_time
from mtinv.formats._quakeml import quakeml_document, quakeml_event
from mtinv.solution import Solution

COLUMNS = (
    "id", "time", "latitude", "longitude", "depth_km", "mw", "m0_nm",
    "strike1", "dip1", "rake1", "strike2", "dip2", "rake2",
    "mrr", "mtt", "mpp", "mrt", "mrp", "mtp", "dc_percent", "epsilon", "faulting",
    "variance_reduction", "stations", "grade", "kagan_90_deg", "relative_error", "reviewed",
    "locator_depth_km", "locator_magnitude", "locator_magnitude_type", "place", "score", "fixed",
)  # fmt: skip


def catalogue_row(s: Solution) -> dict[str, Any]:
    assert s.nodal_planes and s.tensor_nm and s.percent and s.uncertainty
    event = s.event
    source = (
        *(s.depth_km, s.mw, s.m0_nm),
        *(angle for plane in s.nodal_planes for _, angle in plane),
        *(*s.tensor.rtp.values(), s.percent["dc"], s.epsilon, s.faulting),
        *(s.variance_reduction, len(s.used_stations), s.grade),
        *(s.uncertainty.kagan_deg, s.uncertainty.relative_error, s.reviewed),
    )
    values = (
        *(event.id, iso_time(event.time), event.latitude, event.longitude),
        *(float(f"{value:.5g}") if isinstance(value, float) else value for value in source),
        *(event.depth_km, event.magnitude, event.magnitude_type, event.place),
        None if s.score is None else round(s.score, 1),
        " ".join(s.fixed),
    )
    return dict(zip(COLUMNS, values, strict=True))


def csv_line(cells: Iterable[Any]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def guarded(cell: Any) -> Any:
        return (
            f"'{cell}"
            if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
            else cell
        )

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(guarded, cells))
    return buffer.getvalue()


def events_csv(events: Iterable[Event]) -> str:
    """Locations, as a plain catalogue that mtinv reads."""
    names = ("latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "place")
    rows = ((e.id, iso_time(e.time), *(getattr(e, name) for name in names)) for e in events)
    return "".join(map(csv_line, [("id", "time", *names), *rows]))


def fragments(solution: Solution, agency: str) -> dict[str, str]:
    """A valid solution's part of each catalogue file, by the file's ending."""
    row = catalogue_row(solution)
    point = {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]}
    feature = {"type": "Feature", "id": row["id"], "geometry": point, "properties": row}
    return {
        "csv": csv_line(row.values()),
        "xml": quakeml_event(solution, agency),
        "geojson": json.dumps(feature, ensure_ascii=False),
    }


def _feature_collection(features: Iterable[str]) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": [\n'
    yield from (",\n" * bool(i) + feature for i, feature in enumerate(features))
    yield "\n]}\n"


JOINERS: dict[str, Callable[[Iterable[str]], Iterator[str]]] = {
    "csv": lambda lines: chain([csv_line(COLUMNS)], lines),
    "xml": quakeml_document,
    "geojson": _feature_collection,
}
