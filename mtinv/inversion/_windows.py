"""The window set: all that is known of the records to be fitted, as one table.

A window is one component of one station in one frequency band. Selection measures the windows,
drops rows and fills in their weights. The inversion and the appraisal then only read the table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mtinv.records import Band

# The columns that hold one array in each row, since windows differ in length.
_TIME_SERIES = ("record", "observed", "basis")
_WIDTHS = {"direction": 3, "band_hz": 2, "shift_limits_s": 2}
# What a row holds until the step that fills in the column.
_UNSET: dict[str, Any] = {
    "expected_m2": 1.0,
    "weight": 1.0,
    "station_weight": 1.0,
    "component_weight": 1.0,
    "shift_limits_s": (0.0, 0.0),
    "fixed_shift_s": np.nan,
    "margin_s": 0,
    "observed": None,
    "basis": None,
}


@dataclass(frozen=True, eq=False)
class WindowSet:
    """A row for each station, component and band. Every attribute has one entry for each row.

    Rows are in order of distance, then of band, so those of one station stand together. Times are
    whole seconds after the origin, and there is one sample each second.

    Attributes
    ----------
    station_id, component : str
        Such as ``"ES.EADA"`` and ``"Z"``.
    direction : [3]
        The component's unit vector, along Z, R and T.
    distance_km, hypocentral_km, azimuth : float
        From the source that selection assumed. The azimuth is in degrees.
    band_hz : [2]
        The corners of the band-pass.
    start_s, duration_s : int
        The part of the record that is fitted.
    record, record_start_s : [time], int
        The whole band-passed displacement in m, and the time of its first sample.
    signal_m, noise_m : float
        The rms of the window, and of the noise in it. The noise is NaN where it is unknown.
    expected_m2 : float
        In proportion to the energy that a source of unknown mechanism would give.
    weight : float
        The inverse of the window's variance, in 1/m2; or 1 in the classic method.
    station_weight, component_weight : float
        Two more factors on the weight: Dreger's or the analyst's for the whole station, and the
        analyst's for one component.
    shift_limits_s : [2]
        The least and greatest shift of the station. A late record has a positive shift.
    fixed_shift_s : float
        A shift that holds for this component whatever the station's is; otherwise NaN.
    margin_s : int
        The zeros that ``observed`` and ``basis`` have at each end, to leave room for shifts.
    observed : [time]
        The tapered window, in m.
    basis : BasisSynthetics
        The synthetics of the basis tensors, filtered and tapered as the record is.
    """

    station_id: np.ndarray
    component: np.ndarray
    direction: np.ndarray
    distance_km: np.ndarray
    hypocentral_km: np.ndarray
    azimuth: np.ndarray
    band_hz: np.ndarray
    start_s: np.ndarray
    duration_s: np.ndarray
    record: np.ndarray
    record_start_s: np.ndarray
    signal_m: np.ndarray
    noise_m: np.ndarray
    expected_m2: np.ndarray
    weight: np.ndarray
    station_weight: np.ndarray
    component_weight: np.ndarray
    shift_limits_s: np.ndarray
    fixed_shift_s: np.ndarray
    margin_s: np.ndarray
    observed: np.ndarray
    basis: np.ndarray

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> Self:
        """Make the table from one mapping for each row. Columns of later steps may be missing."""
        full = [_UNSET | dict(row) for row in rows]
        return cls(**{f.name: _column(f.name, [row[f.name] for row in full]) for f in fields(cls)})

    def __len__(self) -> int:
        return len(self.station_id)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        """Return the table of these rows, given as a mask, as indices or as a slice."""
        return type(self)(**{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def with_columns(self, **columns: Any) -> Self:
        """Return the table with these columns replaced."""
        return replace(self, **{name: _column(name, values) for name, values in columns.items()})

    @cached_property
    def stations(self) -> list[slice]:
        """The rows of each station."""
        return _runs(self.station_id.tolist())

    @cached_property
    def station_bands(self) -> list[slice]:
        """The rows of each station in each band: one for each component."""
        return _runs(list(zip(self.station_id.tolist(), self.band_hz.tolist())))

    @cached_property
    def station_index(self) -> np.ndarray:
        """The number of each row's station, from 0."""
        lengths = [rows.stop - rows.start for rows in self.stations]
        return np.repeat(np.arange(len(lengths)), lengths)

    def by_station(self, column: np.ndarray) -> np.ndarray:
        """Return one entry for each station, of a column that is the same in all its rows."""
        return column[[rows.start for rows in self.stations]]

    def mean_by_band(self, values: np.ndarray) -> np.ndarray:
        """Return for each row the mean of the values over its station's components in its band."""
        starts, stops = np.array([(rows.start, rows.stop) for rows in self.station_bands]).T
        return np.repeat(np.add.reduceat(values, starts) / (stops - starts), stops - starts)

    def band(self, row: int) -> Band:
        """Return a row's corners in Hz, as a value that can be a key."""
        low, high = self.band_hz[row].tolist()
        return low, high

    @property
    def energy_m2(self) -> np.ndarray:
        """The sum of squares of each window, before it is tapered."""
        return np.asarray(self.signal_m**2 * self.duration_s)

    def cut_record(self, row: int, before_s: int = 0, after_s: int = 0) -> np.ndarray:
        """Return a row's record over its window and margins, lengthened by so many seconds.

        It is not tapered, and is zero where nothing was recorded.
        """
        first = self.start_s[row] - self.margin_s[row] - before_s - self.record_start_s[row]
        length = self.duration_s[row] + 2 * self.margin_s[row] + before_s + after_s
        return zero_padded_slice(self.record[row], first, length)


def zero_padded_slice(samples: np.ndarray, first: int, length: int) -> np.ndarray:
    """Return ``length`` samples from the index ``first`` on, with zeros beyond either end."""
    cut = np.zeros(length)
    inside = samples[max(first, 0) : max(first + length, 0)]
    cut[max(-first, 0) :][: len(inside)] = inside
    return cut


def _column(name: str, values: Any) -> np.ndarray:
    if name in _TIME_SERIES:
        return np.fromiter(values, object, len(values))
    return np.reshape(values, (-1, _WIDTHS[name])) if name in _WIDTHS else np.asarray(values)


def _runs(keys: list[Any]) -> list[slice]:
    """Return the slices over which the key stays the same."""
    starts = [i for i, key in enumerate(keys) if i == 0 or key != keys[i - 1]]
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(keys)])]
