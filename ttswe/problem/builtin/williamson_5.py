"""Zonal flow over a mountain: case 5 of Williamson et al. (1992), J. Comput. Phys. 102."""

from typing import Any

import numpy as np

from ttswe.problem.builtin.globe import DAY, DEGREE, balanced_rotation, east_of, global_case

SURFACE, SPEED, SUMMIT, FOOT = 5960.0, 20.0, 2000.0, np.pi / 9


def depth(lon: Any, lat: Any) -> Any:
    distance = np.sqrt(east_of(lon, -90) ** 2 + ((lat - 30) * DEGREE) ** 2)
    return SURFACE - SUMMIT * np.maximum(1 - distance / FOOT, 0.0)


case = global_case(
    name="williamson-5",
    end_time=15 * DAY,
    output_every=5 * DAY,
    depth=depth,
    initial=lambda lon, lat: balanced_rotation(lon, lat, SPEED, 0.0),
)
