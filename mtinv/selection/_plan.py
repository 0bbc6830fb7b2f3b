"""What the magnitude decides before any record is seen: the bands, and the source's duration."""

from dataclasses import dataclass

from mtinv.records import Band
from mtinv.settings import MIN_BAND_HZ, Screening, Selection
from mtinv.source import half_duration_s

_LONGEST_HALF_DURATION_S = 60


@dataclass(frozen=True)
class Plan:
    """The bands and the duration for a source of one magnitude.

    Attributes
    ----------
    bands
        In Hz, the longest periods first.
    band_without_noise
        The classic method's band for records that hold no noise to measure.
    tilt_band
        The usual band for the magnitude. Tilt pulses are sought below it.
    half_duration_s
        Of the triangular source.
    """

    bands: tuple[Band, ...]
    band_without_noise: Band
    tilt_band: Band
    half_duration_s: float

    def differs_from(self, other: "Plan", tolerance_s: float) -> bool:
        """Return whether the bands differ, or the half durations by more than the tolerance."""
        return (
            self.bands != other.bands
            or self.band_without_noise != other.band_without_noise
            or abs(self.half_duration_s - other.half_duration_s) > tolerance_s
        )


def multiband_plan(magnitude: float, rules: Selection, screening: Screening) -> Plan:
    """Return the plan with every band that suits the magnitude."""
    bands, duration_s = sorted(set(_suitable_bands(magnitude, rules))), _half_duration_s(magnitude)
    # A long source has long periods of its own, so a tilt stands out only at still longer ones.
    low_hz = max(screening.tilt_hz / max(1, round(duration_s / 2)), MIN_BAND_HZ)
    return Plan(tuple(bands), bands[-1], (low_hz, 2.5 * low_hz), duration_s)


def classic_plan(magnitude: float, rules: Selection, _screening: Screening) -> Plan:
    """Return the plan with the bands that suit the magnitude, in order of preference."""
    bands = _suitable_bands(magnitude, rules)
    cautious = _suitable_bands(magnitude - rules.unmeasured_noise_margin, rules)[0]
    return Plan(bands, cautious, bands[0], _half_duration_s(magnitude))


def _suitable_bands(magnitude: float, rules: Selection) -> tuple[Band, ...]:
    """Return the bands whose range holds the magnitude, or else those of the nearest range."""
    ranges = (rule.magnitudes for rule in rules.bands)
    outside = [max(low - magnitude, magnitude - high, 0) for low, high in ranges]
    return tuple(rule.hz for rule, off in zip(rules.bands, outside) if off == min(outside))


def _half_duration_s(magnitude: float) -> float:
    return round(min(half_duration_s(magnitude), _LONGEST_HALF_DURATION_S), 1)
