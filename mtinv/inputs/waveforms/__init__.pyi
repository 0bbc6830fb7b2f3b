from ._miniseed import ends_with_a_record
from ._segment import Delivery, Request, Segment
from ._sources import WaveformSources

__all__ = ["Delivery", "Request", "Segment", "WaveformSources", "ends_with_a_record"]
