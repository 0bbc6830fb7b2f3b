from ._archive import Archive, Filing
from ._catalogue import csv_line, events_csv
from ._comparison_figures import plot_against_reference, plot_models
from ._downloads import DOWNLOAD_NAMES, downloads
from ._figures import plot_depths, plot_first_motions, plot_fits, png
from ._pages import PAGES, event_files
from ._scml import SCML_FILE, scml
from ._text import summary
from ._versions import Version, public_history, standing, tensor_history

__all__ = [
    "DOWNLOAD_NAMES",
    "PAGES",
    "SCML_FILE",
    "Archive",
    "Filing",
    "Version",
    "csv_line",
    "downloads",
    "event_files",
    "events_csv",
    "plot_against_reference",
    "plot_depths",
    "plot_first_motions",
    "plot_fits",
    "plot_models",
    "png",
    "public_history",
    "scml",
    "standing",
    "summary",
    "tensor_history",
]
