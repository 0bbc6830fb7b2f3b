"""A solution as an immutable value, and as ``solution.json``."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    computed_field,
)
from pydantic_core import from_json

from mtinv.base import (
    Event,
    InputError,
    Reason,
    ReasonCode,
    read_text,
)
from mtinv.settings import SCIENCE, Settings, load_settings
from mtinv.solution._releases import migrate_settings, migrate_solution
from mtinv.source import HANKS_KANAMORI, MomentTensor

FORMAT_VERSION = 3
SOLUTION_FILE = "solution.json"
RECORDS_FILE = "records.npz"
WEIGHTED_ENERGY = 10**8

_OF_THE_ORIGIN = ("origin_time", "epicentre", "magnitude")

StoredReason = Annotated[Reason, PlainValidator(Reason.restored), PlainSerializer(Reason.stored)]


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class NodalPlane(Value):
    strike: float
    dip: float
    rake: float


class PrincipalAxis(Value):
    azimuth: float
    plunge: float
    value_nm: float


class WeightedTrace(Value):
    """A component over all its bands, as the fit weighs it; one sample each second.

    The unit is such that the squares of all a solution's records add up to `WEIGHTED_ENERGY`. The
    squares of all their differences from the synthetics then give the variance reduction.
    """

    start_s: float
    observed: tuple[int, ...]
    synthetic: tuple[int, ...]


class TraceFit(Value):
    """One sample each second from ``start_s`` after the origin. The synthetic is shifted.

    Of a component's windows, this is the one that counts most in the fit. ``weighted`` has all.
    """

    component: str
    band_hz: tuple[float, float] | None = None
    shift_s: float | None = None
    signal_to_noise: float | None
    start_s: float
    observed_m: tuple[float, ...]
    synthetic_m: tuple[float, ...]
    weighted: WeightedTrace | None = None


class WindowFit(Value):
    """A component in a band. Its weight in the fit is ``weight`` times its station's.

    The energies are sums of squares of the record and of the residual, in m2.
    """

    component: str
    band_hz: tuple[float, float]
    span_s: tuple[int, int]  # its start and end, after the origin
    used: bool  # false if it is left out for its poor fit
    weight: float
    signal_to_noise: float | None
    energy_m2: float
    residual_m2: float

    @property
    def variance_reduction(self) -> float:
        return 100 * (1 - self.residual_m2 / self.energy_m2)


class StationFit(Value):
    """``left_out`` has the reason for each channel or component that is not used.

    ``causes`` and ``left_out_causes`` say the same as ``reason`` and ``left_out``, as values.
    ``excluded_windows`` are those that the analyst has taken out of a fit, kept for putting back.
    ``influence_deg`` is how far the mechanism turns without this station.
    """

    id: str
    used: bool
    reason: str | None = None
    causes: tuple[StoredReason, ...] = ()
    suspect: bool = False
    fault_confirmed: bool | None = None
    latitude: float | None = None
    longitude: float | None = None
    distance_km: float | None = None
    azimuth: float | None = None
    shift_s: float | None = None
    shift_limits_s: tuple[float, float] | None = None
    variance_reduction: float | None = None
    predicted_variance_reduction: float | None = None
    weight: float | None = None
    left_out: dict[str, str] = {}
    left_out_causes: dict[str, StoredReason] = {}
    traces: tuple[TraceFit, ...] = ()
    windows: tuple[WindowFit, ...] = ()
    excluded_windows: tuple[WindowFit, ...] = ()
    influence_deg: float | None = None

    def weighted_energies(self, component: str | None = None) -> tuple[float, float]:
        """Return the record's and the residual's part in the fit: of one component, or of all."""
        own = [w for w in self.windows if w.used and component in (None, w.component)]
        factors = [(self.weight or 0) * window.weight for window in own]
        return (
            sum(factor * window.energy_m2 for factor, window in zip(factors, own)),
            sum(factor * window.residual_m2 for factor, window in zip(factors, own)),
        )


class DepthFit(Value):
    depth_km: float
    variance_reduction: float
    mw: float
    tensor_nm: dict[str, float]


class Centroid(Value):
    """Its offsets are from the locator's epicentre, and from the origin time and half duration."""

    time: datetime
    latitude: float
    longitude: float
    north_km: float = 0
    east_km: float = 0
    delay_s: float = 0
    position_fixed: bool = True
    time_fixed: bool = True


class Ensemble(Value):
    """Sources drawn from the posterior. Each list has one value for each."""

    tensor_nm: dict[str, tuple[float, ...]]
    mw: tuple[float, ...]
    depth_km: tuple[float, ...]
    north_km: tuple[float, ...]
    east_km: tuple[float, ...]
    shifts_s: dict[str, tuple[float, ...]]

    @property
    def tensors(self) -> list[MomentTensor]:
        members = zip(*self.tensor_nm.values())
        return [MomentTensor.from_rtp(**dict(zip(self.tensor_nm, one))) for one in members]


