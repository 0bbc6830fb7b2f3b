from ._segment import Segment
from ._sources import Request, WaveformSources

__all__ = ["Request", "Segment", "WaveformSources"]
