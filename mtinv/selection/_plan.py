"""The bands to try and the source's duration, from the magnitude."""

from dataclasses import dataclass

from mtinv.records import Band
from mtinv.settings import MIN_BAND_HZ, Settings, band_of
from mtinv.source import half_duration_s


@dataclass(frozen=True)
class Plan:
    """What follows from the magnitude. Bands are in order of preference."""

    bands: tuple[Band, ...]
    band_without_noise: Band
    half_duration_s: float
    usual_band: Band  # for the magnitude, whatever the analyst has fixed

    def differs_from(self, other: "Plan", tolerance_s: float) -> bool:
        same_bands = (self.bands, self.band_without_noise) == (
            other.bands,
            other.band_without_noise,
        )
        return not same_bands or abs(self.half_duration_s - other.half_duration_s) > tolerance_s


def plan_for(magnitude: float, settings: Settings) -> Plan:
    def bands(size: float) -> tuple[Band, ...]:
        rules = settings.selection.bands
        outside = [max(rule.magnitudes[0] - size, size - rule.magnitudes[1], 0) for rule in rules]
        return tuple(rule.hz for rule, off in zip(rules, outside) if off == min(outside))

    manual, suited = settings.manual, bands(magnitude)
    usual_s = round(min(half_duration_s(magnitude), 60), 1)
    duration = usual_s if manual.half_duration_s is None else manual.half_duration_s
    if manual.method == "classic":
        usual, blind = suited[0], bands(magnitude - settings.selection.unmeasured_noise_margin)[0]
    else:
        low = max(settings.screening.tilt_hz / max(1, round(usual_s / 2)), MIN_BAND_HZ)
        suited = tuple(sorted(set(suited)))
        usual, blind = (low, 2.5 * low), suited[-1]
    if manual.windows:
        fixed = tuple(sorted(set(map(band_of, manual.windows))))
        return Plan(fixed, fixed[-1], duration, usual)
    if manual.band_hz:
        return Plan((manual.band_hz,), manual.band_hz, duration, usual)
    return Plan(suited, blind, duration, usual)
