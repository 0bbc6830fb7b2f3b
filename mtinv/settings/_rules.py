"""Which region an event is in, and whether the service and the batch take it."""

from mtinv.base import Event, Kind, inside
from mtinv.settings._schema import Region, Settings

DELETED = str(Kind.DELETED())


def region_of(event: Event, settings: Settings) -> Region | None:
    return next(
        (r for r in settings.regions if inside(r.polygon, event.longitude, event.latitude)), None
    )


def reason_to_skip(event: Event, settings: Settings) -> str | None:
    rules = settings.trigger
    if region_of(event, settings) is None:
        return f"The epicentre ({event.latitude:g}, {event.longitude:g}) is outside the regions."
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
