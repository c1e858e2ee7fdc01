"""A steady zonal jet in a channel, from the benchmark set of Danis et al. (lanl/thor)."""

from functools import cache
from typing import Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.notes import Notes, PaperSettings, Scales

RADIUS, GRAVITY, MEAN_DEPTH, PEAK_FLOW = 6371220.0, 9.80616, 10_000.0, 80.0
CORIOLIS = 2 * 7.292e-5 * np.sin(np.pi / 4)
EDGE = np.pi / 7  # the jet lies between latitudes -EDGE and EDGE


def _flow(latitude: Any) -> Any:
    room = np.maximum(EDGE**2 - latitude**2, 1e-30)
    return PEAK_FLOW * np.exp(1 / EDGE**2 - 1 / room)


@cache
def _quadrature() -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(64)
    return list(zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))


def exact(x: Any, y: Any, t: Any) -> tuple[Any, Any, Any]:
    latitude = y / RADIUS - np.pi / 2
    # g ∂h/∂y = -f u. Integrated from the middle, η is odd, so the mean depth is kept.
    reach = np.minimum(np.maximum(latitude, -EDGE), EDGE)
    transport = RADIUS * reach * sum(weight * _flow(node * reach) for node, weight in _quadrature())
    return -CORIOLIS / GRAVITY * transport, _flow(latitude), 0.0


case = Case(
    name="jet",
    equations="nonlinear",
    domain={"x": (0, 2 * np.pi * RADIUS), "y": (0, np.pi * RADIUS)},
    boundaries={"x": "periodic", "y": "wall"},
    end_time=5 * 86400,
    depth=MEAN_DEPTH,
    gravity=GRAVITY,
    coriolis=CORIOLIS,
    exact=exact,
    _notes=Notes(
        scales=Scales(velocity=20, height=8000), paper=PaperSettings(step_ratios=(5e-3, 0.5))
    ),
)
