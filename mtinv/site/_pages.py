"""Renders the site's pages in each language. It reads and writes nothing but its templates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import jinja2
from markupsafe import Markup

from mtinv.base import iso_time, safe_name
from mtinv.figures import (
    HEIGHT,
    WIDTH,
    Frame,
    ball_of,
    compressions,
    depth_plot,
    index_map,
    longest_s,
    lune,
    path_data,
    plain_ball,
    rows_of,
    station_map,
    style_sheet,
    trace_scene,
    trace_words,
    unused,
)
from mtinv.formats import (
    DOWNLOAD_NAMES,
    QUAKEML_FILE,
    Words,
    downloads,
    exponent_of,
    fragments,
    ids_release,
    quakeml_document,
    quakeml_event,
    reason_for_blank,
)
from mtinv.settings import Settings
from mtinv.solution import Review, Solution, Version, public_history, standing

PAGES = {"es": "index.html", "en": "index.en.html"}
FEEDS = {"es": "feed.xml", "en": "feed.en.xml"}
BALL_FILE = "ball.svg"
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class EventFiles:
    """An event's public files by name, and its parts of the files that list all events."""

    files: dict[str, str]
    parts: dict[str, str]


@cache
def templates(language: str, *folders: Path) -> jinja2.Environment:
    """The site's, and those of more folders, each with a ``words.toml`` of its own."""
    words, searched = Words(language), (*folders, _HERE / "templates")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(searched),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(n=words.number, short=words.short, iso=iso_time, cause=words.cause)
    environment.globals.update(
        t=words.table()
        | {k: v for folder in folders for k, v in words.table(folder / "words.toml").items()},
        words=words,
        language=language,
        pages=PAGES,
        page=PAGES[language],
        feed=FEEDS[language],
        map_size=(WIDTH, HEIGHT),
        draw=SimpleNamespace(
            ball=ball_of,
            plain_ball=plain_ball,
            depths=depth_plot,
            lune=lune,
            stations=station_map,
            trace=trace_scene,
            trace_words=trace_words,
            blank=reason_for_blank,
            unused=unused,
        ),
    )
    return environment


def _render(template: str, language: str, **values: Any) -> str:
    return templates(language).get_template(template).render(**values)


def static_files() -> dict[str, str]:
    css, script = ((_HERE / "static" / name).read_text("utf-8") for name in ("site.css", "site.js"))
    return {"site.css": f"{css}\n{style_sheet()}", "site.js": script}


def event_files(
    solution: Solution, history: Sequence[Version], magnitudes: dict[str, Any], settings: Settings
) -> EventFiles:
    """For the version that stands. An event that never had a valid Mw has nothing public."""
    versions, valid = public_history(history), solution.status == "valid"
    if not versions:
        return EventFiles({}, {})
    values: dict[str, Any] = {
        "s": solution,
        "event": solution.event,
        "valid": valid,
        "folder": safe_name(solution.event.id),
        "versions": versions,
        "current": standing(history),
        "site": settings.site,
    }
    files, parts = {}, {}
    if solution.mw_valid:
        rows = rows_of(solution.used_stations)
        values |= {
            "rows": rows,
            "seconds": longest_s(rows),
            "moment_exponent": exponent_of([solution.m0_nm or 1]),
            "magnitudes": {k: m for k, m in magnitudes.items() if m["value"] is not None},
        }
    if valid:
        exponent = exponent_of(list(solution.tensor.rtp.values()))
        values |= {
            "small_ball": path_data(
                (100 * ring * (1, -1) for ring in compressions(solution.tensor, 32)), True, 0
            ),
            "exponent": exponent,
            "downloads": DOWNLOAD_NAMES,
        }
        files = downloads(public_copy(solution), settings.site.agency)
        if ids_release(solution).startswith("1."):  # its IDs took the event's notes in
            files[QUAKEML_FILE] = "".join(
                quakeml_document([quakeml_event(solution, settings.site.agency)])
            )
        files[BALL_FILE] = _render("ball.svg", "en", **values)
        parts = fragments(solution, settings.site.agency)
    for language, page in PAGES.items():
        files[page] = _render("event.html", language, **values)
        parts[f"row.{language}"] = _render("row.html", language, **values)
        parts[f"entry.{language}"] = _render("entry.xml", language, **values)
    return EventFiles(files, parts)


def public_copy(solution: Solution) -> Solution:
    """Notes are for the operator: they may name files and servers. So is a reviewer's note."""
    review = solution.review and Review(overridden=solution.review.overridden)
    event = replace(solution.event, notes=())
    return solution.model_copy(update={"notes": (), "review": review, "event": event})


def index_page(
    language: str,
    rows: list[str],
    markers: list[tuple[str, float, float, float]],
    has_older: bool,
    settings: Settings,
) -> str:
    """``markers`` are the folder, latitude, longitude and Mw of each valid event, newest first."""
    corners = [(y, x) for region in settings.regions for x, y in region.polygon]
    # Tenths of a degree, so that the map is seldom drawn again.
    places = tuple(sorted({(round(y, 1), round(x, 1)) for _, y, x, _ in markers}))
    near = [(round(y) + dy, round(x) + dx) for y, x in places for dy, dx in ((-1, -1), (1, 1))]
    frame = Frame.around(near or corners or [(0, 0)])
    return _render(
        "index.html",
        language,
        site=settings.site,
        rows=Markup("".join(rows)),
        count=len(markers),
        has_older=has_older,
        map=index_map(frame, places, Words(language)),
        markers=[(folder, *frame.place(y, x), mw) for folder, y, x, mw in markers],
    )


def feed(language: str, entries: list[str], updated: str, settings: Settings) -> str:
    return _render(
        "feed.xml", language, site=settings.site, entries=Markup("".join(entries)), updated=updated
    )
