"""A barotropic tide of two modes on a shelf (Danis et al., arXiv:2408.03483, section 5.3)."""

from typing import Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.notes import Notes, PaperSettings, Scales

LENGTH, DEPTH, GRAVITY, CORIOLIS = 2.5e5, 200.0, 10.0, 1e-4
MODES = ((0.2, 4 * LENGTH / 5), (0.4, 4 * LENGTH / 9))  # (metres, wavelength)


def exact(x: Any, y: Any, t: Any) -> tuple[Any, Any, Any]:
    eta = u = v = 0.0
    for amplitude, wavelength in MODES:
        k = 2 * np.pi / wavelength
        frequency = (GRAVITY * DEPTH * k**2 + CORIOLIS**2) ** 0.5
        flow = GRAVITY * amplitude * k / (frequency**2 - CORIOLIS**2) * np.sin(k * x)
        eta = eta + amplitude * np.cos(k * x) * np.cos(frequency * t)
        u = u + flow * frequency * np.sin(frequency * t)
        v = v + flow * CORIOLIS * np.cos(frequency * t)
    return eta, u, v


case = Case(
    name="tide",
    equations="linear",
    domain={"x": (0, LENGTH), "y": (0, LENGTH)},
    boundaries={"x": "exact", "y": "periodic"},
    end_time=30 * 60,
    depth=DEPTH,
    gravity=GRAVITY,
    coriolis=CORIOLIS,
    exact=exact,
    _notes=Notes(
        scales=Scales(velocity=3.16351355e-2, height=0.2),
        paper=PaperSettings(step_ratios=(2.5e-4, 5e-4), tolerance_factors=(1, 1, 1)),
    ),
)
