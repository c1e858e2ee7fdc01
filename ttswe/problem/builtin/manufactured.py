"""A manufactured nonlinear wave (Danis et al., arXiv:2408.03483, section 5.4)."""

from typing import Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.notes import Notes, PaperSettings, Scales

LENGTH, DEPTH, GRAVITY, CORIOLIS = 1e7, 1000.0, 10.0, 1e-4
HEIGHT, FLOW = 1e-2, 1e-2  # m and m/s
K = 2 * np.pi / LENGTH
FREQUENCY = K * (2 * GRAVITY * DEPTH) ** 0.5


def _phase(x: Any, y: Any, t: Any) -> Any:
    return K * (x + y) - FREQUENCY * t


def exact(x: Any, y: Any, t: Any) -> tuple[Any, Any, Any]:
    phase = _phase(x, y, t)
    return HEIGHT * np.sin(phase), FLOW * np.cos(phase), 0.0


def source(x: Any, y: Any, t: Any) -> tuple[Any, Any, Any]:
    """What the conservative equations leave over. A slope is a derivative in the phase."""
    eta, u, _ = exact(x, y, t)
    phase = _phase(x, y, t)
    h, h_slope, u_slope = DEPTH + eta, HEIGHT * np.cos(phase), -FLOW * np.sin(phase)
    hu_slope = h_slope * u + h * u_slope
    pressure_gradient = K * GRAVITY * h * h_slope
    return (
        -FREQUENCY * h_slope + K * hu_slope,
        -FREQUENCY * hu_slope + K * (hu_slope * u + h * u * u_slope) + pressure_gradient,
        pressure_gradient + CORIOLIS * h * u,
    )


case = Case(
    name="manufactured",
    equations="nonlinear",
    domain={"x": (0, LENGTH), "y": (0, LENGTH)},
    boundaries={"x": "periodic", "y": "periodic"},
    end_time=3 * 3600,
    depth=DEPTH,
    gravity=GRAVITY,
    coriolis=CORIOLIS,
    exact=exact,
    source=source,
    _notes=Notes(
        scales=Scales(velocity=1e-2, height=500),
        paper=PaperSettings(step_ratios=(5e-5, 5e-3), tolerance_factors=(1e-4, 1, 1)),
    ),
)
