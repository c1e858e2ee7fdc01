"""What the cases on the sphere share. The constants are those of Williamson et al. (1992)."""

from functools import partial
from typing import Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.domain import EARTH_RADIUS, EARTH_ROTATION

GRAVITY, DAY, DEGREE = 9.80616, 86400.0, np.pi / 180
RIM_SPEED = EARTH_RADIUS * EARTH_ROTATION
TWELVE_DAY_SPEED = 2 * np.pi * EARTH_RADIUS / (12 * DAY)

global_case = partial(Case, equations="nonlinear", domain="sphere", gravity=GRAVITY)


def solid_rotation(lon: Any, lat: Any, speed: float, alpha: float) -> tuple[Any, Any, Any]:
    """About an axis tilted by `alpha`: the sine of the latitude from its equator, u and v."""
    east, north = lon * DEGREE, lat * DEGREE
    sine = np.sin(north) * np.cos(alpha) - np.cos(east) * np.cos(north) * np.sin(alpha)
    u = np.cos(north) * np.cos(alpha) + np.cos(east) * np.sin(north) * np.sin(alpha)
    return sine, speed * u, -speed * np.sin(alpha) * np.sin(east)


def balanced_rotation(lon: Any, lat: Any, speed: float, alpha: float) -> tuple[Any, Any, Any]:
    """(η, u, v), steady on a planet that turns about the same axis."""
    sine, u, v = solid_rotation(lon, lat, speed, alpha)
    return -(RIM_SPEED + speed / 2) * speed / GRAVITY * sine**2, u, v


def east_of(lon: Any, meridian: float) -> Any:
    """In radians, from -π to π."""
    return ((lon - meridian + 180) % 360 - 180) * DEGREE