class PlaneRanges(Value):
    """In degrees, continuous about the plane's own angles: a dip over 90 has tipped over."""

    strike: tuple[float, float]
    dip: tuple[float, float]
    rake: tuple[float, float]


class CrossValidation(Value):
    """How well each station is predicted from the others, over all its windows, in percent.

    ``variance_reduction`` is the mean over the stations. ``score`` is its share of what the same
    synthetics could attain with any amplitude on each trace, and decides the verdict.
    """

    score: float
    variance_reduction: float


class Uncertainty(Value):
    """The ranges and angles of the ensemble hold the truth nine times in ten.

    ``kagan_deg`` is a rotation of the axes, and ``tensor_deg`` an angle between whole tensors.
    ``mechanism_deg`` decides the verdict: the rotation, as far as it changes the tensor.
    """

    mw: tuple[float, float]
    depth_km: tuple[float, float]
    kagan_deg: float
    leave_one_out_deg: float
    leave_one_out_mw: float
    condition_number: float
    azimuthal_gap_deg: float
    relative_error: float
    depth_at_edge: bool
    tensor_deg: float | None = None
    mechanism_deg: float | None = None
    position_km: float | None = None
    nodal_planes: tuple[PlaneRanges, ...] = ()
    percent: dict[str, tuple[float, float]] = {}
    volume_change_significant: bool | None = None


class FirstMotion(Value):
    """``sign`` is +1 for up. The take-off angle is from straight down."""

    station: str
    sign: int
    azimuth: float
    takeoff: float
    explained: bool


class FirstMotions(Value):
    share_explained: float
    readings: tuple[FirstMotion, ...]


class StoredModel(Value):
    """With a grid, the functions came from a library; without, from a direct computation."""

    name: str
    layers: tuple[tuple[float, ...], ...]
    notes: tuple[str, ...] = ()
    grid: dict[str, tuple[float, ...]] | None = None


class Review(Value):
    """Who published or withdrew it, and why. Only the ``overridden`` guards are public."""

    name: str = ""
    reason: str = ""
    overridden: tuple[StoredReason, ...] = ()


