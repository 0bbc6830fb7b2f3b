from ._beachball import compressions
from ._comparison_figures import plot_against_reference, plot_models
from ._figures import figure_of, plot_first_motions, png
from ._fit_scenes import (
    depths_sheet,
    fits_sheet,
    longest_s,
    rows_of,
    trace_scene,
    trace_words,
    unused,
)
from ._map import HEIGHT, WIDTH, Frame
from ._map_scenes import index_map, station_map
from ._raster import png_of
from ._scene import Scene, path_data, style_sheet
from ._source_scenes import ball_of, depth_plot, lune, plain_ball

__all__ = [
    "HEIGHT",
    "WIDTH",
    "Frame",
    "Scene",
    "ball_of",
    "compressions",
    "depth_plot",
    "depths_sheet",
    "figure_of",
    "fits_sheet",
    "index_map",
    "longest_s",
    "lune",
    "path_data",
    "plain_ball",
    "plot_against_reference",
    "plot_first_motions",
    "plot_models",
    "png",
    "png_of",
    "rows_of",
    "station_map",
    "style_sheet",
    "trace_scene",
    "trace_words",
    "unused",
]
