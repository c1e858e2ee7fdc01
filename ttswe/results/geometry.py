"""How a file describes its grid: x and y on a plane, or lon and lat on the sphere."""

from typing import Any

import numpy as np

from ttswe.problem.domain import DEGREES

AREA, MAPPING = "cell_area", "crs"
AXIS_ATTRIBUTES = {
    "x": {"units": "m", "standard_name": "projection_x_coordinate", "long_name": "x"},
    "y": {"units": "m", "standard_name": "projection_y_coordinate", "long_name": "y"},
    "lon": {"units": "degrees_east", "standard_name": "longitude", "long_name": "longitude"},
    "lat": {"units": "degrees_north", "standard_name": "latitude", "long_name": "latitude"},
}


def on_sphere(run: Any) -> bool:
    """Of a NetCDF file, a dataset or its coordinates. So are the functions below."""
    return DEGREES[0] in run.variables


def axis_names(run: Any) -> tuple[str, str]:
    return DEGREES if on_sphere(run) else ("x", "y")


def row_weights(run: Any) -> np.ndarray:
    """In proportion to the area of a cell in each row."""
    if on_sphere(run):
        return np.cos(np.radians(np.asarray(run["lat"][:])))
    return np.ones(len(run["y"]))
