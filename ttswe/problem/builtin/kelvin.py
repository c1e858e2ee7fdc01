"""A coastal Kelvin wave of two modes (Danis et al., arXiv:2408.03483, section 5.1)."""

from typing import Any

import numpy as np

from ttswe.problem.case import Case
from ttswe.problem.notes import Notes, PaperSettings, Scales

LENGTH, DEPTH, GRAVITY, CORIOLIS = 5e6, 1000.0, 10.0, 1e-4
SPEED = (GRAVITY * DEPTH) ** 0.5
MODES = ((1e-4, 2 * np.pi / LENGTH), (2e-4, 4 * np.pi / LENGTH))  # (amplitude / depth, wavenumber)


def exact(x: Any, y: Any, t: Any) -> tuple[Any, Any, Any]:
    along_coast = sum(amplitude * np.sin(k * (y + SPEED * t)) for amplitude, k in MODES)
    wave = along_coast * np.exp(-x * CORIOLIS / SPEED)
    return -DEPTH * wave, 0.0, SPEED * wave


case = Case(
    name="kelvin",
    equations="linear",
    domain={"x": (0, LENGTH), "y": (0, LENGTH)},
    boundaries={"x": "exact", "y": "periodic"},
    end_time=3 * 3600,
    depth=DEPTH,
    gravity=GRAVITY,
    coriolis=CORIOLIS,
    exact=exact,
    _notes=Notes(
        scales=Scales(velocity=5e-3, height=0.1),
        paper=PaperSettings(step_ratios=(5e-5, 2.5e-4), tolerance_factors=(1, 1, 1000)),
    ),
)
