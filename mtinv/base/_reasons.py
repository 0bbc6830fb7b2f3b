"""Why something is left out or rejected, as a value. Code tests its code, never its words."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, unique
from typing import Any

from mtinv.base._errors import InputError


@unique
class ReasonCode(Enum):
    """Each value is the English sentence. The names are stored in files, so they never change."""

    # The metadata.
    NO_POSITION = "no metadata: its position is unknown"
    NOT_IN_METADATA = "no response: the channel is not in the metadata"
    OTHER_CODE = "no response: the record is {record}, and the metadata have {known}"
    EPOCHS_DISAGREE = "its metadata have overlapping epochs that disagree on its {what}"
    POSITIONS_DISAGREE = "its metadata disagree on its position"
    NO_EPOCH = "no epoch of its metadata covers the event"
    NO_RESPONSE = "no response in the metadata"
    NO_POLES = "its response has a sensitivity but no poles and zeros"
    NOT_GROUND_MOTION = "its response is to {units}, not to ground motion"
    UNSTABLE_POLE = "its response has an unstable pole (a positive real part)"
    UNPAIRED_ROOT = "its response has a complex pole or zero without its conjugate"
    TWO_UNITS = "its response gives one gain in two units, {stages} and {sensitivity}"
    UNIT_AGAINST_CODE = "its code says accelerometer, and its response is flat in another unit"
    POLYNOMIAL = "its response is a polynomial, which no seismometer has"
    STAGE = "stage {number:.0f} of its response cannot be evaluated: it lacks {what}"
    LISTED_BAND = "its response is listed only for {low_hz:g}-{high_hz:g} Hz"
    SIGN = "its sensitivity is negative and its stages are not, so its polarity is unknown"
    REVERSED_TWICE = "both its gain and its dip say that it is reversed, so its polarity is unknown"
    ZERO_GAIN = "its response has a gain of zero or not a number"
    SENSITIVITY = (
        "suspect gain: the stages of its response give {ratio:.3g} times its stated sensitivity"
    )
    NO_ORIENTATION = "its orientation is not in the metadata"
    UNKNOWN_AZIMUTH = "its orientation is unknown: the azimuth may be {degrees:g} degrees off"
    SAME_DIRECTION = "the metadata give it nearly the direction of the sensor's other channels"
    NOT_SQUARE = "the metadata put it {degrees:.0f} degrees from another channel of its sensor"
    ODD_DIP = "its dip of {degrees:g} degrees contradicts its code"
    NOT_COUNTS = "it is ground motion already ({sign}): give --units"
    NOT_IN_UNITS = "it is not in the --units given ({sign})"
    # The samples of one channel or sensor.
    SILENT = "it sent no data"
    SLOW_RATE = "sampled at {rate_hz:g} Hz, below the 1 Hz needed"
    ALL_NAN = "all its samples are NaN"
    STARTS_LATE = "the record starts {at_s:.0f} s after the origin, too late for the first waves"
    ENDS_EARLY = "the record ends at {at_s:.0f} s, before the waves have passed at {needed_s:.0f} s"
    GAP = "a gap or NaN samples in the window, {at_s:.0f} s after the origin"
    OVERLAP = "records overlap and differ, as at a clock step, {at_s:.0f} s after the origin"
    DEAD = "dead: its samples do not change"
    FILLED_GAP = "dead or a filled gap: one value repeats from {at_s:.0f} s after the origin"
    BRIDGED_GAP = "a gap filled with a straight line, from {at_s:.0f} s after the origin"
    FULL_SCALE = "clipped: it reaches {share:.0%} of the digitiser's range"
    FLAT_PEAKS = "clipped: its peaks are flat"
    ROUNDED_RAIL = "clipped before the digitiser's filter: its samples crowd at one level"
    SENSOR_CLIPPED = "another channel of its sensor is clipped"
    SPIKE = "a spike or step, {at_s:.0f} s after the origin"
    TILT = "a tilt pulse, as from a step in acceleration, {at_s:.0f} s after the origin"
    ODD_GAIN = "suspect gain: noise and signal are {ratio:.2g} times those of the other channels"
    OTHER_SENSOR = "another sensor at the site is preferred"
    # The selection.
    NOT_TRIED = "not tried"
    EXCLUDED = "excluded by the analyst"
    NOT_CHOSEN = "not among the analyst's stations"
    SAME_SITE = "the same site as {station}, which stands for both"
    TOO_NEAR = "nearer than {km:g} km"
    NEAR_HYPOCENTRE = "within {km:g} km of the hypocentre"
    TOO_FAR = "beyond {km:g} km"
    NO_POINT_SOURCE = "nearer than {km:.0f} km, where so large a source is no point"
    OUT_OF_REACH = "beyond the {km:.0f} km to which the model holds in this band"
    NOT_NEEDED = "not needed: nearer stations cover its azimuth"
    NOISY = "noisy: the signal is {ratio:.1f} times the noise, under {least:g}"
    NOT_WANTED = "not needed: the model is surer of other windows"
    POOR_FIT = "among the windows that fit worst"
    # A station against the others.
    ODD_AMPLITUDE = (
        "suspect gain or a glitch: {ratio:.2g} times the amplitude of the median station"
    )
    GAIN = "suspect gain: {ratio:.2g} times the amplitude that the others predict"
    GLITCH = "suspect glitch: {ratio:.2g} times the amplitude that the others predict"
    WEAK_CHANNEL = "suspect gain: {channel} has {ratio:.2g} of its share of the motion"
    CLOCK_LATE = "suspect clock: its waves come {seconds:.0f} s later than the others predict"
    CLOCK_EARLY = "suspect clock: its waves come {seconds:.0f} s earlier than the others predict"
    UPSIDE_DOWN = "suspect polarity: its record is upside down"
    REVERSED_VERTICAL = "suspect polarity: its vertical is reversed"
    REVERSED_HORIZONTALS = "suspect polarity: its horizontals are reversed"
    MIRRORED = "suspect polarity: one horizontal is reversed, or they are swapped"
    TURNED = "suspect orientation: its horizontals are turned by about {degrees:.0f} degrees"
    # Why there is no solution.
    DELETED = "The locator has deleted this event."
    NO_EARTHQUAKE = "The locator calls it '{type}', not an earthquake."
    DUPLICATE = "It is the same earthquake as {other}."
    OUTSIDE = "The epicentre ({latitude:g}, {longitude:g}) is outside the regions."
    WITHDRAWN = "Withdrawn on review."
    MECHANISM_WITHHELD = "The mechanism was withheld on review."
    TOO_DEEP = (
        "The locator's depth of {km:g} km is far below the deepest searched, {deepest_km:g} km; "
        "give deeper ones with --depths."
    )
    NO_RECORDS = "There are no records for the time of the event."
    NO_SIGNAL = "No station has usable signal."
    # Why a solution is rejected. Each is named after its setting in [guards]. Those of retired
    # settings stay, for the solutions that were stored with them.
    ABOVE_VARIANCE_REDUCTION = "The variance reduction is only {percent:.1f}% (guards.{rule})."
    MIN_STATIONS = "Too few stations are usable: {count:.0f} (guards.{rule})."
    MIN_TRACES = "Too few traces are usable: {count:.0f} (guards.{rule})."
    MAX_CONDITION_NUMBER = (
        "Part of the tensor is not resolved: the condition number is {ratio:.0f} (guards.{rule})."
    )
    MAX_MAGNITUDE_DIFFERENCE = (
        "Mw {mw:.2f} is {off:.2f} from the locator's magnitude (guards.{rule})."
    )
    POSSIBLE_MW = (
        "No regional record gives Mw {mw:.1f}: check the responses, and --units (guards.{rule})."
    )
    MAX_KAGAN_DEG = "The mechanism is uncertain by {degrees:.0f} degrees (guards.{rule})."
    MAX_ONE_SIDED_KAGAN_DEG = (
        "The stations all lie to one side, and the mechanism is uncertain by {degrees:.0f} degrees "
        "(guards.{rule})."
    )
    MAX_GAP_DEG = (
        "The stations all lie in one direction: the gap is {degrees:.0f} degrees (guards.{rule})."
    )
    MAX_MW_RANGE = "Mw could be anywhere from {low:.2f} to {high:.2f} (guards.{rule})."
    MAX_LEAVE_ONE_OUT_DEG = (
        "Leaving out one station turns the mechanism by {degrees:.0f} degrees (guards.{rule})."
    )
    MAX_SUSPECT_SHARE = "{count:.0f} of {total:.0f} stations look broken (guards.{rule})."
    MAX_VOLUME_GAIN = (
        "A change of volume removes {share:.0%} of the residual: rerun with --source full "
        "(guards.{rule})."
    )
    MAX_OTHER_ORIGIN_RATIO = (
        "The waves fit better with the origin moved by {seconds:+.0f} s: another shock overlaps "
        "this one, or the origin time is wrong (guards.{rule})."
    )
    MAX_DELAY_S = (
        "The waves are at least {seconds:+.0f} s off the locator's time: they are another shock's, "
        "or the origin time is wrong (guards.{rule})."
    )
    REJECT_DEEPEST = (
        "The best fit is at the deepest depth searched, so the source may lie below it "
        "(guards.{rule})."
    )
    MIN_SCORE = (
        "No source explains the records: predicting each station from the others scores only "
        "{percent:.0f} (guards.{rule})."
    )
    MIN_SURFACE_DC = (
        "It may be a blast or a landslide: the locator puts it at the surface, and the tensor is "
        "only {percent:.0f}% double couple (guards.{rule})."
    )
    MAX_INTERFERENCE = "Its waves cannot be told apart from those of {other} (guards.{rule})."
    # The errors that all stations share, of guards.max_shared_error.
    OTHER_TIME = (
        "The waves come {seconds:+.0f} s off the locator's time: they are another shock's, or the "
        "origin time is wrong (guards.{rule})."
    )
    FIRST_MOTIONS = "The first motions contradict the sign of the tensor (guards.{rule})."
    FILTERED = (
        "The records seem to have been high-passed, or their sensors' period is wrong, which can "
        "reverse the tensor (guards.{rule})."
    )
    WRONG_QUANTITY = (
        "The records fit better as another quantity of motion: check the responses, and --units "
        "(guards.{rule})."
    )
    # What another program said, such as ObsPy of a response that it cannot read.
    OTHER = "{text}"

    def __call__(self, **figures: float | str) -> "Reason":
        plain = {k: v if isinstance(v, str) else float(v) for k, v in figures.items()}
        return Reason(self, plain)


CLIPPED = frozenset({ReasonCode.FULL_SCALE, ReasonCode.FLAT_PEAKS, ReasonCode.ROUNDED_RAIL})
# What an outage of the data or the metadata looks like, which says nothing of the earthquake.
ABSENT = frozenset(
    {
        ReasonCode.SILENT,
        ReasonCode.ALL_NAN,
        ReasonCode.STARTS_LATE,
        ReasonCode.ENDS_EARLY,
        ReasonCode.GAP,
        ReasonCode.FILLED_GAP,
        ReasonCode.BRIDGED_GAP,
        ReasonCode.DEAD,
        ReasonCode.NO_POSITION,
        ReasonCode.NOT_IN_METADATA,
        ReasonCode.NO_RESPONSE,
    }
)
# Faults of a station that its operator should look into.
SUSPECT = frozenset(
    {
        ReasonCode.SENSITIVITY,
        ReasonCode.ODD_GAIN,
        ReasonCode.ODD_AMPLITUDE,
        ReasonCode.GAIN,
        ReasonCode.GLITCH,
        ReasonCode.WEAK_CHANNEL,
        ReasonCode.CLOCK_LATE,
        ReasonCode.CLOCK_EARLY,
        ReasonCode.UPSIDE_DOWN,
        ReasonCode.REVERSED_VERTICAL,
        ReasonCode.REVERSED_HORIZONTALS,
        ReasonCode.MIRRORED,
        ReasonCode.TURNED,
    }
)


# The figure, the step to which its sentence gives it, and the side of the limit on which it lies.
_ROUNDED = {
    ReasonCode.NOISY: ("ratio", 0.1, -1),
    ReasonCode.MIN_SCORE: ("percent", 1, -1),
    ReasonCode.MIN_SURFACE_DC: ("percent", 1, -1),
    ReasonCode.MAX_KAGAN_DEG: ("degrees", 1, 1),
    ReasonCode.MAX_MAGNITUDE_DIFFERENCE: ("off", 0.01, 1),
    ReasonCode.MAX_VOLUME_GAIN: ("share", 0.01, 1),
}


@dataclass(frozen=True)
class Reason:
    """A reason code, ``kind``, and its figures. ``str`` gives the sentence.

    Examples
    --------
    >>> reason = ReasonCode.GAP(at_s=12.3)
    >>> print(reason)
    a gap or NaN samples in the window, 12 s after the origin
    >>> reason.stored()
    {'kind': 'gap', 'at_s': 12.3}
    """

    kind: ReasonCode
    figures: Mapping[str, float | str] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return self.kind.value.format(**self.shown_figures)

    @property
    def shown_figures(self) -> dict[str, float | str]:
        """A figure that fails a limit is rounded away from it, so that it never seems to pass."""
        figures = dict(self.figures)
        if self.kind in _ROUNDED:
            name, step, side = _ROUNDED[self.kind]
            figures[name] = side * step * math.ceil(side * float(figures[name]) / step - 1e-9) + 0.0
        return figures

    def stored(self) -> dict[str, Any]:
        return {"kind": self.kind.name.lower(), **self.figures}

    @staticmethod
    def restored(stored: "Reason | Mapping[str, Any]") -> "Reason":
        if isinstance(stored, Reason):
            return stored
        try:
            figures = dict(stored)
            reason = ReasonCode[figures.pop("kind").upper()](**figures)
            str(reason)
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"{stored!r} is not a reason that this mtinv knows") from error
        return reason


class UnusableError(InputError):
    """Raised where a channel turns out to be unusable, with the reason."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


def one_of_each_code(reasons: Iterable[Reason]) -> tuple[Reason, ...]:
    """A station's reasons, from those of its channels."""
    kinds = {reason.kind: reason for reason in reversed([*reasons])}
    return tuple(reversed(kinds.values()))


def reasons_in_words(reasons: Iterable[Reason]) -> str:
    return "; ".join(map(str, reasons))
