from ._miniseed import ends_with_a_record
from ._segment import Request, Segment
from ._sources import WaveformSources

__all__ = ["Request", "Segment", "WaveformSources", "ends_with_a_record"]
