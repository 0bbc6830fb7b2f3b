"""The part of a long table that one event needs, so that the rest is never parsed."""

import re

# Lines kept at the head, on each side of the event, and spread over the whole.
_KEPT_LINES = 2000
_LONG_LINES = 10 * _KEPT_LINES
_DATE = re.compile(r"(?<![\d.])\d{1,4}([-/.])\d{1,2}\1\d{1,4}")


def excerpt(text: str, event_id: str) -> str | None:
    """Return a long table with most lines blank, or None for a short one.

    The heading stays, with a sample that shows how dates and numbers are written. So do the lines
    with the ID, and those beside them or of the same day, which hold the event's neighbours.
    """
    lines = text.split("\n")
    if len(lines) < _LONG_LINES:
        return None
    # An event without an ID of its own is named by its time.
    clock = re.fullmatch(r"\d{8}(\d\d)(\d\d)(\d\d)", event_id)
    words = [event_id, *([":".join(clock.groups())] if clock else [])]
    whole_word = re.compile(rf"(?<!\d)({'|'.join(map(re.escape, words))})(?!\d)")
    found = [
        at
        for word in words
        for at, line in enumerate(lines)
        if word in line and whole_word.search(line)
    ]
    kept = {*range(_KEPT_LINES), *range(0, len(lines), len(lines) // _KEPT_LINES), *found}
    for at in found[-3:]:
        kept.update(range(at - _KEPT_LINES, at + _KEPT_LINES))
        if date := _DATE.search(lines[at]):
            day = date[0]
            kept.update(other for other, line in enumerate(lines) if day in line)
    return "\n".join(line if at in kept else "" for at, line in enumerate(lines))
