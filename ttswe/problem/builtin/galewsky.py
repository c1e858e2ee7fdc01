"""A jet that a bump makes roll up: Galewsky, Scott and Polvani (2004), Tellus 56A."""

from functools import cache
from typing import Any

import numpy as np

from ttswe.problem.builtin.globe import DAY, DEGREE, GRAVITY, east_of, global_case
from ttswe.problem.case import Case
from ttswe.problem.domain import EARTH_RADIUS, earths_coriolis

MEAN_DEPTH, PEAK_FLOW = 10_000.0, 80.0
SOUTH, NORTH = np.pi / 7, np.pi / 2 - np.pi / 7  # the jet's edges


def _flow(north: Any) -> Any:
    room = np.maximum((north - SOUTH) * (NORTH - north), 1e-30)
    return PEAK_FLOW * np.exp(4 / (NORTH - SOUTH) ** 2 - 1 / room)


def _fall(north: Any) -> Any:
    """Of the surface that balances the jet, in metres per radian."""
    u = _flow(north)
    return u * (EARTH_RADIUS * earths_coriolis(0.0, north / DEGREE) + u * np.tan(north)) / GRAVITY


@cache
def _quadrature() -> list[list[float]]:
    nodes, weights = np.polynomial.legendre.leggauss(64)
    return (np.c_[nodes + 1, weights] / 2).tolist()


def _from_south(function: Any, north: Any) -> Any:
    """The integral over the jet, as far as this latitude."""
    reach = np.minimum(np.maximum(north, SOUTH), NORTH) - SOUTH
    return reach * sum(weight * function(SOUTH + node * reach) for node, weight in _quadrature())


def case(bump: float = 120.0) -> Case:
    """`bump` is its height in metres. With none, the jet is an exact steady solution."""

    def jet(lon: Any, lat: Any, t: Any = 0.0) -> tuple[Any, Any, Any]:
        # Each step down lowers the share of the sphere that lies north of it.
        mean_fall = _from_south(lambda north: _fall(north) * (1 - np.sin(north)) / 2, NORTH)
        return mean_fall - _from_south(_fall, lat * DEGREE), _flow(lat * DEGREE), 0.0

    def initial(lon: Any, lat: Any) -> tuple[Any, Any, Any]:
        (eta, u, v), north = jet(lon, lat), lat * DEGREE
        shape = np.exp(-((3 * east_of(lon, 0)) ** 2) - (15 * (np.pi / 4 - north)) ** 2)
        return eta + bump * np.cos(north) * shape, u, v

    return global_case(
        name="galewsky",
        end_time=6 * DAY,
        output_every=2 * DAY,
        depth=MEAN_DEPTH,
        initial=initial,
        exact=None if bump else jet,
    )
