"""The double couples that best separate upward from downward P first motions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from greens.text import fold
from mtinv.base import InputError, Polarity, plain_text, read_text
from mtinv.earth import ModelSource, models_for
from mtinv.inputs import COORDINATES, Row, StationSource, position_in, read_table, with_hemispheres
from mtinv.inputs.events import EventSource, read_event
from mtinv.inputs.stations import StationSources
from mtinv.magnitudes._measure import ASSUMED_DEPTH_KM
from mtinv.magnitudes._station import REGIONAL_KM
from mtinv.settings import Settings, load_settings
from mtinv.solution import FirstMotion
from mtinv.source import (
    MomentTensor,
    add_ray_angles,
    double_couple_grid,
    kagan_angles,
    polarity_agreement,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = {
    "network": "net(work)? red",
    "station": "sta(tion)? estacion",
    "polarity": "pol(arity|aridad)? firstmotion sign",
    "azimuth": "(azimuth?|acimut|az)(deg)?",
    "distance": "dist(ance|ancia)?(km)?",
    "takeoff": "takeoff(angle)?(deg)?",
    **COORDINATES,
}
_UP = {"+", "+1", "1", "u", "up", "c", "compression", "compresion", "positive", "arriba"}
_DOWN = {"-", "-1", "d", "down", "dilatation", "dilation", "dilatacion", "negative", "abajo"}
_UNREAD = {"", "?", "0", "x", "undecidable"}
_CHUNK = 5000


@dataclass(frozen=True, eq=False)
class PolaritySolution:
    """The double couples that fit the P first motions.

    Attributes
    ----------
    best : MomentTensor
        Of unit moment.
    family : tuple of MomentTensor
        Every mechanism that fits.
    spread_deg : float
        Nine in ten of the family are within this rotation of ``best``, in degrees.
    readings : tuple
        Each with ``station``, ``sign``, ``azimuth``, ``takeoff`` and ``explained``.
    notes : tuple of str
        What was assumed or could not be placed.
    """

    best: MomentTensor
    family: tuple[MomentTensor, ...]
    spread_deg: float
    readings: tuple[FirstMotion, ...]
    notes: tuple[str, ...]

    def plot(self) -> "Figure":
        """The polarities, the best planes and the family's on the focal sphere."""
        from mtinv.figures import plot_first_motions

        return plot_first_motions(self.best, self.family, self.readings)


def first_motions(
    event: EventSource,
    stations: StationSource = None,
    *,
    table: str | Path | None = None,
    model: ModelSource | None = None,
    settings: Settings | str | Path | None = None,
) -> PolaritySolution:
    """Find the double couples that fit an event's P polarities.

    Parameters
    ----------
    event, model, settings
        As for `invert`.
    stations : str, path, ObsPy Inventory, or a list of them, optional
        The positions of stations whose picks have no azimuth.
    table : str or path, optional
        A table of polarities, in place of the event's picks.

    Returns
    -------
    PolaritySolution
    """
    chosen, located = load_settings(settings), read_event(event)
    polarities, positions = (
        read_polarities(Path(table)) if table else (list(located.polarities), {})
    )
    metadata, report = StationSources(stations, chosen.fdsn).at(
        located, REGIONAL_KM, chosen.records.sensor_order
    )
    notes = [*report.problems, *report.unavailable.values()]
    if any(one.takeoff is None or one.azimuth is None for one in polarities):
        if located.depth_km is None:
            notes.append(f"The event has no depth; {ASSUMED_DEPTH_KM:g} km was assumed.")
        depth_km = ASSUMED_DEPTH_KM if located.depth_km is None else max(located.depth_km, 0)
        crust = models_for(located, chosen, model).main.model
        polarities, lost = add_ray_angles(
            polarities, located, depth_km, crust, lambda s: positions.get(s) or metadata.site(s)
        )
        notes += [f"No position for {', '.join(lost)}; give --stations."] * bool(lost)
    if len(polarities) < chosen.polarity.min_count:
        raise InputError(
            f"{len(polarities)} usable P polarities, and polarity.min_count is "
            f"{chosen.polarity.min_count}; "
            f"they come from the event's picks or from --table. {' '.join(notes)}".rstrip()
        )
    return _search(polarities, chosen, notes)


def _search(
    polarities: list[Polarity], settings: Settings, notes: Sequence[str]
) -> PolaritySolution:
    grid = double_couple_grid(settings.polarity.grid_deg)
    chunks = (
        polarity_agreement(grid[i : i + _CHUNK], polarities) for i in range(0, len(grid), _CHUNK)
    )
    misses = np.concatenate([np.sum(chunk <= 0, axis=1) for chunk in chunks])
    family = grid[misses <= misses.min() + round(settings.polarity.extra_misses * len(polarities))]
    # Many mechanisms miss equally few: take the one nearest to their middle.
    equals = grid[misses == misses.min()]
    best = equals[np.argmax(np.tensordot(equals, equals.mean(axis=0), 2))]
    agrees = polarity_agreement(best, polarities) > 0
    return PolaritySolution(
        MomentTensor.from_matrix(best),
        tuple(map(MomentTensor.from_matrix, family)),
        float(np.quantile(kagan_angles(best, family), 0.9)),
        tuple(FirstMotion(**vars(one), explained=bool(ok)) for one, ok in zip(polarities, agrees)),
        tuple(notes),
    )


def read_polarities(path: Path) -> tuple[list[Polarity], dict[str, tuple[float, float]]]:
    """The readings, and the positions of the stations that have one in the table."""
    positions: dict[str, tuple[float, float]] = {}

    def reading(row: Row) -> Polarity | None:
        word = row.text("polarity").lower().replace("\u2212", "-").lstrip("'")
        word = fold(word) if word.isalpha() else word.removesuffix(".0").removesuffix(",0")
        if word in _UNREAD:
            return None
        if word not in _UP | _DOWN:
            raise InputError(f"the polarity {row.text('polarity')!r} is not U, D, C, +, - or ?")
        station = plain_text(
            ".".join(filter(None, (row.text("network"), row.text("station"))))
        ).upper()
        azimuth, distance, takeoff = map(row.optional, ("azimuth", "distance", "takeoff"))
        is_placed = any(character.isdigit() for character in row.text("latitude"))
        latitude, longitude = position_in(row, table) if is_placed else (None, None)
        if not 0 <= (takeoff or 0) <= 180 or (distance or 0) < 0 or abs(latitude or 0) > 90:
            raise InputError("a take-off angle, distance or latitude is out of range")
        if latitude is not None and longitude is not None:
            positions[station] = (latitude, longitude)
        return Polarity(station, 1 if word in _UP else -1, azimuth, distance, takeoff)

    table = read_table(read_text(path), _COLUMNS, {"station", "polarity"}, path)
    table = with_hemispheres(table, path)
    return [one for one in table.each(reading, path) if one], positions
