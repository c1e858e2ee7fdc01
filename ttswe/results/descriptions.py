"""What each field is, in CF's terms."""

from ttswe.results.geometry import AREA, MAPPING
from ttswe.results.place import Georeference

MAXIMA = ("eta_max", "speed_max", "arrival_time")
_LEVEL = "sea_surface_height_above_geopotential_datum"
# The long name, the unit, and the standard name if CF has one.
_SCALARS = {
    "eta": ("surface elevation", "m", _LEVEL),
    "h": ("layer thickness", "m", "sea_floor_depth_below_sea_surface"),
    "depth": ("depth at rest", "m", "sea_floor_depth_below_geopotential_datum"),
    "speed": ("speed", "m s-1", "sea_water_speed"),
    "eta_exact": ("exact surface elevation", "m", None),
    "h_exact": ("exact layer thickness", "m", None),
    "eta_max": ("highest surface elevation", "m", _LEVEL),
    "speed_max": ("greatest speed", "m s-1", "sea_water_speed"),
    "arrival_time": ("arrival time", "s", None),
    AREA: ("area of the cell", "m2", AREA),
}
_ON_PLANE = _SCALARS | {
    "u": ("velocity along x", "m s-1", "sea_water_x_velocity"),
    "v": ("velocity along y", "m s-1", "sea_water_y_velocity"),
    "hu": ("transport along x", "m2 s-1", None),
    "hv": ("transport along y", "m2 s-1", None),
}
_ON_SPHERE = _SCALARS | {
    "u": ("eastward velocity", "m s-1", "eastward_sea_water_velocity"),
    "v": ("northward velocity", "m s-1", "northward_sea_water_velocity"),
    "hu": ("eastward transport", "m2 s-1", None),
    "hv": ("northward transport", "m2 s-1", None),
}
_CELL_METHODS = {
    "eta_max": "area: mean time: maximum",
    "speed_max": "area: mean time: maximum",
    "arrival_time": "area: point",
    AREA: "area: sum",
}


def quantity(name: str, place: Georeference) -> dict[str, str]:
    """Return the names and the unit of a field."""
    long_name, units, standard_name = (_ON_SPHERE if place.spherical else _ON_PLANE)[name]
    described = {"long_name": long_name, "units": units}
    return described | {"standard_name": standard_name} if standard_name else described


def map_attributes(name: str, place: Georeference) -> dict[str, str]:
    """Return `quantity`, and what ties a map of it to the cells and to the Earth."""
    attributes = quantity(name, place) | {"cell_methods": _CELL_METHODS.get(name, "area: mean")}
    if place.wkt:
        attributes["grid_mapping"] = MAPPING
    if place.spherical and name != AREA:
        attributes["cell_measures"] = f"area: {AREA}"
    return attributes
