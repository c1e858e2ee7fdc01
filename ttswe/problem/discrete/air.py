"""The force of air pressure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ttswe.arrays import Array, Indices
from ttswe.numerics.axis import POLE, Axis
from ttswe.numerics.passes import oriented
from ttswe.numerics.stencils import EDGES, GAUSS, weighted
from ttswe.problem.analysis.algebra import summands, total
from ttswe.problem.discrete.data import Averages, Function
from ttswe.problem.discrete.quadrature import Rule
from ttswe.problem.language.expressions import Program, Term, apply, variables_of


class AirForce(Averages):
    """The cell averages (0, -∂P/∂x, -∂P/∂y), per unit mass, for the pressure head P = p / ρg.

    Each is a difference between two faces, so P needs no derivative, and may have kinks. On the
    sphere they are plain means, and x is measured along the equator.
    """

    def __init__(
        self,
        head: Function,
        terms: Sequence[Term] | None,
        axes: Sequence[Axis],
        units: tuple[float, float],
        xp: Any,
    ) -> None:
        length_unit, time_unit = units
        # Summands that are uniform in space exert no force, and are dropped. The round-off of a
        # whole atmosphere would be noise of full rank.
        if terms:
            parts = [part for part in summands(terms[0]) if variables_of(part[1]) - {"t"}]
            terms = [total(apply(np.multiply, *part) for part in parts)]
            head = Program(terms)
        super().__init__("air_pressure", head, axes, time_unit, xp, lambda: terms)
        self._falls = [_Fall(head, axes, axis, time_unit, xp) for axis in range(2)]
        self._per_widths = [length_unit * axis.cells / axis.length for axis in axes]
        self._scaled_terms = None
        if terms:
            in_x, in_y = (apply(np.multiply, terms[0], factor) for factor in self._per_widths)
            self._scaled_terms = (0.0, in_x), (in_y,)

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        pairs = zip(self._falls, self._per_widths, strict=True)
        forces = [fall.at(rows, columns, t) * per_width for fall, per_width in pairs]
        return self.xp.concatenate([self.xp.zeros(forces[0].shape), *forces])

    def rules(self, rows: Indices, columns: Indices) -> list[Rule] | None:
        if not self._scaled_terms:
            return None
        return [
            fall._rule(terms, rows, columns, oriented(axis, (1.0, -1.0), GAUSS[5][1]), None)
            for axis, (fall, terms) in enumerate(zip(self._falls, self._scaled_terms, strict=True))
        ]


class _Fall(Averages):
    """How much lower a function is on each cell's high face along `axis` than on its low one."""

    def __init__(
        self, function: Function, axes: Sequence[Axis], axis: int, time_unit: float, xp: Any
    ) -> None:
        super().__init__("air_pressure", function, axes, time_unit, xp)
        line, self._axis = axes[axis], axis
        faces = line.points((0.0,)) + np.array(EDGES) * line.width
        low, high = line.reach
        self._points[axis] = xp.asarray(
            faces.clip(-np.inf if line.low == POLE else low, np.inf if line.high == POLE else high)
        )

    def _reduce(self, values: Array, shares: Sequence[Any]) -> Array:
        by_face = values.transpose(*((3, 1) if self._axis else (1, 3)), 0, 2, 4)
        return weighted(GAUSS[5][1], list(by_face[0] - by_face[1]))
