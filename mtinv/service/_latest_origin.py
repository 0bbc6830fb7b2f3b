"""An event's latest origin, from messages that come late, twice or in part."""

from dataclasses import replace

from mtinv.base import Context, Event, digest

_PLAIN = ("", "earthquake", "not reported")


def origin_key(event: Event) -> str:
    """The same for the same location, size and type, in whichever format they came."""
    numbers = ((event.time.timestamp(), 2), (event.latitude, 4), (event.longitude, 4))
    sizes = ((event.depth_km, 2), (event.magnitude, 2))
    rounded = [x if x is None else round(x, n) for x, n in (*numbers, *sizes)]
    kind = () if event.deleted or event.kind in _PLAIN else (event.kind,)
    return digest(rounded, event.deleted, *kind)


def latest_origin(known: Event | None, new: Event, context: Context, current: bool) -> Event | None:
    """What is known once a message is taken in; None if it is outdated.

    Messages are ordered by the locator's own times. Without those, the last to come is the newest.
    """
    if known is None:
        return new
    if known.reported and new.reported and not current:
        # A deletion carries no newer time than the message that it takes back.
        repeated = known.deleted and not new.deleted and new.reported == known.reported
        if new.reported < known.reported or repeated:
            return None
    if context.echo == "origin":  # our centroid is preferred, and the locator's own is as it was
        new = replace(known, deleted=new.deleted, kind=new.kind, reported=new.reported)
    elif context.echo == "magnitude" or new.magnitude is None:
        size = context.magnitudes.get(known.magnitude_type, known.magnitude)
        if size is not None:
            new = replace(new, magnitude=size, magnitude_type=known.magnitude_type)
    same_place = (new.time, new.epicentre) == (known.time, known.epicentre)
    says_type = new.kind or new.reported or known.deleted or current
    origin = replace(
        new,
        kind=new.kind if says_type else known.kind,
        origin_id=new.origin_id or known.origin_id,
        polarities=new.polarities or (known.polarities if same_place else ()),
        reported=max(filter(None, (new.reported, known.reported)), default=None),
    )
    # Our own result changes the event's time stamp, and must not make a real revision look old.
    return known if context.echo and origin_key(origin) == origin_key(known) else origin


def has_absorbed(event: Event, context: Context, other: Event) -> bool:
    """Whether the locator has merged the other event into this one, which now holds its origin."""
    is_newer = not (event.reported and other.reported and event.reported < other.reported)
    holds = other.origin_id != event.origin_id and other.origin_id in context.origin_ids
    return bool(other.origin_id) and holds and is_newer and not event.deleted
