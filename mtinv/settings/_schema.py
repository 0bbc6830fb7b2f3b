"""The type and range of every setting. Values and reasons are in configs/defaults.toml."""

import re
from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

MAX_BAND_HZ = 0.2
MIN_BAND_HZ = 0.004


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first value must be below the second")
    return pair


def _invertible(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] < MIN_BAND_HZ or band[1] > MAX_BAND_HZ:
        raise ValueError(f"a band is in Hz, within {MIN_BAND_HZ}-{MAX_BAND_HZ}")
    return band


def window_name(station: str, component: str, band: tuple[float, float]) -> str:
    return f"{station}:{component}:{band[0]!r}-{band[1]!r}"


def band_of(window: str) -> tuple[float, float]:
    low, high = map(float, window.rpartition(":")[2].split("-"))
    return low, high


def _window(name: str) -> str:
    if not re.fullmatch(r".+:\w:[\d.]+-[\d.]+", name):
        raise ValueError("a window is named like ES.EADA:Z:0.02-0.04")
    station, component, _ = name.rsplit(":", 2)
    return window_name(station, component, _invertible(_rising(band_of(name))))


# Marks a setting of an earlier release. It still loads, and has no effect.
RETIRED = object()
Retired = Annotated[float, RETIRED]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Range = Annotated[tuple[float, float], AfterValidator(_rising)]
PositiveRange = Annotated[tuple[Positive, Positive], AfterValidator(_rising)]
Band = Annotated[Range, AfterValidator(_invertible)]
Distance = Annotated[float, Field(ge=1, le=2000)]
Offset = Annotated[float, Field(ge=-200, le=200)]
Depth = Annotated[float, Field(ge=0, le=800)]
Depths = Annotated[
    tuple[Depth, ...],
    Field(min_length=1, max_length=1000),
    AfterValidator(lambda depths: tuple(sorted(set(depths)))),
]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Region(Section):
    name: str
    model: str
    polygon: Annotated[tuple[tuple[float, float], ...], Field(min_length=3)]


class Trigger(Section):
    other_types: tuple[Annotated[str, Field(min_length=1)], ...]
    above_magnitude: float
    conversions: dict[str, tuple[float, float]]


class Correction(Section):
    """How a station's sensor differs from its metadata. The mirroring comes before the turn."""

    gain: Annotated[float, Field(ge=1e-12, le=1e12)] = 1  # the recorded amplitude over the true one
    late_s: Annotated[float, Field(ge=-120, le=120)] = 0
    vertical_reversed: bool = False
    mirrored: bool = False  # about the radial direction
    turn_deg: Annotated[float, Field(ge=-360, le=360)] = 0  # clockwise from its stated azimuth


def _effective(corrections: dict[str, Correction]) -> dict[str, Correction]:
    return {name: one for name, one in corrections.items() if dict(one) != dict(Correction())}


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


class Manual(Section):
    model: str | None = None
    units: str | None = None
    band_hz: Band | None = None
    depths_km: Depths | None = None
    half_duration_s: Annotated[float, Field(ge=0, le=60)] | None = None
    centroid_km: tuple[Offset, Offset] | None = None
    origin_time: Annotated[datetime, AfterValidator(_in_utc)] | None = None
    epicentre: (
        tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=360)]]
        | None
    ) = None
    magnitude: Annotated[float, Field(ge=-3, le=10)] | None = None
    method: Literal["multiband", "classic"]
    source: Literal["deviatoric", "full", "dc"]
    use: tuple[str, ...]
    screen_use: bool
    exclude: tuple[str, ...]
    include: tuple[str, ...]
    corrections: Annotated[dict[str, Correction], AfterValidator(_effective)]
    shifts_s: dict[str, Annotated[float, Field(ge=-60, le=60)]]
    weights: dict[str, Positive]
    station_models: dict[str, str]
    windows: dict[Annotated[str, AfterValidator(_window)], Positive]


class Records(Section):
    lead_s: Annotated[float, Field(ge=30, le=3600)]
    sensor_order: tuple[str, ...]


