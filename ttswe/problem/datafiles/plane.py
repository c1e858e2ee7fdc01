"""The plane on which longitudes and latitudes are laid out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.domain import Domain, is_spherical
from ttswe.reading.keys import check_keys
from ttswe.reading.surface import Coordinates
from ttswe.reading.systems import CRS, read_system
from ttswe.reading.values import number

# In metres. Cases place their data on a plane by this radius, so it cannot follow EARTH_RADIUS.
_PROJECTION_RADIUS = 6_371_000.0


@dataclass(frozen=True)
class TangentPlane:
    """x is metres east and y is metres north of this longitude and latitude."""

    lon: float
    lat: float

    def __post_init__(self) -> None:
        if not -90 < self.lat < 90:
            raise InputError(f"origin.lat: must be between -90 and 90, not {self.lat:g}")

    @cached_property
    def crs(self) -> CRS:
        lon, lat = float(self.lon), float(self.lat)
        text = f"+proj=eqc +lat_ts={lat} +lat_0={lat} +lon_0={lon} +R={_PROJECTION_RADIUS}"
        return read_system(text, "origin").crs

    def x(self, lon: np.ndarray) -> np.ndarray:
        span = np.ptp(lon)
        is_global = span + 1.5 * span / (len(lon) - 1) > 360
        # Longitudes count from 0 or from -180. A global file is cut opposite the origin.
        turns = np.floor(((lon if is_global else lon.mean()) - self.lon + 180) / 360)
        return (lon - 360 * turns - self.lon) * self.metres_per_degree()[0]

    def y(self, lat: np.ndarray) -> np.ndarray:
        return (lat - self.lat) * self.metres_per_degree()[1]

    def metres(self, lon: Any, lat: Any) -> tuple[Any, Any]:
        east, north = self.metres_per_degree()
        return ((lon - self.lon + 180) % 360 - 180) * east, (lat - self.lat) * north

    def degrees(self, x: Any, y: Any) -> tuple[Any, Any]:
        east, north = self.metres_per_degree()
        return self.lon + x / east, self.lat + y / north

    def metres_per_degree(self) -> tuple[float, float]:
        north = math.radians(_PROJECTION_RADIUS)
        return north * math.cos(math.radians(self.lat)), north


def plane_at(origin: Any, key: str) -> TangentPlane | None:
    if not origin:
        return None
    check_keys(origin, ("lon", "lat"), ("lon", "lat"), key)
    return TangentPlane(number(origin["lon"], f"{key}.lon"), number(origin["lat"], f"{key}.lat"))


def refuse_origin(keys: Mapping[str, Any], where: str = "") -> None:
    if keys.get("origin"):
        raise InputError(
            f"{where}origin: places a plane on the Earth, but this `domain` is in degrees already. "
            "Remove `origin`, or give `domain` as x and y, in metres from it"
        )


def refuse_domain_in_degrees(domain: Domain, data: Coordinates) -> None:
    """Refuse a plane that is a speck between the data's points, but fits them as degrees."""
    if is_spherical(domain) or not data.is_geographic:
        return
    (west, east), (south, north) = domain["x"], domain["y"]
    lon, lat = (west + east) / 2, (south + north) / 2
    if not (max(-south, north) <= 90 and max(-west, east) < 400):
        return
    centre = TangentPlane(lon, lat)
    x, y = np.sort(centre.x(data.x)), np.sort(centre.y(data.y))
    per_lon, per_lat = centre.metres_per_degree()
    half_x, half_y = math.floor((east - lon) * per_lon), math.floor((north - lat) * per_lat)
    overlaps = x[0] < half_x and x[-1] > -half_x and y[0] < half_y and y[-1] > -half_y
    if overlaps and north - south < 2 * np.diff(y).max():
        raise InputError(
            f"is in degrees, and `domain` seems to be too: as metres, it is only {east - west:g} m "
            f"by {north - south:g} m. For those degrees on the sphere, write `domain: "
            f"{{lon: [{west:.10g}, {east:.10g}], lat: [{south:.10g}, {north:.10g}]}}`. On a plane, "
            f"x and y are metres: write `origin: {{lon: {lon:.10g}, lat: {lat:.10g}}}` and "
            f"`domain: {{x: [{-half_x}, {half_x}], y: [{-half_y}, {half_y}]}}`"
        )
