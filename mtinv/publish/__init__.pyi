from ._archive import Archive, Filing
from ._catalogue import csv_line, events_csv
from ._comparison_figures import plot_against_reference, plot_models
from ._downloads import DOWNLOAD_NAMES, downloads
from ._figures import figure_of, plot_first_motions, png
from ._fit_scenes import depths_sheet, fits_sheet, longest_s, rows_of
from ._pages import PAGES, event_files, static_files, templates
from ._raster import png_of
from ._scene import Scene
from ._scml import SCML_FILE, scml
from ._site import Listing
from ._text import summary
from ._versions import Version, public_history, standing, tensor_history

__all__ = [
    "DOWNLOAD_NAMES",
    "PAGES",
    "SCML_FILE",
    "Archive",
    "Filing",
    "Listing",
    "Scene",
    "Version",
    "csv_line",
    "depths_sheet",
    "downloads",
    "event_files",
    "events_csv",
    "figure_of",
    "fits_sheet",
    "longest_s",
    "plot_against_reference",
    "plot_first_motions",
    "plot_models",
    "png",
    "png_of",
    "public_history",
    "rows_of",
    "scml",
    "standing",
    "static_files",
    "summary",
    "templates",
    "tensor_history",
]
