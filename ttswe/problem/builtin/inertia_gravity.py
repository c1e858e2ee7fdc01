"""An inertia-gravity wave of two modes (Danis et al., arXiv:2408.03483, section 5.2)."""

from typing import Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.notes import Notes, PaperSettings, Scales

LENGTH, DEPTH, GRAVITY, CORIOLIS = 1e7, 1000.0, 10.0, 1e-4
MODES = ((0.1, 2 * np.pi / LENGTH), (0.2, 4 * np.pi / LENGTH))  # (metres, wavenumber in x and y)


def exact(x: Any, y: Any, t: Any) -> tuple[Any, Any, Any]:
    eta = u = v = 0.0
    for amplitude, k in MODES:
        frequency = (2 * GRAVITY * DEPTH * k**2 + CORIOLIS**2) ** 0.5
        phase = k * (x + y) - frequency * t
        cos, sin = np.cos(phase), np.sin(phase)
        flow = GRAVITY * amplitude * k / (frequency**2 - CORIOLIS**2)
        eta = eta + amplitude * cos
        u = u + flow * (frequency * cos - CORIOLIS * sin)
        v = v + flow * (frequency * cos + CORIOLIS * sin)
    return eta, u, v


case = Case(
    name="inertia-gravity",
    equations="linear",
    domain={"x": (0, LENGTH), "y": (0, LENGTH)},
    boundaries={"x": "periodic", "y": "periodic"},
    end_time=3 * 3600,
    depth=DEPTH,
    gravity=GRAVITY,
    coriolis=CORIOLIS,
    exact=exact,
    _notes=Notes(
        scales=Scales(velocity=1.62273146e-2, height=0.2),
        paper=PaperSettings(step_ratios=(1e-4, 1e-3), tolerance_factors=(1, 1, 500)),
    ),
)
