"""A Gaussian hump that spreads into a ring. Its rank grows, and it has no exact solution."""

from typing import Any

import numpy as np

from ttswe.problem.case import Case

LENGTH, WIDTH = 1e7, 5e5


def initial(x: Any, y: Any) -> tuple[Any, Any, Any]:
    return np.exp(-((x / WIDTH) ** 2)) * np.exp(-((y / WIDTH) ** 2)), 0.0, 0.0


case = Case(
    name="hump",
    equations="linear",
    domain={"x": (-LENGTH / 2, LENGTH / 2), "y": (-LENGTH / 2, LENGTH / 2)},
    boundaries={"x": "periodic", "y": "periodic"},
    end_time=6 * 3600,
    depth=1000.0,
    gravity=10.0,
    coriolis=1e-4,
    initial=initial,
)
