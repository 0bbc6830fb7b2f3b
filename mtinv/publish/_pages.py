"""Renders the site's pages in each language. It reads and writes nothing but its templates."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from mtinv.base import iso_time, safe_name
from mtinv.publish import _drawings
from mtinv.publish._catalogue import fragments
from mtinv.publish._downloads import DOWNLOAD_NAMES, downloads, exponent_of
from mtinv.publish._map import HEIGHT, WIDTH, Frame
from mtinv.publish._versions import Version, public_history, standing
from mtinv.settings import Settings
from mtinv.solution import Review, Solution

PAGES = {"es": "index.html", "en": "index.en.html"}
FEEDS = {"es": "feed.xml", "en": "feed.en.xml"}
BALL_FILE = "ball.svg"
MAP_FINENESS = 8  # the index's map can be enlarged this much
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class EventFiles:
    """An event's public files by name, and its parts of the files that list all events."""

    files: dict[str, str]
    parts: dict[str, str]


@cache
def _templates(language: str) -> jinja2.Environment:
    words = tomllib.loads((_HERE / "templates" / "words.toml").read_text("utf-8"))
    column = list(PAGES).index(language)

    def number(value: float, decimals: int = 0) -> str:
        text = f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "\u2212")
        return text.replace(".", ",") if language == "es" else text

    def short(value: float) -> str:
        plain = f"{float(f'{value:.3g}'):f}".rstrip("0")
        return number(float(plain), len(plain.partition(".")[2]))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(n=number, short=short, iso=iso_time)
    environment.globals.update(
        t={key: pair[column] for key, pair in words.items()},
        language=language,
        pages=PAGES,
        page=PAGES[language],
        feed=FEEDS[language],
        map_size=(WIDTH, HEIGHT),
    )
    return environment


def _render(template: str, language: str, **values: Any) -> str:
    return _templates(language).get_template(template).render(**values)


def static_files() -> dict[str, str]:
    return {name: (_HERE / "static" / name).read_text("utf-8") for name in ("site.css", "site.js")}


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
        values |= {
            "waveforms": _drawings.waveform_rows(solution),
            "map": _drawings.station_map(solution),
            "moment_exponent": exponent_of([solution.m0_nm or 1]),
            "magnitudes": {k: m for k, m in magnitudes.items() if m["value"] is not None},
        }
    if valid:
        exponent = exponent_of(list(solution.tensor.rtp.values()))
        values |= {
            "ball": _drawings.large_ball(solution),
            "small_ball": _drawings.ball_path(solution.tensor),
            "depths": _drawings.depth_plot(solution),
            "exponent": exponent,
            "downloads": DOWNLOAD_NAMES,
        }
        files = downloads(public_copy(solution), settings.site.agency)
        files[BALL_FILE] = _render("ball.svg", "en", **values)
        parts = fragments(solution, settings.site.agency)
    for language, page in PAGES.items():
        files[page] = _render("event.html", language, **values)
        parts[f"row.{language}"] = _render("row.html", language, **values)
        parts[f"entry.{language}"] = _render("entry.xml", language, **values)
    return EventFiles(files, parts)


def public_copy(solution: Solution) -> Solution:
    """Notes are for the operator: they may name files and servers. So is a reviewer's word."""
    review = solution.review and Review(overridden=solution.review.overridden)
    event = replace(solution.event, notes=())
    return solution.model_copy(update={"notes": (), "review": review, "event": event})


def index_page(
    language: str,
    rows: list[str],
    markers: list[tuple[str, float, float, float]],
    settings: Settings,
) -> str:
    """``markers`` are the folder, latitude, longitude and Mw of each valid event, newest first."""
    corners = [(y, x) for region in settings.regions for x, y in region.polygon]
    # Whole degrees, so that the coastline is seldom drawn again.
    places = {(round(latitude), round(longitude)) for _, latitude, longitude, _ in markers}
    near = [(y + dy, x + dx) for y, x in sorted(places) for dy, dx in ((-3, -4), (3, 4))]
    frame = Frame.around(near or corners or [(0, 0)])
    return _render(
        "index.html",
        language,
        site=settings.site,
        rows=Markup("".join(rows)),
        count=len(markers),
        land=frame.land(MAP_FINENESS),
        fineness=MAP_FINENESS,
        markers=[(folder, *frame.place(y, x), mw) for folder, y, x, mw in markers],
    )


def feed(language: str, entries: list[str], updated: str, settings: Settings) -> str:
    return _render(
        "feed.xml", language, site=settings.site, entries=Markup("".join(entries)), updated=updated
    )
