"""Whether a new solution of an event deserves a version of its own."""

from mtinv.service._latest_origin import origin_key
from mtinv.settings import Service
from mtinv.solution import Solution
from mtinv.source import kagan_angle


def is_news(new: Solution, old: Solution | None, final: bool, rules: Service) -> bool:
    if old is None:
        return new.mw_valid or final
    moved = origin_key(new.event) != origin_key(old.event)
    resized = abs((new.mw or 0) - (old.mw or 0)) > rules.revise_mw
    if old.status != "valid":
        changed = (new.status == "valid", new.mw_alone) != (False, old.mw_alone)
        news = moved or changed or (new.mw_alone and resized)
        return news or (final and new.reasons != old.reasons)
    if moved or new.status != "valid" or _traces(new) != _traces(old):
        return True
    return (
        (new.depth_km, new.grade, new.band_hz) != (old.depth_km, old.grade, old.band_hz)
        or resized
        or kagan_angle(new.tensor, old.tensor) > rules.revise_kagan_deg
    )


def _traces(solution: Solution) -> set[tuple[str, str]]:
    return {
        (station.id, trace.component) for station in solution.stations for trace in station.traces
    }
