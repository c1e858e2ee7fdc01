"""Keeps the narrow cells near a pole from setting the step, by slowing short waves along a row.

A filter acts on the rates and takes nothing from a row's mean. So it conserves mass, and leaves an
ocean at rest.
"""

import numpy as np

from ttswe.arrays import lattice
from ttswe.backends.engine import Engine
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import SSP_RK3
from ttswe.problem.discrete.data import Data
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.polar.fourier import FourierFilter
from ttswe.steppers.polar.implicit import ImplicitFilter
from ttswe.steppers.polar.rows import (
    Filtering,
    PolarFilter,
    narrowest_row,
    row_cosines,
    row_narrowness,
    step_widths,
)

__all__ = ["Filtering", "PolarFilter", "polar_filter", "row_narrowness", "step_widths"]

# Lines each way on which the polar rows are checked for a rough bed. It is as many as `bed_kind`
# scans, and keeps a TT run from forming the whole grid.
_SCANNED_LINES = 1024


def polar_filter(problem: Problem, engine: Engine, depth: Data | None) -> PolarFilter | None:
    """Return the filter that suits the bed near the poles, or None if no row is narrow enough.

    `depth` is the stepper's stored depth, or None where the depth is constant.
    """
    # Of the integrators, SSP-RK3 filters the most rows.
    (narrow,) = np.nonzero(row_cosines(problem) < narrowest_row(problem, SSP_RK3))
    if not len(narrow):
        return None
    model = problem.model
    is_smooth = model.bed == "resolved"
    if model.bed == "mixed" and not model.dries:
        around = INTERIOR.start + lattice(problem.shape[0], _SCANNED_LINES)
        rows = INTERIOR.start + narrow[lattice(len(narrow), _SCANNED_LINES)]
        is_smooth = problem.resolved().at(around, rows).min() == 1
    if is_smooth or not depth:
        return FourierFilter(problem, engine)
    return ImplicitFilter(problem, engine, depth)
