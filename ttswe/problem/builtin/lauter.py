"""Unsteady solid-body rotation: example 3 of Läuter, Handorf and Dethloff (2005).

The flow stands still in space while the planet turns under it, once in the run.
"""

from typing import Any

import numpy as np

from ttswe.problem.builtin.globe import (
    DAY,
    DEGREE,
    GRAVITY,
    RIM_SPEED,
    TWELVE_DAY_SPEED,
    global_case,
    solid_rotation,
)
from ttswe.problem.case import Case
from ttswe.problem.domain import EARTH_ROTATION

GEOPOTENTIAL = 133_681.0  # m²/s²


def depth(lon: Any, lat: Any) -> Any:
    return (GEOPOTENTIAL - (RIM_SPEED * np.sin(lat * DEGREE)) ** 2 / 2) / GRAVITY


def case(alpha: float = np.pi / 4) -> Case:
    """`alpha` tilts the flow's axis from the planet's, in radians."""

    def exact(lon: Any, lat: Any, t: Any) -> tuple[Any, Any, Any]:
        sine, u, v = solid_rotation(lon + EARTH_ROTATION / DEGREE * t, lat, TWELVE_DAY_SPEED, alpha)
        flow = TWELVE_DAY_SPEED * sine
        return -flow * (RIM_SPEED * np.sin(lat * DEGREE) + flow / 2) / GRAVITY, u, v

    return global_case(name="lauter", end_time=DAY, depth=depth, exact=exact)
