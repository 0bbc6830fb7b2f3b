"""Which region an event is in, and whether the service and the batch take it."""

from mtinv.base import Event, Reason, ReasonCode, is_in_polygon
from mtinv.settings._schema import Region, Settings


def region_of(event: Event, settings: Settings) -> Region | None:
    return next(
        (r for r in settings.regions if is_in_polygon(r.polygon, event.longitude, event.latitude)),
        None,
    )


def no_earthquake(event: Event, settings: Settings) -> Reason | None:
    """Why no solution of it may stand, whatever its size."""
    if event.deleted:
        return ReasonCode.DELETED()
    if any(word.lower() in event.kind.lower() for word in settings.trigger.other_types):
        return ReasonCode.NO_EARTHQUAKE(type=event.kind)
    return None


def outside_regions(event: Event, settings: Settings) -> Reason | None:
    if region_of(event, settings):
        return None
    return ReasonCode.OUTSIDE(latitude=event.latitude, longitude=event.longitude)


def reason_to_skip(event: Event, settings: Settings) -> str | None:
    rules = settings.trigger
    if reason := no_earthquake(event, settings) or outside_regions(event, settings):
        return str(reason)
    if event.magnitude is None:
        return "It has no magnitude."
    conversions = {kind.lower(): pair for kind, pair in rules.conversions.items()}
    slope, intercept = conversions.get(event.magnitude_type.lower(), (1, 0))
    size = round(slope * event.magnitude + intercept, 6)
    if size > rules.above_magnitude:
        return None
    converted = f", as mbLg {size:.2f}," if (slope, intercept) != (1, 0) else ""
    given = f"{event.magnitude_type or 'M'} {event.magnitude:g}"
    return f"{given}{converted} is not above {rules.above_magnitude:g}."