class Screening(Section):
    full_scale_counts: Positive
    clip_fraction: Share
    rail_deviations: Positive
    wider_digitiser_ratio: Positive
    flat_top_samples: Count
    flat_top_share: Annotated[float, Field(gt=0, le=0.1)]
    flat_top_counts: NotNegative
    stuck_samples: Count
    stuck_jump_counts: NotNegative
    min_independence: Annotated[float, Field(gt=0, le=1)]
    gain_noise_s: Annotated[float, Field(ge=15)]
    max_sensitivity_mismatch: Positive
    spike_ratio: Positive
    spike_reach_s: Positive
    tilt_explained: Share
    tilt_in_band: NotNegative
    tilt_snr: NotNegative
    tilt_lead_s: Annotated[int, Field(ge=0)]
    tilt_hz: Annotated[float, Field(ge=MIN_BAND_HZ, le=0.05)]
    noise_periods: PositiveRange
    noise_settle_periods: NotNegative
    noise_sure_periods: NotNegative
    min_snr: NotNegative
    quorum: Annotated[int, Field(ge=3)]
    max_amplitude_ratio: Positive
    max_gain_ratio: Positive
    noise_allowance: NotNegative
    agreeing_misfit: Positive
    fault_correlation: Share
    fault_left_over: Share
    fault_least_gain: Share
    fault_angle_penalty: Share
    fault_least_turn_deg: NotNegative
    nodal_share: Annotated[float, Field(gt=0, le=1)]
    channel_share: Share
    outlier_misfit_ratio: Positive
    consensus_trials: Annotated[int, Field(ge=0, le=20)]
    consensus_depths: Count
    max_clock_error_s: Annotated[float, Field(ge=0, le=300)]


class BandRule(Section):
    hz: Band
    magnitudes: Range


class Selection(Section):
    min_distance_km: Annotated[float, Field(ge=0, le=2000)]
    min_hypocentral_km: Distance
    max_distance_km: Distance
    same_site_km: NotNegative
    fine_depths_km: Annotated[tuple[Depth, ...], Field(max_length=100)]
    min_depth_km: Depth
    km_per_half_duration_s: NotNegative
    reach_km_hz: Positive
    enough_stations: Count
    reach_extension: Annotated[float, Field(ge=1)]
    sectors: Count
    max_stations: Count
    band_share: Share
    unmeasured_noise_margin: NotNegative
    bands: Annotated[tuple[BandRule, ...], Field(min_length=1)]
    assumed_magnitude: Annotated[float, Field(ge=0, le=10)]
    p_km_s: Annotated[float, Field(ge=5)]
    main_waves_km_s: Annotated[float, Field(ge=0.5, le=5)]
    slowest_waves_km_s: Annotated[float, Field(ge=0.5, le=5)]
    deep_waves_km_s: Annotated[float, Field(ge=0.5, le=8)]
    early_s: Annotated[float, Field(ge=0, le=10)]
    needed_after_s: NotNegative
    unbroken_after_s: NotNegative
    duration_tolerance_s: NotNegative


class Weighting(Section):
    error_floor: Positive
    path_error_s_km: NotNegative
    site_error_s: NotNegative
    basement_km_s: Positive
    duration_error: NotNegative
    response_error_hz: NotNegative
    position_error_km: NotNegative
    shared_error: Share
    least_taper: Annotated[float, Field(gt=0, le=1)]
    excess_ratio: Positive
    nodal_share: Annotated[float, Field(gt=0, le=1)]
    noise_per_octave: NotNegative
    depth_spread_km: NotNegative
    trim_share: Annotated[float, Field(ge=0, le=0.2)]
    trim_ratio: Annotated[float, Field(ge=1)]


class Centroid(Section):
    passes: Annotated[int, Field(ge=0, le=10)]
    position_km: Annotated[float, Field(gt=0, le=50)]
    delay_s: Annotated[float, Field(gt=0, le=10)]
    slowness: Annotated[float, Field(gt=0, le=1)]
    site_s: Positive
    path: Share
    min_position_chi2: NotNegative
    min_delay_chi2: NotNegative
    min_move_km: NotNegative


class Inversion(Section):
    shift_base_s: NotNegative
    shift_s_per_100_km: NotNegative
    max_shift_s: Annotated[float, Field(ge=0, le=60)]
    long_source_s: NotNegative
    damping_floor: Annotated[float, Field(ge=1e-8, le=1)]
    misfit_damping: Share
    max_damping: Share
    mw_constant: float


class Uncertainty(Section):
    samples: Annotated[int, Field(ge=20, le=10_000)]
    common_mw: NotNegative
    common_depth: Share
    common_depth_km: NotNegative
    optima: Annotated[int, RETIRED] = 40
    differential_time: Retired = 0.014
    amplitude: Retired = 0.14
    full_errors_misfit: Retired = 0.02
    realign: Annotated[bool, RETIRED] = True
    shared_misfit: Retired = 0.1
    common_rotation_deg: Retired = 1.5


class Guards(Section):
    max_interference: NotNegative
    max_shared_error: Share
    max_magnitude_difference: Positive
    possible_mw: Range
    above_variance_reduction: float
    min_stations: Count
    min_traces: Count
    min_score: NotNegative
    max_suspect_share: Share
    locator_judges_gains: bool
    max_volume_gain: Share
    volume_share: Share
    min_surface_dc: NotNegative
    max_kagan_deg: Positive
    turn_per_tensor_deg: Positive
    max_mw_range: Positive
    max_depth_below_km: NotNegative
    reject_deepest: bool
    mw_alone: bool
    max_condition_number: Retired = 100
    one_sided_gap_deg: Retired = 180
    max_one_sided_kagan_deg: Retired = 120
    max_gap_deg: Retired = 330
    max_leave_one_out_deg: Retired = 120
    max_other_origin_ratio: Retired = 1.1
    max_delay_s: Retired = 6


