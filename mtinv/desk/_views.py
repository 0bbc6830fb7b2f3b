"""The desk's pages, and the parts of one that follow each change."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from mtinv.api import window_traces
from mtinv.base import origin_separation, safe_name, value_for
from mtinv.desk._access import PUBLIC_ROOT
from mtinv.desk._health import FAULTS, health
from mtinv.desk._result_store import MissingError, ResultStore
from mtinv.desk._review_state import Edits, ReviewState
from mtinv.figures import longest_s, weighted_rows, window_cells
from mtinv.formats import correction_words
from mtinv.pipeline import records_seen_by
from mtinv.records import correction_for
from mtinv.service import can_override
from mtinv.site import PAGES, static_files, templates
from mtinv.solution import Solution, public_history, standing, stored_settings
from mtinv.source import kagan_angle

_HERE = Path(__file__).parent
_MAPPED_REACH = 1.3  # times the distance of the farthest station in use
_LISTED, _JUDGED = 100, 200  # events on a page of the list, and behind the stations' health

_HELPERS = {"correction_words": correction_words, "separation": origin_separation}


def asset(name: str) -> str:
    own = (_HERE / "static" / name).read_text("utf-8")
    shared = (
        static_files()["site.css"]
        if name == "desk.css"
        else (_HERE / "static" / "common.js").read_text("utf-8")
    )
    return f"{shared}\n{own}"


@dataclass(frozen=True)
class Views:
    store: ResultStore
    token: str
    language: str

    def address(self, *path: str, **query: object) -> str:
        values = {"token": self.token, "lang": self.language} | query
        return f"/{'/'.join(quote(part, safe='') for part in path)}?{urlencode(values)}"

    def _render(self, template: str, **values: Any) -> str:
        found = templates(self.language, _HERE / "templates").get_template(template)
        return found.render(address=self.address, **_HELPERS, **values)

    def events(self, page: int) -> str:
        entries = self.store.entries()
        shown, more = entries[page * _LISTED :][:_LISTED], len(entries) > (page + 1) * _LISTED
        return self._render(
            "events.html",
            here=(),
            entries=shown,
            number=page,
            more=more,
            can_dismiss=bool(self.store.settings),
        )

    def health(self) -> str:
        newest = sorted(self.store.entries(), key=lambda one: -one.changed)[:_JUDGED]
        summaries = [summary for one in newest if one.folder and (summary := one.summary)]
        rows = health(seen for one in summaries for seen in one.sightings)
        return self._render(
            "health.html", here=("health",), rows=rows, count=len(summaries), faults=FAULTS
        )

    def desk(self, key: str, pin: str | None) -> str:
        review, pin = self.store.review(key, pin)
        s = review.opened.solution
        history = self.store.history(s.event.id)
        return self._render(
            "desk.html",
            here=("event", key),
            pin=pin,
            s=s,
            history=history,
            can_publish=bool(self.store.settings),
        )

    def standing(self, review: ReviewState) -> dict[str, Any]:
        """Return what is public of the event now, whatever is on the desk."""
        event_id, settings = review.opened.solution.event.id, self.store.settings
        history = self.store.history(event_id)
        shown = standing(history) if history else None
        root = (settings and settings.site.url.rstrip("/")) or f"{PUBLIC_ROOT}{self.token}"
        html = self._render(
            "standing.html",
            can_publish=bool(settings),
            shown=shown,
            ever=bool(public_history(history)),
            link=f"{root}/events/{safe_name(event_id)}/{PAGES[self.language]}",
        )
        return {
            "standing": html,
            "is_public": bool(shown and shown.is_public),
            "newest": history[-1].number if history else 0,
        }

    def fitted(self, review: ReviewState, edits: Edits) -> dict[str, Any]:
        result, base = review.result(edits), review.base(edits.choices)
        s, baseline = result.solution, review.baseline
        rows = weighted_rows(s, base.waveforms.traces(s))
        drawn = {row.station.id for row in rows}
        history = self.store.history(s.event.id)
        is_untouched = s.tensor_nm == review.opened.solution.tensor_nm
        values = {
            "s": s,
            "rows": rows,
            "seconds": longest_s(rows),
            "available": base.available,
            "others": [one for one in s.stations if one.id not in drawn],
            "raw": {one.id for one in result._records.stations if one.outlines},
            "mends": _mends(s),
            "fixed": s.settings["manual"]["shifts_s"],
            "baseline": baseline,
            "is_withdrawn": is_untouched
            and bool(public_history(history))
            and not standing(history).is_public,
            "turn": kagan_angle(s.tensor, baseline.tensor)
            if s.tensor_nm and baseline.tensor_nm
            else None,
        }
        names = ("outcome", "curve", "records")
        return self.standing(review) | {
            "parts": {name: self._render(f"{name}.html", **values) for name in names},
            "card": self._render("card.html", **values),
            "valid": s.status == "valid",
            "mw_valid": s.mw_valid and not (s.review and s.review.overridden),
            "can_override": can_override(s),
        }

    def network(self, review: ReviewState, edits: Edits) -> str:
        result = review.result(edits)
        recorded = {one.id for one in result._records.stations if one.channels}
        s = result.solution
        reach_km = _MAPPED_REACH * max(
            (one.distance_km or 0 for one in s.used_stations), default=1e9
        )
        near = {
            one.id for one in s.stations if one.id in recorded and (one.distance_km or 0) < reach_km
        }
        return self._render("network.html", s=s, near=near)

    def station(self, review: ReviewState, edits: Edits, name: str) -> str:
        result = review.result(edits)
        s = result.solution
        if not (station := next((one for one in s.stations if one.id == name), None)):
            raise MissingError("there is no such station")
        traces = window_traces(review.fit(edits), name) if station.windows else []
        cells = window_cells(traces, [window.used for window in station.windows])
        record = next(one for one in records_seen_by(s, result._records).stations if one.id == name)
        return self._render(
            "station.html",
            s=s,
            station=station,
            windows=list(zip(station.windows, cells)),
            seconds=max((len(cell.observed) for cell in cells), default=60),
            total=sum(one.weighted_energies()[0] for one in s.used_stations),
            outlines=record.outlines,
        )


def _mends(s: Solution) -> dict[str, dict[str, Any]]:
    """Return the correction that would undo each station's named fault."""
    made = stored_settings(s).manual.corrections
    found = {
        one.id: correction_for(one.causes[0], value_for(made, one.id))
        for one in s.stations
        if one.causes
    }
    return {name: correction.model_dump() for name, correction in found.items() if correction}
