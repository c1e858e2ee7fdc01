"""Steady solid-body rotation: case 2 of Williamson et al. (1992), J. Comput. Phys. 102."""

from typing import Any

from ttswe.problem.builtin.globe import (
    DAY,
    GRAVITY,
    TWELVE_DAY_SPEED,
    balanced_rotation,
    global_case,
    solid_rotation,
)
from ttswe.problem.case import Case
from ttswe.problem.domain import EARTH_ROTATION


def case(alpha: float = 0.0) -> Case:
    """`alpha` tilts the flow's axis and the planet's, in radians. At π/2 it crosses the poles."""

    def coriolis(lon: Any, lat: Any) -> Any:
        return 2 * EARTH_ROTATION * solid_rotation(lon, lat, 0.0, alpha)[0]

    return global_case(
        name="williamson-2",
        end_time=5 * DAY,
        depth=2.94e4 / GRAVITY,
        coriolis=coriolis,
        exact=lambda lon, lat, t: balanced_rotation(lon, lat, TWELVE_DAY_SPEED, alpha),
    )
