"""Renders the site's pages in each language. It reads and writes nothing but its templates."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

import mtinv.figures as figures
from mtinv.base import Cache, iso_time, safe_name
from mtinv.formats import (
    DOWNLOAD_NAMES,
    QUAKEML_FILE,
    Words,
    downloads,
    exponent_of,
    fragments,
    ids_release,
    is_shift_fixed,
    quakeml_document,
    quakeml_event,
    reason_for_blank,
    review_lines,
)
from mtinv.settings import Settings
from mtinv.site._story import agency_address, story_of
from mtinv.solution import Review, Solution, Version, public_history, standing

PAGES = {"es": "index.html", "en": "index.en.html"}
FEEDS = {"es": "feed.xml", "en": "feed.en.xml"}
BALL_FILE = "ball.svg"
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class EventFiles:
    """An event's public files by name, and its parts of the files that list all events."""

    files: dict[str, str | bytes]
    parts: dict[str, str]
    preview: str = ""  # the name of the picture for links, even if it was not drawn again


@cache
def templates(language: str, *folders: Path) -> jinja2.Environment:
    """The public site's; or, with more folders that each have a ``words.toml``, the desk's."""
    words, searched = Words(language, public=not folders), (*folders, _HERE / "templates")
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
        map_size=(figures.WIDTH, figures.HEIGHT),
        draw=figures,
        reason_for_blank=reason_for_blank,
        is_shift_fixed=is_shift_fixed,
        review_lines=review_lines,
    )
    return environment


def _render(template: str, language: str, **values: Any) -> str:
    return templates(language).get_template(template).render(**values)


def static_files() -> dict[str, str]:
    css, script = ((_HERE / "static" / name).read_text("utf-8") for name in ("site.css", "site.js"))
    return {"site.css": f"{css}\n{figures.style_sheet()}", "site.js": script}


def event_files(
    solution: Solution,
    history: Sequence[Version],
    magnitudes: dict[str, Any],
    settings: Settings,
    existing: Collection[str] = (),
) -> EventFiles:
    """For the version that stands. An event that never had a valid Mw has nothing public.

    A version's picture never changes, so it is not drawn if it is among the ``existing`` files.
    """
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
        "agency_address": agency_address(solution.event.id, settings.site),
        "preview": preview_name(standing(history).number) if solution.mw_valid else "",
    }
    files: dict[str, str | bytes] = {}
    parts = {}
    if solution.mw_valid:
        if values["preview"] not in existing:
            place = figures.place_of(solution.origin.epicentre)
            when = f"{solution.origin.time:%Y-%m-%d %H:%M} UTC"
            lines = (f"{place.town}, {place.distance_km:.0f} km", when)
            files[values["preview"]] = figures.png_of(figures.link_preview(solution, lines), zoom=1)
        rows = figures.weighted_rows(solution)
        values |= {
            "rows": rows,
            "seconds": figures.longest_s(rows),
            "moment_exponent": exponent_of([solution.m0_nm or 1]),
            "magnitudes": {k: m for k, m in magnitudes.items() if m["value"] is not None},
        }
    if valid:
        exponent = exponent_of(list(solution.tensor.rtp.values()))
        values |= {
            "small_ball": figures.path_data(
                (100 * ring * (1, -1) for ring in figures.compressions(solution.tensor, 32)),
                True,
                0,
            ),
            "exponent": exponent,
            "downloads": DOWNLOAD_NAMES,
        }
        files |= downloads(public_copy(solution), settings.site.agency)
        if ids_release(solution).startswith("1."):  # its IDs took the event's notes in
            files[QUAKEML_FILE] = "".join(
                quakeml_document([quakeml_event(solution, settings.site.agency)])
            )
        files[BALL_FILE] = _render("ball.svg", "en", **values)
        parts = fragments(solution, settings.site.agency)
    with Cache().run():  # the languages share the beach balls and the lines
        for language, page in PAGES.items():
            values["story"] = story_of(solution, Words(language))
            files[page] = _render("event.html", language, **values)
            parts[f"row.{language}"] = _render("row.html", language, **values)
            parts[f"entry.{language}"] = _render("entry.xml", language, **values)
    return EventFiles(files, parts, values["preview"])


def preview_name(version: int | str) -> str:
    """Sites that show links keep a picture by its address, so each version has its own."""
    return f"preview-{version}.png"


def public_copy(solution: Solution) -> Solution:
    """Notes are for the operator: they may name files and servers. So is a reviewer's note.

    A solution that has none of these is returned itself.
    """
    review = solution.review and Review(overridden=solution.review.overridden)
    if not solution.notes and not solution.event.notes and review == solution.review:
        return solution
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
    frame = figures.Frame.around(near or corners or [(0, 0)])
    return _render(
        "index.html",
        language,
        site=settings.site,
        rows=Markup("".join(rows)),
        count=len(markers),
        has_older=has_older,
        map=figures.index_map(frame, places, Words(language)),
        markers=[(folder, *frame.place(y, x), mw) for folder, y, x, mw in markers],
    )


def feed(language: str, entries: list[str], updated: str, settings: Settings) -> str:
    return _render(
        "feed.xml", language, site=settings.site, entries=Markup("".join(entries)), updated=updated
    )
