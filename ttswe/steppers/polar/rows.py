"""Which rows are filtered, and how long a step that allows."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ttswe.arrays import Array
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import RK5, SSP_RK3, Method
from ttswe.numerics.sphere import damping_pass
from ttswe.problem.discrete.metric import Rings, polar_rings
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.step import Step


class Reach(NamedTuple):
    """What an integrator can follow. Waves are in radians per cell of the `narrowest` width."""

    narrowest: float  # over the widest row: it gives a Courant number near 0.5 on the equator
    wave: float  # the longest that upwinding damps in time. Longer ones must turn no faster
    polar_turn: float  # radians in a step, for the first few, which it damps across the rows
    polar_width: float  # of a cell whose step does that to the first, over the row's radius
    courant: float  # along the narrowest row


REACHES = {RK5: Reach(0.27, 0.85, 2.8, 2.0, 1.5), SSP_RK3: Reach(0.5, 1.4, 1.4, 1.6, 0.75)}
# These take lower Courant numbers, so they filter more rows to reach Upwind5's on the equator.
_WIDENINGS = {"upwind3": 1.1, "upwind5": 1.0, "weno5": 1.2}


def row_cosines(problem: Problem) -> np.ndarray:
    """Of each row, as far as the speed of its waves goes."""
    areas = problem.axes[1].areas()[INTERIOR]
    for rings in rings_of(problem):
        areas[rings.rows] = rings.cosines
    return areas


def rings_of(problem: Problem) -> list[Rings]:
    lon, lat = problem.axes
    return polar_rings(lat) if problem.model.reads_plain_means and lon.low == "periodic" else []


def narrowest_row(problem: Problem, method: Method) -> float:
    """The mean cosine below which a row is filtered. That takes a row that joins up."""
    is_closed = problem.axes[0].low == "periodic"
    share = REACHES[method].narrowest * (_WIDENINGS[problem.scheme] if method is RK5 else 1.0)
    return share * float(row_cosines(problem).max()) * is_closed


def step_widths(problem: Problem, method: Method) -> tuple[float, float]:
    """The cell widths that limit a step: for waves, and for viscosity."""
    (dx, dy), least = problem.widths, float(row_cosines(problem).min())
    if least >= (narrowest := narrowest_row(problem, method)):
        return (min(dx * least, dy),) * 2
    # Such cells are far from square, so the wider way leaves room.
    width = min(math.sqrt(2) / math.hypot(1 / (dx * narrowest), 1 / dy), dy)
    if rings_of(problem):  # the first wave, which is the flow across the pole, must keep its speed
        radius = least * dx * problem.shape[0] / (2 * math.pi)
        width = min(width, REACHES[method].polar_width * radius)
    return width, min(width, math.sqrt(width * dx * least))


class PolarFilter(ABC):
    """Its arrays are (field, every cell along a row, some rows)."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._cosines, self._rings = problem, row_cosines(problem), rings_of(problem)
        # Of each row, over the narrowest that is left alone.
        self._widths = {
            method: self._cosines / narrowest_row(problem, method) for method in REACHES
        }
        self.damping = damping_pass(None)  # rates that it leaves alone

    def rows(self, method: Method, wave: float = math.pi) -> np.ndarray:
        """A mask of the rows that need it, for a state with no shorter `wave` than this."""
        reach, widths = REACHES[method], self._widths[method]
        return self.with_rings((widths < 1) & (widths * reach.wave < wave))

    def with_rings(self, rows: np.ndarray) -> np.ndarray:
        """This mask, with all the rows that must be filtered together with any of its own."""
        rows = rows.copy()
        for rings in self._rings:
            rows[rings.rows] = rows[rings.rows].any()
        return rows

    def stride(self, wave: float) -> int:
        """For such a state, how far apart the cells that it is given may be."""
        return 1

    @abstractmethod
    def excess(
        self, change: Array, rows: np.ndarray, state: Array, step: Step, result: Array = None
    ) -> Array:
        """The part of a rate, or of a `change`, to hold back. `result` is where it would lead."""
