"""A query of the FDSN event service, version 1.2: its parameters, and the tensors that it selects.

An event's time, place and depth are those of its preferred origin, which is the locator's. Its
magnitude is our Mw.
"""

import math
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import parse_qsl

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from mtinv.base import KM_PER_DEGREE, InputError, path_between, safe_name, short_id
from mtinv.site import Website

CATALOG = "mtinv"
_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Longitude = Annotated[float, Field(ge=-180, le=180)]
_Radius = Annotated[float, Field(ge=0, le=180)]
_SHORT_NAMES = {
    "start": "starttime", "end": "endtime", "lat": "latitude", "lon": "longitude",
    "minlat": "minlatitude", "maxlat": "maxlatitude", "minlon": "minlongitude",
    "maxlon": "maxlongitude", "minmag": "minmagnitude", "maxmag": "maxmagnitude",
    "magtype": "magnitudetype",
}  # fmt: skip
_RANGES = (
    ("starttime", "endtime"),
    *((f"min{name}", f"max{name}") for name in ("latitude", "radius", "depth", "magnitude")),
)


class Listed(NamedTuple):
    """A published tensor. ``row`` is that of the catalogue."""

    folder: str
    changed: float
    row: dict[str, Any]

    @property
    def depth_km(self) -> float:
        located = self.row["locator_depth_km"]
        return float(self.row["depth_km"] if located is None else located)


class EventQuery(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    starttime: datetime | None = None
    endtime: datetime | None = None
    minlatitude: _Latitude = -90
    maxlatitude: _Latitude = 90
    minlongitude: _Longitude = -180
    maxlongitude: _Longitude = 180
    latitude: _Latitude = 0
    longitude: _Longitude = 0
    minradius: _Radius = 0
    maxradius: _Radius = 180
    mindepth: float | None = None
    maxdepth: float | None = None
    minmagnitude: float | None = None
    maxmagnitude: float | None = None
    magnitudetype: str | None = None
    eventtype: str | None = None
    includeallorigins: bool = False
    includeallmagnitudes: bool = False
    includearrivals: bool = False
    eventid: str | None = None
    limit: Annotated[int | None, Field(ge=1)] = None
    offset: Annotated[int, Field(ge=1)] = 1
    orderby: Literal["time", "time-asc", "magnitude", "magnitude-asc"] = "time"
    catalog: str | None = None
    contributor: str | None = None
    updatedafter: datetime | None = None
    format: Literal["xml", "text"] = "xml"
    nodata: Literal["204", "404"] = "204"

    @field_validator("starttime", "endtime", "updatedafter", mode="before")
    @classmethod
    def _in_utc(cls, text: str) -> datetime:
        time = datetime.fromisoformat(text)
        return time if time.tzinfo else time.replace(tzinfo=UTC)

    @classmethod
    def parse(cls, query: str) -> Self:
        given: dict[str, str] = {}
        for key, value in parse_qsl(query, keep_blank_values=True):
            if (name := _SHORT_NAMES.get(key, key)) in given:
                raise InputError(f"{name} is given twice")
            given[name] = value
        try:
            parsed = cls.model_validate(given)
        except ValidationError as error:
            first = error.errors()[0]
            is_unknown = first["type"] == "extra_forbidden"
            cause = "there is no such parameter" if is_unknown else first["msg"]
            raise InputError(f"{first['loc'][0]}: {cause}") from None
        for least, most in _RANGES:
            if least in given and most in given and getattr(parsed, least) > getattr(parsed, most):
                raise InputError(f"{least} is beyond {most}")
        return parsed

    def select(self, site: Website, contributor: str) -> list[Listed]:
        kinds = (self.eventtype or "earthquake").lower().split(",")
        if not (
            "earthquake" in map(str.strip, kinds)
            and self.catalog in (None, CATALOG)
            and self.contributor in (None, contributor)
        ):
            return []
        start = self.starttime.timestamp() if self.starttime else -math.inf
        end = self.endtime.timestamp() if self.endtime else math.inf
        found = list(filter(self._matches, map(Listed._make, site.tensors(start, end))))
        found.sort(key=lambda one: (datetime.fromisoformat(one.row["time"]), one.folder))
        if self.orderby.startswith("magnitude"):
            found.sort(key=lambda one: one.row["mw"])
        ordered = found if self.orderby.endswith("-asc") else found[::-1]
        return ordered[self.offset - 1 :][: self.limit]

    def _matches(self, event: Listed) -> bool:
        row = event.row
        if self.eventid is not None:
            name = short_id(self.eventid)
            if event.folder not in (name, safe_name(name)):
                return False
        if self.updatedafter and event.changed <= self.updatedafter.timestamp():
            return False
        magnitude = self._magnitude_of(row)
        # A box whose western edge is the greater passes over the date line.
        edges = (row["longitude"] >= self.minlongitude, row["longitude"] <= self.maxlongitude)
        return (
            magnitude is not None
            and _is_within(magnitude, self.minmagnitude, self.maxmagnitude)
            and _is_within(event.depth_km, self.mindepth, self.maxdepth)
            and _is_within(row["latitude"], self.minlatitude, self.maxlatitude)
            and (all(edges) if self.minlongitude <= self.maxlongitude else any(edges))
            and self._is_in_ring(row["latitude"], row["longitude"])
        )

    def _magnitude_of(self, row: dict[str, Any]) -> float | None:
        """Return the magnitude of the type that is asked for, if the event has one."""
        kind = (self.magnitudetype or "Mw").lower()
        if kind in ("mw", "preferred", "all"):
            return float(row["mw"])
        return row["locator_magnitude"] if kind == row["locator_magnitude_type"].lower() else None

    def _is_in_ring(self, latitude: float, longitude: float) -> bool:
        if (self.minradius, self.maxradius) == (0, 180):
            return True
        path = path_between((self.latitude, self.longitude), (latitude, longitude))
        return self.minradius <= min(path.distance_km / KM_PER_DEGREE, 180) <= self.maxradius


def _is_within(value: float, least: float | None, most: float | None) -> bool:
    return (least is None or value >= least) and (most is None or value <= most)
