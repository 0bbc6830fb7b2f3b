"""What the public reads first: an earthquake's name, and one plain sentence about it."""

from typing import NamedTuple
from urllib.parse import quote

from mtinv.figures import place_of
from mtinv.formats import Words
from mtinv.settings import WebsiteSettings
from mtinv.solution import Solution


class Story(NamedTuple):
    """``sentence`` is empty if the network says that there was no earthquake."""

    place: str
    title: str
    sentence: str


def story_of(s: Solution, words: Words) -> Story:
    """The magnitude to quote is our Mw while it stands, and otherwise the network's."""
    origin = s.origin
    place = place_of(origin.epicentre)
    name = place.name(words)
    if origin.deleted:
        return Story(name, f"{words['solution_withdrawn']} \u00b7 {name}", "")
    size, scale = (s.mw, "Mw") if s.mw_valid else (s.event.magnitude, s.event.magnitude_type or "M")
    value = "" if size is None else words.number(size, 1)
    local = place.local_time(origin.time)
    month = words["months"].split()[local.month - 1]
    # The date is the local one, so the other is stated where they differ.
    utc = (
        f"{origin.time:%H:%M}"
        if local.date() == origin.time.date()
        else f"{origin.time:%Y-%m-%d %H:%M}"
    )
    sentence = words["story"].format(
        size=words["of_magnitude"].format(value=value, scale=scale) if value else "",
        place=words["before_distance"] * name[0].isdigit() + name,
        date=words["date"].format(day=local.day, month=month, year=local.year),
        time=f"{local:%H:%M}",
        utc=utc,
    )
    heading = f"Mw {value}" if s.mw_valid else words["earthquake"]
    return Story(name, f"{heading} \u00b7 {name}", sentence)


def agency_address(event_id: str, site: WebsiteSettings) -> str:
    return site.event_url.replace("{id}", quote(event_id, safe=""))