class GradeLimits(Section):
    variance_reduction: float
    kagan_deg: Positive
    stations: Annotated[int, RETIRED] = 1
    gap_deg: Retired = 360
    leave_one_out_deg: Retired = 120


class Grades(Section):
    A: GradeLimits
    B: GradeLimits


class Fdsn(Section):
    timeout_s: Positive
    least_bytes_per_s: NotNegative
    longest_wait_s: NotNegative
    credentials_file: str | None = None
    eida_token_file: str | None = None
    retries: Annotated[int, Field(ge=0, le=10)]
    retry_wait_s: NotNegative
    metadata_max_age_s: NotNegative


class Service(Section):
    output: str
    waveforms: tuple[str, ...]
    stations: tuple[str, ...]
    watch_folder: str | None = None
    event_service: str | None = None
    poll_events: bool
    poll_every_s: Positive
    poll_window_s: Positive
    event_command: tuple[str, ...]
    dispatch_command: tuple[str, ...]
    prefer_mw: bool
    after_publish: tuple[str, ...]
    on_trouble: tuple[str, ...]
    command_timeout_s: Positive
    workers: Annotated[int, Field(ge=1, le=64)]
    wait_for_data_s: NotNegative
    check_every_s: Positive
    revise_every_s: Positive
    revise_kagan_deg: NotNegative
    revise_mw: NotNegative
    max_attempts: Count
    retry_for_s: NotNegative
    retry_every_s: Positive
    patience_s: NotNegative
    check_sources_every_s: Positive
    look_again_s: Positive
    same_quake_s: NotNegative
    same_quake_km: NotNegative
    moved_s: Positive
    moved_km: Positive
    large_magnitude: float
    least_free_mb: NotNegative
    preview: bool
    preview_port: Annotated[int, Field(ge=0, le=65535)]
    max_query_events: Count


class WebsiteSettings(Section):
    title: str
    agency: str
    url: Annotated[str, Field(pattern=r"^(https?://\S+)?$")]
    event_url: Annotated[str, Field(pattern=r"^(https?://\S+)?$")]
    magnitudes: tuple[str, ...]


class AmplitudeScale(Section):
    log_distance: float
    per_km: float
    constant: float
    distance_km: PositiveRange
    max_depth_km: Positive
    band_hz: PositiveRange


class LgScale(AmplitudeScale):
    component: Literal["horizontal", "vertical"]
    trimmed_share: Annotated[float, Field(ge=0, lt=1)]


class BodyWaveScale(Section):
    table: str | None = None
    amplitude_unit: Literal["nm", "um"]
    peak_to_peak: bool
    window_s: Positive


class Spectral(Section):
    distance_km: PositiveRange
    band_hz: PositiveRange
    radiation: Positive
    free_surface: Positive
    crossover_km: Positive
    q0: Positive
    q_exponent: Share


class Coda(Section):
    band_hz: PositiveRange
    end_ratio: Positive
    max_s: Annotated[float, Field(gt=0, le=7200)]


class DurationPiece(Section):
    constant: float = 0
    log_t: float = 0
    log_t_squared: float = 0
    t: float = 0
    ts: float = 0
    sp: float = 0
    distance_km: float = 0
    depth_km: float = 0
    t_above_s: float | None = None
    sp_above_s: float | None = None
    magnitude_above: float | None = None


class Magnitudes(Section):
    min_snr: NotNegative
    mbLg: LgScale
    ML: AmplitudeScale
    Ms: AmplitudeScale
    mR: AmplitudeScale
    mb: BodyWaveScale
    spectral: Spectral
    coda: Coda
    duration: dict[str, tuple[DurationPiece, ...]]


class FirstMotions(Section):
    min_count: Count
    grid_deg: Annotated[float, Field(ge=2, le=30)]
    extra_misses: Share


class Settings(Section):
    """All settings, as `load_settings` makes them.

    Each section of the file is an attribute, and each of its keys an attribute of that. They cannot
    be changed. ``mtinv settings`` prints the default, the unit and the reason of every one.
    """

    format_version: Literal[1]
    regions: tuple[Region, ...]
    trigger: Trigger
    manual: Manual
    records: Records
    screening: Screening
    selection: Selection
    weighting: Weighting
    centroid: Centroid
    inversion: Inversion
    uncertainty: Uncertainty
    guards: Guards
    grades: Grades
    fdsn: Fdsn
    service: Service
    site: WebsiteSettings
    magnitudes: Magnitudes
    polarity: FirstMotions
