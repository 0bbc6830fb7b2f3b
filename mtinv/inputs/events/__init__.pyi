from ._forms import as_obspy, as_table, parse_catalogue
from ._quakeml import AUTHOR
from ._read import EventSource, pick_event, read_catalogue, read_event
from ._service import query_events

__all__ = [
    "AUTHOR",
    "EventSource",
    "as_obspy",
    "as_table",
    "parse_catalogue",
    "pick_event",
    "query_events",
    "read_catalogue",
    "read_event",
]
