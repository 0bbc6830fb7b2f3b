"""The public IDs of a solution's objects. Once published, an ID never changes.

Each has a mark, which is the start of the SHA-256 of a text. The texts are written out here, so
that no change to our classes can alter them.
"""

import hashlib
from datetime import datetime

from mtinv.base import Event, iso_time, safe_name
from mtinv.solution import Solution, Version

# A key of ``Solution.versions``: the release that published its IDs, if not the one that solved it.
IDS_OF = "identifiers"


def ids_release(s: Solution) -> str:
    return s.versions.get(IDS_OF) or s.versions.get("mtinv", "")


def quakeml_stem(s: Solution) -> str:
    """Return what the IDs of its origins, magnitudes and mechanism in QuakeML begin with."""
    release = ids_release(s)
    if release.startswith(("1.", "2.")):
        return _stem(s, _former_text(s, _former_event(s.event, release.startswith("2."))))
    event = s.event
    numbers = (*event.epicentre, event.depth_km, event.magnitude, *s.tensor.rtp.values())
    fields = (
        *(event.id, iso_time(event.time), event.magnitude_type),
        *("" if number is None else f"{number + 0.0:.6e}" for number in numbers),
        "reviewed" if s.reviewed else "automatic",
    )
    return _stem(s, "|".join(fields))


def scml_stem(s: Solution, version: Version | None) -> str:
    """Return what the IDs of its centroid, Mw and mechanism in SeisComP begin with."""
    mark = _mark(_former_text(s, _former_time(s.event.time)))
    return f"mtinv/{safe_name(s.event.id)}/{version.number if version else 0}-{mark}"


def _stem(s: Solution, text: str) -> str:
    return f"smi:local/mtinv/{safe_name(s.event.id)}/{_mark(text)}"


def _mark(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def _former_text(s: Solution, first: str) -> str:
    """Releases 1.0 and 2.0 took Python's own spelling of these values."""
    return f"({first}, {s.tensor_nm!r}, {s.reviewed!r})"


def _former_time(time: datetime) -> str:
    parts = [*time.timetuple()[:6], time.microsecond]
    while len(parts) > 5 and not parts[-1]:
        parts.pop()
    return f"datetime.datetime({', '.join(map(str, parts))}, tzinfo=datetime.timezone.utc)"


def _former_event(event: Event, has_kind: bool) -> str:
    def spelled(value: object, names: str) -> str:
        return ", ".join(f"{name}={getattr(value, name)!r}" for name in names.split())

    picks = [
        f"Polarity({spelled(one, 'station sign azimuth distance_km takeoff')})"
        for one in event.polarities
    ]
    middle = spelled(event, "latitude longitude depth_km magnitude magnitude_type place deleted")
    return (
        f"Event(id={event.id!r}, time={_former_time(event.time)}, {middle}, "
        f"polarities=({', '.join(picks)}{',' * (len(picks) == 1)}), "
        f"{spelled(event, 'notes kind' if has_kind else 'notes')})"
    )
