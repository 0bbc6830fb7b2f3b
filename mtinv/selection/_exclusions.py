"""Why each station and component is left out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mtinv.base import SUSPECT, Reason, ReasonCode, one_of_each_code
from mtinv.inversion import WindowSet
from mtinv.records import Band, Records, StationRecord
from mtinv.solution import Solution, WindowFit

# A window that was rejected for a later one of these came nearer to being used.
_STAGES = (ReasonCode.OUT_OF_REACH, ReasonCode.TILT, ReasonCode.NOISY, ReasonCode.NOT_WANTED)
_OF_WHOLE_BANDS = (ReasonCode.OUT_OF_REACH, ReasonCode.NOT_WANTED)
# A channel counts as used if a window holds this much of its direction.
_LEAST_COSINE = 0.1


@dataclass
class Exclusions:
    """The reasons by station, and by station and component or channel.

    ``suspects`` are the stations that disagree with the others as a broken one would. Each is
    true if something besides its misfit confirms its fault. ``windows`` are those that the analyst
    has taken out of a fit.
    """

    stations: dict[str, tuple[Reason, ...]] = field(default_factory=dict)
    components: dict[str, dict[str, Reason]] = field(default_factory=lambda: defaultdict(dict))
    suspects: dict[str, bool] = field(default_factory=dict)
    windows: dict[str, tuple[WindowFit, ...]] = field(default_factory=dict)

    def leave_out(self, station_id: str, *reasons: Reason) -> None:
        self.stations[station_id] = one_of_each_code(reasons)

    def mark_suspect(self, station_id: str, reason: Reason, confirmed: bool) -> None:
        self.leave_out(station_id, reason)
        self.suspects[station_id] = confirmed

    @classmethod
    def of_solution(cls, stored: Solution, records: Records) -> "Exclusions":
        """Return why the selection of a stored solution left out what it did."""
        exclusions = cls()
        has_channels = {record.id for record in records.stations if record.channels}
        for station in stored.stations:
            exclusions.components[station.id].update(station.left_out_causes)
            exclusions.windows[station.id] = station.excluded_windows
            if not station.windows:
                exclusions.stations[station.id] = station.causes
                if station.id in has_channels and any(
                    one.kind in SUSPECT for one in station.causes
                ):
                    is_outlier = station.causes[0].kind is ReasonCode.ODD_AMPLITUDE
                    exclusions.suspects[station.id] = station.fault_confirmed or is_outlier
        return exclusions

    def copy(self) -> "Exclusions":
        components = {name: dict(own) for name, own in self.components.items()}
        return Exclusions(
            dict(self.stations),
            defaultdict(dict, components),
            dict(self.suspects),
            dict(self.windows),
        )


class RejectedWindows:
    """The reasons of single windows, from which those of whole stations and components follow."""

    def __init__(self) -> None:
        self._by_component: dict[str, list[tuple[str, Reason]]] = defaultdict(list)
        # What took the last of a station's windows in each band.
        self._last: dict[str, dict[Band, Reason]] = defaultdict(dict)

    def add(self, station_id: str, band: Band, reasons: Mapping[str, Reason]) -> None:
        """Note the reasons of one step, by component or channel."""
        if reasons:
            self._by_component[station_id] += reasons.items()
            self._last[station_id][band] = next(iter(reasons.values()))

    def add_rows(self, windows: WindowSet, reasons: Mapping[int, Reason]) -> np.ndarray:
        """Note the reasons of one step, by row. Return the mask of the rows that have none."""
        for row in sorted(reasons, reverse=True):
            own = {str(windows.component[row]): reasons[row]}
            self.add(str(windows.station_id[row]), windows.band(row), own)
        return ~np.isin(np.arange(len(windows)), list(reasons))

    def explain(
        self, records: Iterable[StationRecord], kept: WindowSet, exclusions: Exclusions
    ) -> None:
        """Give each station and component that has no window the reason of its best band."""
        for record in records:
            rows = kept.station_id == record.id
            if record.id in exclusions.stations:
                continue
            if not rows.any():
                exclusions.leave_out(record.id, max(self._last[record.id].values(), key=_priority))
                continue
            used = set(kept.component[rows].tolist()) | {
                channel.code
                for channel in record.channels
                if np.abs(kept.direction[rows] @ channel.direction).max() > _LEAST_COSINE
            }
            # What holds for a whole band does not say why one component alone is missing.
            ranked = sorted(
                self._by_component[record.id],
                key=lambda one: (one[1].kind not in _OF_WHOLE_BANDS, _priority(one[1])),
            )
            exclusions.components[record.id].update(one for one in ranked if one[0] not in used)


def _priority(reason: Reason) -> tuple[int, float]:
    """Return how near a window came to being used: by its stage, then by its figure."""
    stage = _STAGES.index(reason.kind) if reason.kind in _STAGES else len(_STAGES)
    return stage, float(reason.figures.get("ratio", reason.figures.get("km", 0)))
