"""Raw channels in; cut, screened and deconvolved displacement out. Internal to mtinv."""

from ._corrections import corrected_records, correction_for
from ._displacement import (
    Deconvolved,
    Motion,
    filter_of,
    motion_of,
    noise_rms,
    own_name,
    signal_rms,
)
from ._faults import clipping_fault, dead_fault, metadata_fault, spike_fault
from ._fills import without_fills
from ._filter import band_pass, butterworth, fast_length, rising_taper, source_spectrum
from ._gather import fingerprint, gather
from ._outage import lost_stations, with_stations
from ._outline import Outline
from ._records import Records, StationRecord, read_records
from ._tilt import Tilt, find_tilt, tilt_band
from ._windows import Arrivals, Band, arrivals_at

__all__ = [
    "Arrivals",
    "Band",
    "Deconvolved",
    "Motion",
    "Outline",
    "Records",
    "StationRecord",
    "Tilt",
    "arrivals_at",
    "band_pass",
    "butterworth",
    "clipping_fault",
    "corrected_records",
    "correction_for",
    "dead_fault",
    "fast_length",
    "filter_of",
    "find_tilt",
    "fingerprint",
    "gather",
    "lost_stations",
    "metadata_fault",
    "motion_of",
    "noise_rms",
    "own_name",
    "read_records",
    "rising_taper",
    "signal_rms",
    "source_spectrum",
    "spike_fault",
    "tilt_band",
    "with_stations",
    "without_fills",
]
