"""The general TT stepper: three small cores in two shared orthonormal bases.

Stages add to the cores alone. The bases stay as they are until a rate has too much outside them,
and then grow. After such a step they are chosen anew: without what no longer matters, and with
room for the state to move.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.finite_volume import AXES
from ttswe.problem.data import Separated
from ttswe.problem.grid import INTERIOR
from ttswe.solvers.projected import ProjectedRates, separated_data
from ttswe.solvers.sampled import SampledRates, Sampler
from ttswe.solvers.step import Moment, Step
from ttswe.solvers.stepper import State
from ttswe.solvers.surroundings import Surroundings
from ttswe.solvers.tolerance import ROUND_OFF, Allowance, Rate, SchemeError, allowance
from ttswe.tt.arrays import Array, norm
from ttswe.tt.basis import compress, enrich, extend, outside, spanning, with_translates
from ttswe.tt.stack import Stack

_RESERVE = 0.05  # the bases keep directions down to this share of the allowance
_REVIEW_EVERY = 128  # steps: bases that never need to grow may still have become too wide


class SharedStepper:
    def __init__(
        self,
        surroundings: Surroundings,
        initial: Stack,
        tolerance: str | float,
        max_rank: int | None,
    ) -> None:
        self._problem, self._xp = problem, xp = surroundings.problem, surroundings.engine.xp
        self._initial, self._tolerance, self._max_rank = initial, tolerance, max_rank
        self._conserves_mass = problem.conserves_mass
        self.rank_limited, self.rate_evaluations = False, 0
        data = separated_data(surroundings)
        self._rates_in: Callable[[Array, Array], ProjectedRates | SampledRates] = (
            partial(SampledRates, Sampler(surroundings))
            if data is None
            else partial(ProjectedRates, surroundings)
        )
        # Each basis starts with columns that it always keeps. The constant comes first, which
        # makes the mass a single entry of a core.
        # Waves at a boundary join it: found bit by bit, they would bring round-off in with them.
        exact = surroundings.beyond.get("exact")
        anchored = data or ([exact] if isinstance(exact, Separated) else [])
        self._anchors = [
            spanning([xp.ones((size, 1)), *(part.basis(axis)[INTERIOR] for part in anchored)])
            for axis, size in enumerate(problem.shape)
        ]
        if max_rank and max_rank < (needed := max(anchor.shape[1] for anchor in self._anchors)):
            raise InputError(f"max_rank: the boundary data and forcing need {needed}. Raise it")

    def initial_state(self) -> Stack:
        given, bases = self._initial.moved(self._xp), []
        for axis in AXES:
            columns = given.weighted_columns(axis)
            basis = extend(self._anchors[axis], columns, ROUND_OFF / 8 * norm(columns))
            self.rank_limited |= basis.shape[1] > (self._max_rank or len(basis))
            bases.append(self._xp.ascontiguousarray(basis[:, : self._max_rank]))
        return Stack(bases[0], given.cores_in(*bases), bases[1])

    def load(self, state: State) -> None:
        assert isinstance(state, Stack)
        state = state.moved(self._xp)
        self._cores = state.cores
        self._use(state.left, state.right)

    def _use(self, left: Array, right: Array) -> None:
        self._left, self._right = left, right
        self._rates = self._rates_in(left, right)
        self._scheme_error = SchemeError(self._problem, left, right)

    @property
    def state(self) -> Stack:
        return Stack(self._left, self._cores, self._right)

    @property
    def rank(self) -> int:
        return max(self._cores.shape[1:])

    def step(self, step: Step) -> None:
        dt, number = step.length, step.number
        start = current = self._cores
        size, error = norm(start), self._scheme_error(start)

        def limits(rate: Rate) -> Allowance:
            rate_size = norm(rate.cores)
            scale = max(size, dt * rate_size)  # a state at rest has no size of its own yet
            return allowance(
                self._problem, self._tolerance, dt, scale, error + rate.weno_error, rate_size
            )

        rates: list[np.ndarray] = []
        for row, moment in zip(step.method.rows, step.moments(), strict=False):
            rate, allowed = self._rate(current, moment, number, limits)
            if self._conserves_mass:
                rate[0, 0, 0] = 0.0
            rates = [_widened(each, rate.shape) for each in (*rates, rate)]
            current = _widened(start, rate.shape) + dt * np.tensordot(row, rates, 1)
        before, self._cores = self._cores.shape[1:], np.ascontiguousarray(current)
        if current.shape[1:] != before or number % _REVIEW_EVERY == 0:
            self._review([_widened(rate, current.shape) for rate in rates], before, allowed)

    def _rate(
        self, cores: np.ndarray, t: Moment, number: int, limits: Callable[[Rate], Allowance]
    ) -> tuple[np.ndarray, Allowance]:
        """The rate's cores, in bases that have grown until they hold it."""
        while True:
            self._rates.begin(number)
            rate = self._rates.evaluate(cores, t)
            self.rate_evaluations += 1
            allowed = limits(rate)
            failed = (which for which, miss in enumerate(rate.misses) if miss > allowed[which])
            if not any(self._grow(cores, t, which, allowed) for which in failed):
                return rate.cores, allowed
            cores = _widened(cores, (3, self._left.shape[1], self._right.shape[1]))

    def _grow(self, cores: np.ndarray, t: Moment, which: int, allowed: Allowance) -> bool:
        """Take in what one of the rates misses, unless whole lines show that it is little."""
        limit = allowed[which]
        # WENO's harmonics get no reserve: they fall off so slowly that it would fill the bases.
        threshold = limit / 2 if which else _threshold(allowed)
        missing = self._rates.missing(cores, t, which, threshold / 4)
        left, right = (
            enrich(basis, lines, threshold) if norm(outside(basis, lines)) > limit / 2 else basis
            for basis, lines in zip((self._left, self._right), missing, strict=True)
        )
        if grew := left is not self._left or right is not self._right:
            self._use(left, right)
        return grew

    def _review(self, rates: list[np.ndarray], before: tuple[int, ...], allowed: Allowance) -> None:
        """Choose anew each basis that has grown or is too wide."""
        # Dropping a part of the state changes the rate by up to that part per cell crossing.
        needed = np.concatenate([self._cores / min(self._problem.widths), *rates])
        left = self._chosen(0, self._left, needed, before[0], allowed)
        right = self._chosen(1, self._right, needed.swapaxes(1, 2), before[1], allowed)
        if left is self._left and right is self._right:
            return
        cores = self.state.cores_in(left, right)
        cores[:, 0, 0] = self._cores[:, 0, 0]  # the means, which round-off must not touch
        self._cores = cores
        self._use(left, right)

    def _chosen(
        self, axis: int, basis: Array, needed: np.ndarray, before: int, allowed: Allowance
    ) -> Array:
        threshold, anchors = _threshold(allowed), self._anchors[axis]
        held = compress(basis, needed, threshold)
        most = held.shape[1] + self._rates.room(held.shape[1])
        if before == basis.shape[1] <= most + anchors.shape[1]:
            return basis
        most = min(most, (self._max_rank or len(basis)) - anchors.shape[1])
        periodic = self._problem.axes[axis].low == "periodic"
        moving = with_translates(compress(basis, needed[:3], threshold), threshold, most, periodic)
        chosen = extend(anchors, self._xp.concatenate([held, moving], 1), threshold, self._max_rank)
        if chosen.shape[1] == self._max_rank:
            self.rank_limited |= norm(outside(chosen, held)) > allowed.smooth
        return chosen

    def size(self) -> float:
        return norm(self._cores[0]) / self._problem.cells**0.5

    def extremes(self, number: int, flow_factor: float) -> np.ndarray:
        assert isinstance(self._rates, SampledRates)
        self._rates.begin(number)
        return self._rates.extremes(self._cores, flow_factor)


def _threshold(allowed: Allowance) -> float:
    return max(_RESERVE * allowed.smooth, allowed.round_off / 2)


def _widened(cores: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if cores.shape == shape:
        return cores
    wider = np.zeros(shape)
    wider[:, : cores.shape[1], : cores.shape[2]] = cores
    return wider
