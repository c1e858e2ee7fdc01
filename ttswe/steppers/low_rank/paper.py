"""The paper's TT stepper, step for step: one train per field, rounded after each operation."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ttswe.arrays import lattice, norm
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.model import AXES, FIELDS
from ttswe.numerics.runge_kutta import SSP_RK3
from ttswe.numerics.stencils import dissipation, shifts, weighted
from ttswe.numerics.survey import Pace
from ttswe.numerics.terms import Cell, summed, term_rates
from ttswe.problem.discrete.data import Data, Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.low_rank.paper_fluxes import Fluxes
from ttswe.steppers.low_rank.tolerance import (
    PAPER_RANGE,
    allowance,
    paper_tolerance,
    relative_tolerance,
)
from ttswe.steppers.step import Moment, Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.steppers.window import Window
from ttswe.tt.basis import triangular_factor
from ttswe.tt.stack import Stack
from ttswe.tt.train import Train

# The speed and the least depth are read on a lattice of this many lines each way, not on the grid.
_SURVEYED_LINES = 128


class PaperStepper(Stepper):
    def __init__(
        self,
        inputs: KernelInputs,
        initial: Stack,
        tolerance: str | float,
        max_rank: int | None,
    ) -> None:
        self._problem, self._engine = problem, engine = inputs.problem, inputs.engine
        self._inputs, self._initial = inputs, initial
        self._tolerance, self._max_rank = tolerance, max_rank
        self._exact = [
            engine.xp.asarray(axis.ghosts_of("exact")[:, None] * 1.0) for axis in problem.axes
        ]

    def initial_state(self) -> Stack:
        return Stack.of([self._rounded(train, PAPER_RANGE[0]) for train in self._initial.trains()])

    def load(self, state: State) -> None:
        assert isinstance(state, Stack)
        xp, state = self._engine.xp, state.moved(self._engine.xp)
        # `Stack.of` put each train's cores side by side.
        ends = np.cumsum([0, *np.count_nonzero(state.cores, axis=(1, 2))]).tolist()
        self._fields = [
            Train(
                *(
                    xp.ascontiguousarray(core[:, ends[f] : ends[f + 1]])
                    for core in (state.left, state.right)
                )
            )
            for f in FIELDS
        ]

    @property
    def state(self) -> Stack:
        return Stack.of(self._fields)

    @property
    def rank(self) -> int:
        return max(field.rank for field in self._fields)

    def step(self, step: Step) -> None:
        tolerances, shared_tolerance = self._tolerances(step)
        fluxes = Fluxes(self._problem, self._engine, shared_tolerance)
        states, rates = [self._fields], []
        for row, moment in zip(step.method.rows, step.moments(), strict=False):
            rates.append(self._rates(states[-1], moment, fluxes))
            self.rate_evaluations += 1
            if step.method is SSP_RK3:  # an Euler step and a blend, each rounded
                euler = _sums((1.0, step.length), (states[-1], rates[-1]))
                current = list(map(self._rounded, euler, tolerances))
                if row[-1] < 1:
                    blends = _sums((1 - row[-1], row[-1]), (states[0], current))
                    current = list(map(self._rounded, blends, tolerances))
            else:
                rates[-1] = [rate.rounded(shared_tolerance) for rate in rates[-1]]
                sums = _sums((1.0, *(step.length * w for w in row)), (states[0], *rates))
                current = list(map(self._rounded, sums, tolerances))
            states.append(current)
        self._start, self._fields = states[0], states[-1]

    def undo(self) -> None:
        self._fields = self._start

    def _tolerances(self, step: Step) -> tuple[list[float], float]:
        """Relative ones: for each field's time step, and for every other rounding."""
        problem, sizes = self._problem, np.array([field.norm() for field in self._fields])
        if self._tolerance == "paper":
            rule, sizes = partial(paper_tolerance, problem), sizes / problem.amplitudes
        else:
            state, size = self.state, float(np.linalg.norm(sizes))
            error = _scheme_error(problem, state)
            # Every rounding loses its whole share, whatever the integrator.
            # A rate of one size per crossing of the domain stands in for the true one.
            allowed = allowance(
                problem, self._tolerance, replace(step, method=SSP_RK3), size, error, size
            )
            rule = partial(relative_tolerance, allowed.upwind * step.length)
        return [rule(size) for size in sizes.tolist()], rule(float(sizes.max()))

    def _rounded(self, train: Train, tolerance: float) -> Train:
        rounded = train.rounded(tolerance)
        if self._max_rank and rounded.rank > self._max_rank:
            self.rank_limited = True
            return rounded.rounded(tolerance, self._max_rank)
        return rounded

    def _rates(self, fields: list[Train], moment: Moment, fluxes: Fluxes) -> list[Train]:
        problem, padded = self._problem, self._padded(fields, moment)
        forcing = [
            _cores(data, moment.time).cropped(INTERIOR, INTERIOR).trains()
            for data in self._inputs.forcings.values()
        ]

        cell = Cell(problem.model, lambda array, field, di, dj: fields[field], problem.constants)
        rates = summed(term_rates(cell), *forcing)
        for axis in AXES:
            outflows = fluxes.outflows(padded, axis)
            rates = [-outflow + rate for rate, outflow in zip(rates, outflows, strict=True)]
        return rates

    def _padded(self, fields: list[Train], moment: Moment) -> list[Train]:
        (ghosts_x, ghosts_y), (in_x, in_y) = self._inputs.boundaries.images, self._exact
        padded = [
            Train(ghosts_x.padded(q.left)[field], ghosts_y.padded(q.right)[field])
            for field, q in enumerate(fields)
        ]
        if (exact := self._inputs.boundaries.exact) is None:
            return padded
        # The exact solution in the ghost rows, and in the ghost columns of the other rows.
        terms = moment.boundary_terms()
        blend = _sums(terms.values(), [_cores(exact, t).trains() for t in terms])
        strips = [
            Train(e.left * in_x, e.right) + Train(e.left * (1 - in_x), e.right * in_y)
            for e in blend
        ]
        return [(q + ghosts).rounded(1e-15) for q, ghosts in zip(padded, strips, strict=True)]

    def size(self) -> float:
        return self._fields[0].norm() / self._problem.cells**0.5

    def extremes(self, number: int, pace: Pace) -> np.ndarray:
        shape, xp = self._problem.shape, self._engine.xp
        state = self.state.at(*(lattice(size, _SURVEYED_LINES, xp) for size in shape))
        rows, columns = (Window(lattice(size, _SURVEYED_LINES)) for size in shape)
        return self._inputs.extremes(state, rows, columns, pace)


def _scheme_error(problem: Problem, state: Stack) -> float:
    """The size of the dissipation, from each core alone."""
    in_x, in_y = (
        triangular_factor(dissipation(shifts(core), problem.model.scheme.order, 1 / width))
        for core, width in zip((state.left, state.right), problem.widths, strict=True)
    )
    return float(np.hypot(norm(in_x @ state.cores), norm(state.cores @ in_y.T)))


def _sums(weights: Iterable[float], states: Sequence[list[Train]]) -> list[Train]:
    return [weighted(list(weights), trains) for trains in zip(*states, strict=True)]


def _cores(data: Data, t: float) -> Stack:
    assert not isinstance(data, Dense)
    return data.low_rank(t)
