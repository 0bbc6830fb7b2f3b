"""What the metadata say of a channel during one epoch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from mtinv.base import (
    InputError,
    Reason,
    ReasonCode,
    UnusableError,
)
from mtinv.inputs.stations._response import Response

Position = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Epoch:
    """Any part may be unknown. ``id`` is NET.STA.LOC.CHA, or NET.STA for a site alone."""

    id: str
    start: float = -math.inf
    end: float = math.inf
    position: Position | None = None
    azimuth: float | None = None
    dip: float | None = None
    load_response: Callable[[], Response] | None = None
    azimuth_error_deg: float = 0
    elevation_m: float = 0
    burial_m: float = 0

    @cached_property
    def response(self) -> Response | Reason:
        """The response, worked out on first use and kept, or the reason why there is none."""
        try:
            return self.load_response() if self.load_response else ReasonCode.NO_RESPONSE()
        except UnusableError as error:
            return error.reason
        except InputError as error:
            return ReasonCode.OTHER(text=str(error))
        except (ArithmeticError, ValueError, TypeError, LookupError) as error:
            return ReasonCode.OTHER(text=f"its response cannot be evaluated: {error}")


def position_or_none(latitude: float | None, longitude: float | None) -> Position | None:
    """No station stands at 0, 0: that is an unfilled field."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    possible = abs(latitude) <= 90 and abs(longitude) <= 360
    return (float(latitude), float(longitude)) if possible else None


def epoch_id(*codes: str) -> str:
    return ".".join(code.strip(" -") for code in codes).upper()


def station_of(channel_id: str) -> str:
    """NET.STA."""
    return ".".join(channel_id.split(".")[:2])
