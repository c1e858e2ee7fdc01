"""Keeps the narrow cells near a pole from setting the step, by slowing short waves along a row.

A filter acts on the rates and takes nothing from a row's mean. So it conserves mass, and leaves an
ocean at rest.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ttswe.numerics.runge_kutta import RK5, SSP_RK3, Method
from ttswe.numerics.shore import velocity_factor
from ttswe.numerics.sphere import damping_pass
from ttswe.problem.discrete.data import Data
from ttswe.problem.discrete.grid import INTERIOR
from ttswe.problem.discrete.metric import Rings, polar_rings
from ttswe.problem.discrete.problem import Problem
from ttswe.solvers.polar.fourier import FourierFilter
from ttswe.solvers.polar.implicit import ImplicitFilter
from ttswe.solvers.polar.rows import REACHES, PolarFilter, narrowest_row, row_cosines, step_widths
from ttswe.solvers.step import Step
from ttswe.tt.arrays import Array, beside, lattice, namespace, to_host

__all__ = ["PolarFilter", "polar_filter", "step_widths"]

_SCANNED_LINES = 1024


def polar_filter(problem: Problem, depth: Data | None) -> PolarFilter | None:
    """If any integrator needs one. `depth` is the stored one, if it varies."""
    (narrow,) = np.nonzero(row_cosines(problem) < narrowest_row(problem, SSP_RK3))
    if not len(narrow):
        return None
    model = problem.model
    is_smooth = model.bed == "resolved"
    if model.bed == "mixed" and not model.dries:
        cells = (
            lattice(problem.shape[0], _SCANNED_LINES),
            narrow[lattice(len(narrow), _SCANNED_LINES)],
        )
        is_smooth = problem.resolved().at(*(INTERIOR.start + part for part in cells)).min() == 1
    return FourierFilter(problem) if is_smooth or not depth else ImplicitFilter(problem, depth)