class Solution(Value):
    """One event's solution: the keys of ``solution.json`` as attributes.

    Attributes
    ----------
    status : {"valid", "rejected", "no_solution"}
        Only a valid one is fit to publish. With no solution, all that describes the source is None.
    reasons : tuple of str
        Why it is not valid.
    mw_valid : bool
        Whether the Mw may be published: always if it is valid, and alone if only the mechanism is
        in doubt.
    mw, m0_nm, depth_km : float
        The moment magnitude, the scalar moment in N m, and the centroid's depth in km.
    variance_reduction : float
        In percent.
    cross_validation : CrossValidation
        Its ``score`` says how well each station is predicted from the others, in percent.
    tensor : MomentTensor
        ``tensor_nm`` has its up-south-east components in N m.
    uncertainty : Uncertainty
        The 90% ranges ``mw``, ``depth_km``, ``kagan_deg``, ``nodal_planes`` and ``percent``.
    centroid : Centroid
        Its ``time``, ``latitude`` and ``longitude``.
    ensemble : Ensemble
        The samples behind those ranges; ``ensemble.tensors`` are their mechanisms.
    stations : tuple of StationFit
        Every station seen, with its fit or the reason why it was left out.

    Notes
    -----
    docs/formats.md lists the other keys.
    """

    format_version: int = FORMAT_VERSION
    status: Literal["valid", "rejected", "no_solution"]
    reasons: tuple[str, ...] = ()
    causes: tuple[StoredReason, ...] = ()
    mw_valid: bool = False
    grade: str = "D"
    reviewed: bool = False
    review: Review | None = None
    event: Event
    neighbours: tuple[Event, ...] = ()
    variance_reduction: float | None = None
    untrimmed_variance_reduction: float | None = None
    cross_validation: CrossValidation | None = None
    centroid: Centroid | None = None
    depth_km: float | None = None
    m0_nm: float | None = None
    mw: float | None = None
    tensor_nm: dict[str, float] | None = None
    nodal_planes: tuple[NodalPlane, NodalPlane] | None = None
    axes: dict[str, PrincipalAxis] | None = None
    percent: dict[str, float] | None = None
    epsilon: float | None = None
    faulting: str | None = None
    lune: dict[str, float] | None = None
    band_hz: tuple[float, float] | None = None
    half_duration_s: float | None = None
    uncertainty: Uncertainty | None = None
    first_motions: FirstMotions | None = None
    notes: tuple[str, ...] = ()
    stations: tuple[StationFit, ...] = ()
    depths: tuple[DepthFit, ...] = ()
    ensemble: Ensemble | None = None
    model: StoredModel
    station_models: dict[str, StoredModel] = {}
    settings: dict[str, Any]
    records_sha256: str | None = None
    versions: dict[str, str]

    @property
    def tensor(self) -> MomentTensor:
        if self.tensor_nm is None:
            raise InputError(f"event {self.event.id} has no solution: {' '.join(self.reasons)}")
        constant = self.settings.get("inversion", {}).get("mw_constant", HANKS_KANAMORI)
        return replace(MomentTensor.from_rtp(**self.tensor_nm), mw_constant=constant)

    @property
    def method(self) -> str:
        """``multiband`` or ``classic``."""
        return str(self.settings.get("manual", {}).get("method", "classic"))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def fixed(self) -> tuple[str, ...]:
        """What the analyst has given, so that it is no result of the inversion."""
        manual = self.settings.get("manual", {})
        given = {
            "depth": len(manual.get("depths_km") or ()) == 1,
            "double_couple": manual.get("source") == "dc",
            **{name: manual.get(name) is not None for name in _OF_THE_ORIGIN},
            # Beside a list of windows, these two only held what an earlier run had found.
            "centroid": manual.get("centroid_km") is not None and not manual.get("windows"),
            "half_duration": manual.get("half_duration_s") is not None
            and not manual.get("windows"),
            **{name: bool(manual.get(name)) for name in ("weights", "corrections")},
            "shifts": bool(manual.get("shifts_s")),
        }
        return tuple(name for name, is_given in given.items() if is_given)

    @property
    def origin(self) -> Event:
        """The locator's ``event``, with the time, place and size that the analyst has given."""
        return analysts_origin(self.event, self.settings.get("manual", {}))

    @property
    def shares(self) -> dict[str, float]:
        """Each used station's share of the weighted energy, by which its VR counts in the whole."""
        energies = {one.id: one.weighted_energies()[0] for one in self.used_stations}
        return {name: energy / sum(energies.values()) for name, energy in energies.items()}

    @property
    def score(self) -> float | None:
        """That of the cross-validation, which releases 1.0 and 2.0 did not store."""
        return self.cross_validation.score if self.cross_validation else None

    @property
    def mw_alone(self) -> bool:
        """Whether the Mw may be published, and the mechanism may not."""
        return self.mw_valid and self.status != "valid"

    @property
    def used_stations(self) -> tuple[StationFit, ...]:
        return tuple(station for station in self.stations if station.used)

    def to_json(self) -> str:
        """Give the text of ``solution.json``."""
        # A list of numbers goes on one line. Text cannot match: its line breaks are escaped.
        text = self.model_dump_json(indent=1).encode()
        joined = re.sub(
            rb"\[\n[-+0-9.e, \n]++\]", lambda found: found[0].translate(None, b" \n"), text
        )
        return joined.decode() + "\n"

    def __repr__(self) -> str:
        size = "" if self.mw is None else f", Mw {self.mw:.2f} at {self.depth_km:g} km"
        return f"<Solution of {self.event.id}: {self.status}{size}>"

    __str__ = __repr__


def analysts_origin(event: Event, manual: Mapping[str, Any]) -> Event:
    """Return the event with the values of ``[manual]`` that stand in for the locator's."""
    time, place, magnitude = map(manual.get, _OF_THE_ORIGIN)
    changes: dict[str, Any] = {}
    if time is not None:
        changes["time"] = datetime.fromisoformat(time) if isinstance(time, str) else time
    if place is not None:
        changes["latitude"], changes["longitude"] = place
    if magnitude is not None:
        changes["magnitude"] = magnitude
    return replace(event, **changes) if changes else event


def stored_settings(solution: Solution) -> Settings:
    """Return the settings from which a rerun of this solution starts."""
    letters = {
        station.id: "".join(trace.component for trace in station.traces)
        + "".join(
            n for n, why in station.left_out_causes.items() if why.kind is ReasonCode.EXCLUDED
        )
        for station in solution.stations
    }
    sections = {name: values for name, values in solution.settings.items() if name in SCIENCE}
    return load_settings(**migrate_settings(sections, letters))


def solution_path(source: str | Path) -> Path:
    path = Path(source).expanduser()
    return path / SOLUTION_FILE if path.is_dir() else path


def read_solution(source: str | Path) -> Solution:
    """Read a solution that this or any earlier release wrote.

    Parameters
    ----------
    source : str or path
        A ``solution.json``, or its folder.

    Returns
    -------
    Solution
    """
    path = solution_path(source)
    try:
        values = _parse_json(read_text(path))
        version = values.get("format_version") if isinstance(values, dict) else None
        if not isinstance(version, int):
            raise InputError(f"{path}: not a solution: it has no format_version")
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: format version {version} needs a newer mtinv")
        return Solution.model_validate(migrate_solution(values))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _parse_json(text: str) -> Any:
    """Pydantic's parser is twice as fast. What it refuses, Python's reads or explains."""
    try:
        return from_json(text)
    except ValueError:
        return json.loads(text)
