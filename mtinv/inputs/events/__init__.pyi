from ._forms import as_obspy, as_table, parse_catalogue
from ._quakeml import AUTHOR, preferred_ids
from ._read import EventSource, event_and_others, read_catalogue, read_event
from ._service import query_events

__all__ = [
    "AUTHOR",
    "EventSource",
    "as_obspy",
    "as_table",
    "event_and_others",
    "parse_catalogue",
    "preferred_ids",
    "query_events",
    "read_catalogue",
    "read_event",
]
