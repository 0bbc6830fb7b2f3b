"""An earthquake as the locator reports it."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal
from urllib.parse import unquote

from mtinv.base._errors import InputError
from mtinv.base._geodesy import path_between, wrap_degrees

GONE = ("not existing", "duplicate")  # the types by which a locator deletes an event
NEIGHBOUR_S = 300  # the slowest waves take so long to reach the farthest station
_SAME_SHOCK_S, _SAME_SHOCK_KM = 1.5, 50
# Two magnitudes of one shock, each good to 0.2, differ by more than this three times in a hundred.
_SAME_SHOCK_MAGNITUDE = 0.6


@dataclass(frozen=True)
class Polarity:
    """A P first motion: +1 up, -1 down. Without a position, the station metadata give it."""

    station: str
    sign: int
    azimuth: float | None = None
    distance_km: float | None = None
    takeoff: float | None = None


@dataclass(frozen=True)
class Event:
    """An earthquake as the locator reports it.

    Parameters
    ----------
    id : str
        If empty, one is made from the time.
    time : datetime
        Of the origin. Without a zone it is UTC.
    latitude, longitude : float
        In degrees north and east.
    depth_km, magnitude : float, optional
        Either may be unknown.
    magnitude_type, place : str, optional
    kind : str, optional
        The locator's type of event, such as ``"quarry blast"``.
    origin_id : str, optional
        The locator's own ID of this origin, by which SeisComP attaches a result.
    reported : datetime, optional
        When the locator last changed it, which tells a late message from a new one.

    Examples
    --------
    >>> Event("a", datetime(2021, 1, 26), 37.2, 356.3).epicentre
    (37.2, -3.7)
    """

    id: str
    time: datetime
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str = ""
    place: str = ""
    deleted: bool = False
    polarities: tuple[Polarity, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)
    kind: str = field(default="", compare=False)
    origin_id: str = field(default="", compare=False, repr=False)
    reported: datetime | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, low, high in (
            ("latitude", -90, 90),
            ("longitude", -180, 360),
            ("depth_km", -10, 1000),
            ("magnitude", -3, 10),
        ):
            value = getattr(self, name)
            if value is not None:
                if not (math.isfinite(value) and low <= value <= high):
                    raise InputError(f"{name} {value:g} is outside {low} to {high}")
                object.__setattr__(self, name, float(value))
        time = self.time.astimezone(UTC) if self.time.tzinfo else self.time.replace(tzinfo=UTC)
        object.__setattr__(self, "time", time)
        object.__setattr__(self, "longitude", wrap_degrees(self.longitude))
        object.__setattr__(self, "id", plain_text(self.id) or f"{time:%Y%m%d%H%M%S}")
        for name in ("place", "magnitude_type", "kind", "origin_id"):
            object.__setattr__(self, name, plain_text(getattr(self, name)))

    @property
    def epicentre(self) -> tuple[float, float]:
        return self.latitude, self.longitude


@dataclass(frozen=True)
class Context:
    """What else a message says of an event.

    ``echo`` is set if it prefers mtinv's own origin or magnitude, not the locator's.
    ``magnitudes`` are the locator's by type, and ``origin_ids`` all that the event holds.
    """

    echo: Literal["origin", "magnitude"] | None = None
    magnitudes: Mapping[str, float] = field(default_factory=dict)
    origin_ids: tuple[str, ...] = ()
    reported: datetime | None = None


@dataclass(frozen=True)
class Catalogue:
    """The events of a file, a sentence for each entry that is unusable, and deletions by ID."""

    events: tuple[Event, ...]
    problems: tuple[str, ...] = ()
    deleted_ids: tuple[str, ...] = ()
    contexts: Mapping[str, Context] = field(default_factory=dict)


def origin_separation(a: Event, b: Event) -> tuple[float, float]:
    """The seconds and km between two origins."""
    return abs((a.time - b.time).total_seconds()), path_between(
        a.epicentre, b.epicentre
    ).distance_km


def is_same_shock(
    a: Event, b: Event, within_s: float = _SAME_SHOCK_S, within_km: float = _SAME_SHOCK_KM
) -> bool:
    """Return whether two origins agree in time, place and size, within a locator's usual errors."""
    if abs((a.time - b.time).total_seconds()) > within_s:
        return False
    unlike = 0 if a.magnitude is None or b.magnitude is None else abs(a.magnitude - b.magnitude)
    return round(unlike, 6) <= _SAME_SHOCK_MAGNITUDE and origin_separation(a, b)[1] <= within_km


def neighbours_of(event: Event, others: Iterable[Event]) -> tuple[Event, ...]:
    """Return those of the others that are different shocks, and near enough in time to matter."""

    def is_neighbour(other: Event) -> bool:
        if other.deleted or other.id == event.id:
            return False
        seconds = abs((other.time - event.time).total_seconds())
        return seconds <= NEIGHBOUR_S and not is_same_shock(event, other)

    return tuple(sorted(filter(is_neighbour, others), key=lambda one: (one.time, one.id)))


def iso_time(time: datetime) -> str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def plain_text(text: str) -> str:
    """One line without the control characters that XML and terminals cannot carry."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).split())


def short_id(public_id: str) -> str:
    """The locator's own ID within a QuakeML identifier, so that all formats name an event alike."""
    public_id = public_id.strip()
    if not re.match(r"(smi|quakeml):", public_id):
        return public_id
    if query := re.search(r"[?&](?:eventid|evid)=([^&]+)", public_id, re.IGNORECASE):
        return unquote(query[1])
    last = public_id.rstrip("/").rpartition("/")[2]
    digits = sum(character.isdigit() for character in last)
    # A last part such as "event" or "1" would not tell one event from another.
    distinct = (digits >= 4 and len(last) >= 6) or (digits and len(last) >= 10)
    return last if distinct and ".." not in public_id else public_id
