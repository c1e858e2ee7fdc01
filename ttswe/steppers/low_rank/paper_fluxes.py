"""Reconstruction and fluxes on trains, as in sections 4.2 and 4.3 of the paper.

Trains are turned so that their rows run along the axis in hand.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from ttswe.arrays import Array, on_device_of
from ttswe.backends.engine import Engine
from ttswe.numerics.equations import Water, both_sides, face_speed, lax_friedrichs
from ttswe.numerics.passes import Constants, Pass, Read, even_margin, oriented
from ttswe.numerics.reconstruction import SCHEMES, reconstruct
from ttswe.numerics.stencils import EDGES, GAUSS, GHOSTS, Value, centred, shifts, weighted
from ttswe.problem.discrete.problem import Problem
from ttswe.tt.entrywise import apply, cross_near, reciprocal
from ttswe.tt.train import Train

_CHECKED_LINES = 96  # a cross runs dozens of times a stage, so it cannot check every cell
# |u| has kinks, so a precise wave speed has full rank. It only scales the dissipation.
_SPEED_TOLERANCE = 1e-5


class Fluxes:
    """The flux differences of the paper's method, with each product rounded to `tolerance`."""

    def __init__(self, problem: Problem, engine: Engine, tolerance: float) -> None:
        self._problem, self._engine, self._tolerance = problem, engine, tolerance
        self._scheme = problem.model.scheme
        self._positions, weights = GAUSS[self._scheme.order]
        self._weights = [weight / 2 for weight in weights]  # lax_friedrichs gives twice the flux

    def outflows(self, padded: Sequence[Train], axis: int) -> list[Train]:
        """Return each field's flux difference along `axis`, per unit width."""
        turned = [q.transposed() if axis else q for q in padded]
        minus, plus = zip(
            *(self._face_values(q, field) for field, q in enumerate(turned)), strict=True
        )
        outflows = []
        for flux in self._fluxes(minus, plus, axis):
            points = flux.right.reshape(len(self._weights), -1, flux.rank)
            outflow = Train(
                (flux.left[1:] - flux.left[:-1]) * self._problem.constants.per_width(axis),
                weighted(self._weights, [points[point] for point in range(len(points))]),
            )
            outflows.append(outflow.transposed() if axis else outflow)
        return outflows

    def _fluxes(self, minus: Sequence[Train], plus: Sequence[Train], axis: int) -> list[Train]:
        if not self._problem.model.nonlinear:
            return lax_friedrichs(*both_sides(minus, plus, 1.0, axis, False), 1.0)

        def speed_at(*values: Array) -> Array:
            return face_speed(*both_sides(values[:3], values[3:], 1.0, axis, True))

        tolerance = self._tolerance
        rough = apply(speed_at, [*minus, *plus], max(tolerance, _SPEED_TOLERANCE), _CHECKED_LINES)
        speed = _RoundedTrain(rough, tolerance)
        sides = ([_RoundedTrain(q, tolerance) for q in side] for side in (minus, plus))
        before, after = (Water(q, 1.0, axis, 1.0 / (1.0 + q[0])) for q in sides)
        return [flux.train for flux in lax_friedrichs(before, after, speed)]

    def _face_values(self, padded: Train, field: int) -> tuple[Train, Train]:
        """Return the values before and after each face, as (faces, quadrature points × cells)."""
        reach = self._scheme.order // 2
        # Cells -1 to n, and those that their stencils read.
        rows = padded.left[GHOSTS - 1 - reach : len(padded.left) - GHOSTS + 1 + reach]
        columns = padded.right[GHOSTS - reach : len(padded.right) - GHOSTS + reach]
        if self._scheme.weno:
            edges = (self._weno(Train(rows, columns), field, 0, (edge,)) for edge in EDGES)
            low, high = (self._weno(edge, field, 1, self._positions) for edge in edges)
        else:
            points = reconstruct(self._scheme, shifts(columns, reach), self._positions)
            right = self._engine.xp.concatenate(points)
            low, high = (
                Train(e, right) for e in reconstruct(self._scheme, shifts(rows, reach), EDGES)
            )
        return Train(high.left[:-1], high.right), Train(low.left[1:], low.right)

    def _weno(self, train: Train, field: int, along: int, positions: tuple[float, ...]) -> Train:
        """Reconstruct along one axis by cross approximation (the paper's Algorithms 2 and 3).

        The values at the several `positions` follow one another along the columns.
        """
        engine, xp = self._engine, self._engine.xp
        constants = Constants(epsilon_height=self._problem.constants.epsilon(field))
        reach = oriented(along, 2, 0)

        def entries(rows: Array, columns: Array) -> Array:
            around = (
                (xp.arange(2 * cells + 1)[:, None] + indices).ravel()
                for cells, indices in zip(reach, (rows, columns), strict=True)
            )
            out = xp.empty((len(positions), len(rows), len(columns)))
            arrays = {"stencil": train.at(*around)[None]}
            return engine.run([_weno_pass(along, positions)], arrays, constants, out, out.shape[1:])

        guess = Train(
            shifts(train.left, reach[0])[reach[0]], shifts(train.right, reach[1])[reach[1]]
        )
        stack = cross_near(entries, guess, self._tolerance, _CHECKED_LINES)
        rights = stack.right @ on_device_of(stack.right, stack.cores.swapaxes(1, 2))
        return Train(stack.left, rights.reshape(-1, rights.shape[2])).rounded(self._tolerance)


@cache
def _weno_pass(along: int, positions: tuple[float, ...]) -> Pass:
    def values(read: Read, constants: Constants) -> list[Value]:
        line = [read("stencil", 0, *oriented(along, offset, 0)) for offset in centred(5)]
        return reconstruct(SCHEMES["weno5"], line, positions, constants.epsilon_height)

    margins = {"stencil": oriented(along, (2, 2), (0, 0)), "result": even_margin(0)}
    return Pass("result", len(positions), margins, values)


class _RoundedTrain:
    """A train that rounds after each sum and product, so that the flux formulas can run on it."""

    def __init__(self, train: Train, tolerance: float) -> None:
        self.train, self._tolerance = train, tolerance

    def _with(self, train: Train, other: Any) -> "_RoundedTrain":
        grew = isinstance(other, _RoundedTrain)
        return _RoundedTrain(train.rounded(self._tolerance) if grew else train, self._tolerance)

    def __add__(self, other: Any) -> "_RoundedTrain":
        return self._with(self.train + getattr(other, "train", other), other)

    def __sub__(self, other: Any) -> "_RoundedTrain":
        return self._with(self.train - getattr(other, "train", other), other)

    def __mul__(self, other: Any) -> "_RoundedTrain":
        return self._with(self.train * getattr(other, "train", other), other)

    def __rtruediv__(self, number: float) -> "_RoundedTrain":
        return self._with(reciprocal(self.train, self._tolerance, _CHECKED_LINES) * number, number)

    __radd__ = __add__
    __rmul__ = __mul__
