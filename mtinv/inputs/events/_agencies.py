"""Forms of particular agencies and programs: GeoJSON, the ISC's CSV, CMTSOLUTION and ZMAP."""

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from greens.text import fold, to_number
from mtinv.base import GONE, Catalogue, Event, InputError
from mtinv.inputs._times import parse_time

_ISC_HEADING = re.compile(r"^\W*EVENTID\W.*\bDEPFIX\W+AUTHOR\W+TYPE\W+MAG\b.*", re.MULTILINE)
_ISC_ORIGIN = ("eventid", "date", "time", "lat", "lon", "depth")
# The second letter of the ISC's type of event. The first says whether it is known or suspected.
_ISC_KINDS = {
    "e": "earthquake",
    "h": "chemical explosion",
    "i": "induced or triggered event",
    "m": "mining explosion",
    "n": "nuclear explosion",
    "r": "rock burst",
    "s": "landslide",
    "x": "experimental explosion",
}
_HYPOCENTRE_LINE = re.compile(
    r"^[ \t]*[A-Za-z]*[ \t]*(\d{4})"
    + r"[ \t]+(\d\d?)" * 4
    + r"[ \t]+([\d.]+)[ \t]+(.*)(?=\nevent name:)",
    re.MULTILINE,
)
_LEAST_MILLISECONDS = 3e9  # early 1970; as seconds, any time since then
_EXACT_DECIMALS = 8  # of a year, which give the time to a third of a second


def events_from_geojson(text: str, source: object) -> Catalogue:
    """Read a feature or a collection of them, as the USGS and the EMSC serve them."""
    try:
        whole = json.loads(text)
        features = [whole] if whole["type"] == "Feature" else list(whole["features"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{source}: not a GeoJSON of events, or one cut short: {error}") from None
    events, problems = [], []
    for number, feature in enumerate(features, 1):
        try:
            events.append(_event_of_feature(feature))
        except InputError as error:
            problems.append(f"{source}, feature {number}: {error}")
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
            problems.append(
                f"{source}, feature {number}: its time, point or magnitude is unreadable"
            )
    return Catalogue(tuple(events), tuple(problems))


def _event_of_feature(feature: dict[str, Any]) -> Event:
    given = {key.lower(): value for key, value in feature["properties"].items()}
    longitude, latitude, *third = feature["geometry"]["coordinates"]
    # The USGS's third coordinate is the depth. The EMSC's is the height, with the depth apart.
    depth_km, magnitude = given.get("depth", next(iter(third), None)), given.get("mag")
    if isinstance(given["time"], str):
        time = parse_time(given["time"])
    elif 0 < given["time"] < _LEAST_MILLISECONDS:
        raise InputError(f"its time {given['time']} seems to be in seconds; give milliseconds")
    else:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=given["time"])
    kind = str(given.get("type") or "").lower()
    return Event(
        str(feature.get("id") or ""),
        time,
        float(latitude),
        float(longitude),
        depth_km=None if depth_km is None else float(depth_km),
        magnitude=None if magnitude is None else float(magnitude),
        magnitude_type=str(given.get("magtype") or ""),
        place=str(given.get("place") or given.get("flynn_region") or ""),
        deleted=kind in GONE or given.get("status") == "deleted",
        kind=kind,
    )


def isc_as_table(text: str) -> str | None:
    """Return the ISC's CSV as a plain table on the same lines, or None for another form.

    Its rows end in any number of magnitudes, each as author, type and value. The first Mw is
    taken, or else the first of all.
    """
    if not (found := _ISC_HEADING.search(text[:20_000])):
        return None
    delimiter = max(",;\t", key=found[0].count)
    names = [fold(cell) for cell in found[0].split(delimiter)]
    if not {"depfix", *_ISC_ORIGIN} <= set(names):
        return None
    places, first = [names.index(name) for name in _ISC_ORIGIN], names.index("depfix") + 1
    lines = [delimiter.join([*_ISC_ORIGIN, "magtype", "mag", "eventtype"])]
    for line in text[found.end() + 1 :].split("\n"):
        cells = [cell.strip(' "') for cell in line.split(delimiter)]
        if cells[0] == "STOP" or line.startswith("<"):
            break
        if len(cells) < first - 1:
            lines.append(line)
            continue
        sizes = [pair for pair in zip(cells[first + 1 :: 3], cells[first + 2 :: 3]) if pair[1]]
        size = min(sizes, key=lambda pair: not pair[0].lower().startswith("mw"), default=("", ""))
        kind = _ISC_KINDS.get(cells[1][1:2], "") if names[1] == "type" else ""
        lines.append(delimiter.join([*(cells[at] for at in places), *size, kind]))
    return "\n" * text.count("\n", 0, found.start()) + "\n".join(lines)


def as_obspy_expects(text: str) -> str:
    """Rewrite what is valid in a CMTSOLUTION or ZMAP file, and ObsPy's readers would misread."""
    return _with_whole_years(_HYPOCENTRE_LINE.sub(_in_columns, text))


def _in_columns(line: re.Match[str]) -> str:
    """A CMTSOLUTION's first line may be spaced freely, and ObsPy cuts it at fixed columns."""
    year, *others = (int(part) for part in line.groups()[:5])
    to_the_minute = " ".join(f"{part:2d}" for part in others)
    return f" PDE {year} {to_the_minute} {to_number(line[6]) or 0:5.2f}  {line[7]}"


def _with_whole_years(text: str) -> str:
    """ObsPy takes ZMAP's time from the decimal year if it has a fraction, however rounded."""
    first = text.lstrip().partition("\n")[0].split()
    if not 9 <= len(first) <= 13 or any(to_number(c) is None and c != "NaN" for c in first):
        return text
    rows = [line.split() for line in text.split("\n") if line.strip()]
    if any(len(row) < 9 or None in map(to_number, row[2:5]) for row in rows):
        return text
    has_fractions = any(float(row[2]) % 1 for row in rows)
    for row in rows:
        year, month, day = map(float, row[2:5])
        if len(row) > 9 or len(row[2].partition(".")[2]) < _EXACT_DECIMALS:
            is_rounded_up = has_fractions and year % 1 == 0 and (month, day) == (12, 31)
            row[2] = str(int(year) - is_rounded_up)
    return "".join("\t".join(row) + "\n" for row in rows)
