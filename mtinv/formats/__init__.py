"""A Solution as text: QuakeML, SeisComP XML, text formats, catalogues, and words in two languages.

Internal to mtinv.
"""

from ._catalogue import JOINERS, csv_line, events_csv, fragments
from ._downloads import DOWNLOAD_NAMES, downloads, exponent_of
from ._scml import SCML_FILE, scml
from ._text import headline, source_lines, summary, trace_columns
from ._words import Words, reason_for_blank

__all__ = [
    "DOWNLOAD_NAMES",
    "JOINERS",
    "SCML_FILE",
    "Words",
    "csv_line",
    "downloads",
    "events_csv",
    "exponent_of",
    "fragments",
    "headline",
    "reason_for_blank",
    "scml",
    "source_lines",
    "summary",
    "trace_columns",
]
