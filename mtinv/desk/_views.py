"""The desk's pages, and the parts of one that follow each change."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from mtinv.desk._health import FAULTS, health
from mtinv.desk._result_store import ResultStore
from mtinv.desk._review_state import Edits, ReviewState
from mtinv.figures import longest_s, rows_of
from mtinv.service import can_override
from mtinv.site import static_files, templates
from mtinv.solution import public_history
from mtinv.source import kagan_angle

_HERE = Path(__file__).parent
_LISTED, _JUDGED = 100, 200  # events on a page of the list, and behind the stations' health


def asset(name: str) -> str:
    own = (_HERE / "static" / name).read_text("utf-8")
    return f"{static_files()['site.css']}\n{own}" if name == "desk.css" else own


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
        return found.render(address=self.address, **values)

    def events(self, page: int) -> str:
        entries = self.store.entries()
        shown, more = entries[page * _LISTED :][:_LISTED], len(entries) > (page + 1) * _LISTED
        return self._render("events.html", here=(), entries=shown, number=page, more=more)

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
            is_public=bool(public_history(history)),
        )

    def fitted(self, review: ReviewState, edits: Edits) -> dict[str, Any]:
        s, base = review.result(edits).solution, review.base(edits.choices)
        unused = base.unused.traces(s)
        drawn = [one for one in s.stations if one.used or one.id in unused]
        rows, automatic = rows_of(drawn, unused), review.automatic
        values = {
            "s": s,
            "rows": rows,
            "seconds": longest_s(rows),
            "offered": base.offered,
            # Why mtinv left it out still stands, though it is now merely not ticked.
            "before": {station.id: station for station in base.result.solution.stations},
            "others": [
                one for one in base.result.solution.stations if one.id not in {d.id for d in drawn}
            ],
            "fixed": s.settings["manual"]["shifts_s"],
            "ticks": edits.ticks,
            "automatic": automatic,
            "turn": kagan_angle(s.tensor, automatic.tensor)
            if s.tensor_nm and automatic.tensor_nm
            else None,
        }
        return {
            "parts": {
                name: self._render(f"{name}.html", **values)
                for name in ("outcome", "curve", "records")
            },
            "valid": s.status == "valid",
            "can_override": can_override(s),
        }
