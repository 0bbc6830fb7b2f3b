"""A Solution as text: QuakeML, SeisComP XML, text formats, catalogues, and words in two languages.

Internal to mtinv.
"""

from ._catalogue import JOINERS, csv_line, events_csv, fragments
from ._downloads import DOWNLOAD_NAMES, downloads, exponent_of
from ._identifiers import IDS_OF, ids_release, quakeml_stem, scml_stem
from ._quakeml import QUAKEML_FILE, quakeml_document, quakeml_event
from ._review_words import correction_words, review_lines
from ._scml import SCML_FILE, journal, scml
from ._text import headline, is_shift_fixed, source_lines, summary
from ._words import Words, reason_for_blank

__all__ = [
    "DOWNLOAD_NAMES",
    "IDS_OF",
    "JOINERS",
    "QUAKEML_FILE",
    "SCML_FILE",
    "Words",
    "correction_words",
    "csv_line",
    "downloads",
    "events_csv",
    "exponent_of",
    "fragments",
    "headline",
    "ids_release",
    "is_shift_fixed",
    "journal",
    "quakeml_document",
    "quakeml_event",
    "quakeml_stem",
    "reason_for_blank",
    "review_lines",
    "scml",
    "scml_stem",
    "source_lines",
    "summary",
]
