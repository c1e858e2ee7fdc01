"""How a file describes its grid: x and y on a plane, or lon and lat on the sphere."""

from typing import Any

import numpy as np

from ttswe.problem.domain import DEGREES, EARTH_RADIUS

AREA, MAPPING = "cell_area", "crs"
SPHERE = {"grid_mapping_name": "latitude_longitude", "earth_radius": EARTH_RADIUS}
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


def directed(quantity: str, component: int, axes: tuple[str, ...]) -> str:
    if axes == DEGREES:
        return f"{('eastward', 'northward')[component]} {quantity}"
    return f"{quantity} along {axes[component]}"


def placement(run: Any, name: str) -> dict[str, str]:
    """The attributes that tie a map of cells to the grid."""
    if not on_sphere(run):
        return {"cell_methods": "area: mean"}
    if name == AREA:
        return {"cell_methods": "area: sum", "grid_mapping": MAPPING, "standard_name": AREA}
    return {"cell_methods": "area: mean", "grid_mapping": MAPPING, "cell_measures": f"area: {AREA}"}
