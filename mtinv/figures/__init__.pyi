from ._beachball import compressions
from ._comparison_figures import plot_against_reference, plot_models
from ._figures import Target, figure_of, plot_first_motions, plot_scene, png
from ._fit_scenes import COLUMN, depths_sheet, fits_column, fits_sheet, unused
from ._map import HEIGHT, WIDTH, Frame
from ._map_scenes import epicentre_map, index_map, station_map
from ._places import Place, place_of
from ._raster import png_of
from ._scene import Scene, Text, path_data, style_sheet
from ._source_scenes import ball, ball_of, depth_plot, link_preview, lune, plain_ball, shift_plot
from ._trace_scenes import (
    band_rows,
    longest_s,
    raw_scene,
    scale_words,
    trace_scene,
    trace_words,
    weighted_rows,
    window_cells,
)

__all__ = [
    "COLUMN",
    "HEIGHT",
    "WIDTH",
    "Frame",
    "Place",
    "Scene",
    "Target",
    "Text",
    "ball",
    "ball_of",
    "band_rows",
    "compressions",
    "depth_plot",
    "depths_sheet",
    "epicentre_map",
    "figure_of",
    "fits_column",
    "fits_sheet",
    "index_map",
    "link_preview",
    "longest_s",
    "lune",
    "path_data",
    "place_of",
    "plain_ball",
    "plot_against_reference",
    "plot_first_motions",
    "plot_models",
    "plot_scene",
    "png",
    "png_of",
    "raw_scene",
    "scale_words",
    "shift_plot",
    "station_map",
    "style_sheet",
    "trace_scene",
    "trace_words",
    "unused",
    "weighted_rows",
    "window_cells",
]
