"""Where a run lies on the Earth. pyproj is slow to import, so only a placed plane loads it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.domain import DEGREES, EARTH_RADIUS, is_spherical
from ttswe.results.geometry import MAPPING, on_sphere
from ttswe.results.record import VERTICAL_UNIT

if TYPE_CHECKING:
    import pyproj

_DEGREE = 'ANGLEUNIT["degree",0.0174532925199433]'
_MODEL_SPHERE = (
    'GEOGCRS["Longitude and latitude on a sphere",'
    f'DATUM["unknown",ELLIPSOID["sphere",{EARTH_RADIUS:.0f},0,LENGTHUNIT["metre",1]]],'
    f'PRIMEM["Greenwich",0,{_DEGREE}],'
    f'CS[ellipsoidal,2],AXIS["longitude",east],AXIS["latitude",north],{_DEGREE}]'
)
_IN_DEGREES = {"grid_mapping_name": "latitude_longitude"}
# The projections that CF's attributes state in full. For others, CF has no name, or pyproj's
# translation loses a parameter or lacks one that CF requires.
_CF_METHODS = (
    "Albers Equal Area",
    "Azimuthal Equidistant",
    "Lambert Azimuthal Equal Area",
    "Lambert Conic Conformal (2SP)",
    "Polar Stereographic (variant A)",
    "Polar Stereographic (variant B)",
    "Stereographic",
    "Transverse Mercator",
)
_CF_UNITS = {"degree", "metre", "unity"}  # pyproj copies each parameter without converting it


@dataclass(frozen=True)
class Georeference:
    """The horizontal coordinate system of a run. A plane with no `wkt` is nowhere in particular."""

    axes: tuple[str, ...]
    wkt: str | None

    @classmethod
    def of_case(cls, case: Case) -> "Georeference":
        unstated = _MODEL_SPHERE if is_spherical(case.domain) else None
        return cls(tuple(case.domain), unstated if case.crs is None else case.crs.to_wkt())

    @classmethod
    def of_file(cls, file: Any) -> "Georeference":
        """Files before version 3 may lack the WKT."""
        wkt = getattr(file.variables.get(MAPPING), "crs_wkt", None)
        return cls(DEGREES, wkt or _MODEL_SPHERE) if on_sphere(file) else cls(("x", "y"), wkt)

    @property
    def spherical(self) -> bool:
        return self.axes == DEGREES

    @property
    def projected(self) -> bool:
        return self.wkt is not None and not self.spherical

    @cached_property
    def crs(self) -> "pyproj.CRS":
        import pyproj

        return pyproj.CRS(self.wkt)

    @property
    def needs_degrees(self) -> bool:
        """Whether CF cannot name the projection, and so asks for each cell's true position."""
        return self.projected and not self._cf_projection

    def grid_mapping(self) -> dict[str, Any]:
        """Return the attributes of CF's grid mapping variable."""
        if self.spherical:
            attributes = _IN_DEGREES | {"earth_radius": EARTH_RADIUS}
        else:
            attributes = self._cf_projection or _IN_DEGREES | {
                "comment": "CF's attributes cannot state the projection of x and y. crs_wkt does."
            }
        return attributes | {"crs_wkt": self.wkt, "vertical_units": VERTICAL_UNIT}

    def degrees(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the longitudes and latitudes, on WGS 84, of points on a projected plane."""
        x, y = np.broadcast_arrays(x, y)
        return self._to_degrees.transform(x, y)

    def ranges_round(self, lon: Sequence[float], lat: Sequence[float]) -> tuple[Any, Any]:
        """Return the ranges of x and y that enclose these longitudes and latitudes."""
        box = lon[0], lat[0], lon[1], lat[1]
        west, south, east, north = self._to_degrees.transform_bounds(*box, direction="INVERSE")
        return (west, east), (south, north)

    @cached_property
    def _to_degrees(self) -> "pyproj.Transformer":
        import pyproj

        return pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)

    @cached_property
    def _cf_projection(self) -> dict[str, Any]:
        """CF's attributes for the projection, or none if they would not be the whole truth."""
        projection = (self.crs.source_crs if self.crs.is_bound else self.crs).coordinate_operation  # type: ignore[union-attr]
        assert projection is not None
        units = {parameter.unit_name for parameter in projection.params}
        if projection.method_name not in _CF_METHODS or not units <= _CF_UNITS:
            return {}
        attributes = self.crs.to_cf()
        if projection.method_name == "Polar Stereographic (variant B)":  # which implies its pole
            pole = math.copysign(90, attributes["standard_parallel"])
            attributes["latitude_of_projection_origin"] = pole
        return attributes
