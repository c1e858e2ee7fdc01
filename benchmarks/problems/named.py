"""The cases of the benchmarks, by name."""

from functools import cache
from pathlib import Path

import numpy as np

import ttswe
from ttswe.problem.loading.cases import load_case

ROOT = Path(__file__).parents[2]
EXAMPLES = {file.stem: file for file in sorted(ROOT.glob("config/cases/*.yaml"))}
WITH_LAND = (
    "storm-surge",
    "tidal-bay",
    "tsunami",
    "ocean-tsunami",
)  # which only the full grid can solve
PAPER_CASES = ("kelvin", "inertia-gravity", "tide", "manufactured")
SCHEMES = ("upwind3", "upwind5", "weno5")
PAIRS = [(case, scheme) for case in PAPER_CASES for scheme in SCHEMES]


def _wave(x, y):
    return 0.02 * np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y), 0.02 * np.cos(2 * np.pi * y), 0.0


WAVE = ttswe.Case(
    name="smooth wave",
    equations="nonlinear",
    domain={"x": (0, 1), "y": (0, 1)},
    boundaries={"x": "periodic", "y": "periodic"},
    end_time=0.25,
    depth=1.0,
    gravity=1.0,
    initial=_wave,
)
CLIFF = ttswe.Case(
    name="cliff",
    equations="nonlinear",
    domain={"x": (0, 1e5), "y": (0, 5e4)},
    boundaries={"x": "wall", "y": "wall"},
    end_time=600,
    depth=lambda x, y: np.where(np.hypot(x - 6e4, y - 2.5e4) < 1e4, 20.0, 4000.0),
    initial=lambda x, y: (0.1 * np.exp(-(((x - 2e4) / 8e3) ** 2)), 0, 0),
)
_OWN = {case.name: case for case in (WAVE, CLIFF)}


@cache
def case_named(name: str) -> ttswe.Case:
    return _OWN[name] if name in _OWN else load_case(EXAMPLES.get(name, name))
