"""Which rows are filtered, and how long a step that allows."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import Array
from ttswe.backends.engine import Engine
from ttswe.backends.plan import Phase
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import RK5, SSP_RK3, Method
from ttswe.numerics.sphere import damping_pass
from ttswe.problem.discrete.metric import Rings, polar_rings
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.step import Step


class Reach(NamedTuple):
    """The limits to which the filter holds the waves, for one integrator.

    Attributes:
        narrowest: The width of the narrowest row that is not filtered, over that of the widest.
            It gives a Courant number near 0.5 on the equator.
        wave: The longest wave that upwinding damps fast enough, in radians per cell of that
            narrowest row. In narrower rows, no longer wave may turn faster than this one does.
        polar_turn: The radians by which the first few zonal waves may turn in a step. They are
            also damped across the rows.
        polar_width: The cell width, over the polar row's radius, whose step turns the first
            zonal wave by `polar_turn`.
        courant: The Courant number along the narrowest row that is not filtered.
    """

    narrowest: float
    wave: float
    polar_turn: float
    polar_width: float
    courant: float


# An undamped wave grows if it turns by over 1.67 radians in a step of RK5, or 1.73 of SSP-RK3.
# wave × courant stays below that, and so does SSP-RK3's polar_turn. RK5's would let a wave grow by
# 8% a step, and so relies on the damping across the rows.
REACHES = {RK5: Reach(0.27, 0.85, 2.8, 2.0, 1.5), SSP_RK3: Reach(0.5, 1.4, 1.4, 1.6, 0.75)}
# Factors on RK5's `narrowest`. Upwind3 and WENO5 take lower Courant numbers than Upwind5 (0.91 and
# 0.82 of it), so they filter more rows to reach the same one on the equator.
_WIDENINGS = {"upwind3": 1.1, "upwind5": 1.0, "weno5": 1.2}


def row_cosines(problem: Problem) -> np.ndarray:
    """Return each row's cos(latitude), as it sets the speed of the waves along that row.

    It is the mean over the row, except beside a pole, where it is that of one of the `Rings`.
    """
    areas = problem.axes[1].areas()[INTERIOR]
    for rings in rings_of(problem):
        areas[rings.rows] = rings.cosines
    return areas


def rings_of(problem: Problem) -> list[Rings]:
    lon, lat = problem.axes
    return polar_rings(lat) if problem.model.reads_plain_means and lon.low == "periodic" else []


def narrowest_row(problem: Problem, method: Method) -> float:
    """Return the mean cosine below which a row is filtered, or 0 if rows do not go right round."""
    is_closed = problem.axes[0].low == "periodic"
    share = REACHES[method].narrowest * (_WIDENINGS[problem.scheme] if method is RK5 else 1.0)
    return share * float(row_cosines(problem).max()) * is_closed


def step_widths(problem: Problem, method: Method) -> tuple[float, float]:
    """Return the two cell widths that limit a step: one for waves, and one for viscosity."""
    (dx, dy), least = problem.widths, float(row_cosines(problem).min())
    if least >= (narrowest := narrowest_row(problem, method)):
        return (min(dx * least, dy),) * 2
    # The narrowest cells are far from square, so their longer side leaves room for a longer step.
    width = min(math.sqrt(2) / math.hypot(1 / (dx * narrowest), 1 / dy), dy)
    if rings_of(problem):  # the first wave, which is the flow across the pole, must keep its speed
        radius = least * dx * problem.shape[0] / (2 * math.pi)
        width = min(width, REACHES[method].polar_width * radius)
    return width, min(width, math.sqrt(width * dx * least))


def row_narrowness(problem: Problem, method: Method, width: float) -> np.ndarray | None:
    """Return `width` over the width that limits a step in each row, on a sphere with no filter."""
    (dx, dy), cosines = problem.widths, row_cosines(problem)
    if not problem.model.spherical or cosines.min() < narrowest_row(problem, method):
        return None
    return width * np.hypot(1 / (dx * cosines), 1 / dy) / math.sqrt(2)


class Filtering(NamedTuple):
    """A filter's phases for some rows, with their arrays on (field, cell along the row, row)."""

    # To be filled: the three fields of a change or a rate, the η and the flow along the row in the
    # state, and the η that the whole change would give. Only water that dries needs the last.
    given: Array
    step_length: np.ndarray  # likewise
    phases: list[Phase]
    excess: Array  # the part of the change to hold back


class PolarFilter(ABC):
    """Finds the part of the rates to hold back in narrow rows."""

    def __init__(self, problem: Problem, engine: Engine) -> None:
        self._engine = engine
        self._latest: tuple[Any, Any, Any] = None, None, None  # what `excess` has prepared
        self._problem, self._cosines, self._rings = problem, row_cosines(problem), rings_of(problem)
        # The width of each row, over that of the narrowest row that is not filtered.
        self._widths = {
            method: self._cosines / narrowest_row(problem, method) for method in REACHES
        }
        self.damping = damping_pass(None)  # the part of the rates that is not filtered

    def rows(self, method: Method, wave: float = math.pi) -> np.ndarray:
        """Return a mask of the rows to filter, for a state with no wave shorter than `wave`.

        `wave` is in radians per cell, so the default is the shortest that a grid holds.
        """
        reach, widths = REACHES[method], self._widths[method]
        return self.with_rings((widths < 1) & (widths * reach.wave < wave))

    def with_rings(self, rows: np.ndarray) -> np.ndarray:
        """Return the mask `rows`, widened to all the rows of any `Rings` that it touches."""
        rows = rows.copy()
        for rings in self._rings:
            rows[rings.rows] = rows[rings.rows].any()
        return rows

    def stride(self, wave: float) -> int:
        """Return n such that every nth cell of a row will do, if no wave is shorter than `wave`."""
        return 1

    @abstractmethod
    def filtering(self, rows: np.ndarray, method: Method, samples: int | None = None) -> Filtering:
        """Return the filter for these rows, from so many even `samples` of each, or all cells."""

    def excess(self, change: Array, rows: np.ndarray, state: Array, step: Step) -> Array:
        """Return the part of a rate that must be held back, in water that does not dry."""
        if (key := (rows.tobytes(), step.method, change.shape[1])) != self._latest[0]:
            filtering = self.filtering(rows, *key[1:])
            self._latest = key, filtering, self._engine.prepare(filtering.phases)
        _, filtering, run = self._latest
        filtering.given[:3], filtering.given[3:5], filtering.step_length[0] = (
            change,
            state[:2],
            step.length,
        )
        run()
        return filtering.excess
