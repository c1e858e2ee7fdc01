"""The plane on which longitudes and latitudes are laid out."""

import math
from dataclasses import dataclass

import numpy as np

from ttswe.errors import InputError

EARTH_RADIUS = 6_371_000.0  # m


@dataclass(frozen=True)
class TangentPlane:
    """x is metres east and y is metres north of this longitude and latitude."""

    lon: float
    lat: float

    def __post_init__(self) -> None:
        if not -90 < self.lat < 90:
            raise InputError(f"origin.lat: must be between -90 and 90, not {self.lat:g}")

    def x(self, lon: np.ndarray) -> np.ndarray:
        span = np.ptp(lon)
        is_global = span + 1.5 * span / (len(lon) - 1) > 360
        # Longitudes count from 0 or from -180. A global file is cut opposite the origin.
        turns = np.floor(((lon if is_global else lon.mean()) - self.lon + 180) / 360)
        return (lon - 360 * turns - self.lon) * self._metres_per_degree()[0]

    def y(self, lat: np.ndarray) -> np.ndarray:
        return (lat - self.lat) * self._metres_per_degree()[1]

    def degrees(self, x: float, y: float) -> tuple[float, float]:
        east, north = self._metres_per_degree()
        return self.lon + x / east, self.lat + y / north

    def _metres_per_degree(self) -> tuple[float, float]:
        north = math.radians(EARTH_RADIUS)
        return north * math.cos(math.radians(self.lat)), north
