"""The Rossby–Haurwitz wave: case 6 of Williamson et al. (1992), J. Comput. Phys. 102."""

from typing import Any

import numpy as np

from ttswe.problem.builtin.globe import DAY, DEGREE, GRAVITY, global_case
from ttswe.problem.domain import EARTH_RADIUS, EARTH_ROTATION

R, OMEGA, K = 4, 7.848e-6, 7.848e-6  # the wavenumber, and two rates in 1/s


def initial(lon: Any, lat: Any) -> tuple[Any, Any, Any]:
    phase, cos, sin = R * DEGREE * lon, np.cos(lat * DEGREE), np.sin(lat * DEGREE)
    wave = K * cos ** (R - 1)
    u = OMEGA * cos + wave * (R * sin**2 - cos**2) * np.cos(phase)
    v = -R * wave * sin * np.sin(phase)
    mean = OMEGA * (EARTH_ROTATION + OMEGA / 2) * cos**2
    mean = mean + wave**2 / 4 * ((R + 1) * cos**4 + (2 * R**2 - R - 2) * cos**2 - 2 * R**2)
    first = 2 * (EARTH_ROTATION + OMEGA) / ((R + 1) * (R + 2)) * wave * cos
    first = first * (R**2 + 2 * R + 2 - (R + 1) ** 2 * cos**2)
    second = (wave * cos) ** 2 / 4 * ((R + 1) * cos**2 - (R + 2))
    eta = EARTH_RADIUS**2 / GRAVITY * (mean + first * np.cos(phase) + second * np.cos(2 * phase))
    return eta, EARTH_RADIUS * u, EARTH_RADIUS * v


case = global_case(
    name="williamson-6", end_time=14 * DAY, output_every=7 * DAY, depth=8000.0, initial=initial
)
