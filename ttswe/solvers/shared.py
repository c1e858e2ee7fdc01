"""The fast TT stepper: three small cores in two shared orthonormal bases.

Stages add to the cores alone. The bases stay as they are until a rate has too much outside them.
They then grow, by more than is needed so that they last, and shed what no longer matters.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import InputError
from ttswe.numerics.runge_kutta import STAGES, stage_result
from ttswe.problem.grid import INTERIOR
from ttswe.problem.problem import Problem
from ttswe.solvers.projected import ProjectedRates, separated_data
from ttswe.solvers.sampled import SampledRates, Sampler
from ttswe.solvers.stepper import State
from ttswe.solvers.surroundings import Surroundings
from ttswe.solvers.tolerance import ROUND_OFF, Allowance, SchemeError, allowance
from ttswe.tt.arrays import Array, beside, norm, side_by_side
from ttswe.tt.basis import enrich, extend, spanning, triangular_factor
from ttswe.tt.stack import Stack

_RESERVE = 0.02  # the bases keep directions down to this share of the allowance
_PRUNE_EVERY = 64  # steps, when the bases have not grown
_WORTH_PRUNING = 0.85  # new bases cost a rebuild, so they must be smaller than this share


class SharedStepper:
    def __init__(
        self, problem: Problem, engine: Engine, tolerance: str | float, max_rank: int | None
    ) -> None:
        self._problem, self._xp = problem, engine.xp
        self._tolerance, self._max_rank = tolerance, max_rank
        self._conserves_mass = problem.conserves_mass
        self.rank_limited = False
        self.surroundings = Surroundings(problem, engine, low_rank=True)
        data = separated_data(self.surroundings)
        self._rates_in: Callable[[Array, Array], ProjectedRates | SampledRates] = (
            partial(SampledRates, Sampler(self.surroundings))
            if data is None
            else partial(ProjectedRates, self.surroundings)
        )
        # Each basis starts with columns that are never shed. The constant comes first, which
        # makes the mass a single entry of a core.
        self._anchors = [
            spanning(
                [self._xp.ones((size, 1)), *(getattr(part, side)[INTERIOR] for part in data or [])]
            )
            for size, side in zip(problem.shape, ("left", "right"), strict=True)
        ]
        if max_rank and max_rank < (needed := max(anchor.shape[1] for anchor in self._anchors)):
            raise InputError(
                f"max_rank: the boundary data and forcing alone need {needed}. Raise it"
            )

    def initial_state(self) -> Stack:
        given = self._problem.initial().low_rank(0.0).cropped(INTERIOR, INTERIOR).moved(self._xp)
        bases = []
        for anchors, own, cores, other in (
            (self._anchors[0], given.left, given.cores, given.right),
            (self._anchors[1], given.right, given.cores.swapaxes(1, 2), given.left),
        ):
            columns = own @ beside(own, side_by_side(cores @ triangular_factor(other).T))
            basis = extend(anchors, columns, ROUND_OFF / 4 * norm(columns))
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

    def step(self, t: float, dt: float, number: int) -> None:
        start = current = self._cores
        for stage in STAGES:
            rate, allowed = self._rate(current, t + stage.time * dt, dt, number)
            if self._conserves_mass:
                rate[0, 0, 0] = 0.0
            start, current = _widened(start, rate.shape), _widened(current, rate.shape)
            current = stage_result(start, current, rate, dt, stage.weight)
        grew, self._cores = current.shape != self._cores.shape, np.ascontiguousarray(current)
        if grew or number % _PRUNE_EVERY == 0:
            self._prune(rate, _threshold(allowed.smooth, allowed))

    def _rate(
        self, cores: np.ndarray, t: float, dt: float, number: int
    ) -> tuple[np.ndarray, Allowance]:
        """The rate's cores, in bases that have grown until they hold it."""
        size, error = norm(cores), self._scheme_error(cores)
        while True:
            self._rates.begin(number)
            rate, misses = self._rates.evaluate(cores, t)
            allowed = allowance(self._problem, self._tolerance, dt, size, norm(rate), error)
            failed = [which for which, miss in enumerate(misses) if miss > allowed[which]]
            if not failed:
                return rate, allowed
            columns, rows = self._rates.missing(cores, t, failed[0])
            threshold = _threshold(allowed[failed[0]], allowed)
            left = enrich(self._left, columns, threshold, self._max_rank)
            right = enrich(self._right, rows, threshold, self._max_rank)
            if left is self._left and right is self._right:
                # Either the cap is reached, or whole lines show that the misfit was round-off.
                self.rank_limited |= self._max_rank in cores.shape[1:]
                return rate, allowed
            self._use(left, right)
            cores = _widened(cores, (3, left.shape[1], right.shape[1]))

    def _prune(self, rate: np.ndarray, threshold: float) -> None:
        # Dropping a part of the state changes the rate by up to that part per cell crossing.
        needed = np.concatenate([self._cores / min(self._problem.widths), rate])
        left, right = (
            _kept_directions(side_by_side(cores), anchors.shape[1], threshold)
            for cores, anchors in zip((needed, needed.swapaxes(1, 2)), self._anchors, strict=True)
        )
        at_cap = self._max_rank in rate.shape[1:] and max(left.shape[1], right.shape[1]) < self.rank
        if at_cap or left.shape[1] + right.shape[1] < _WORTH_PRUNING * sum(rate.shape[1:]):
            self._cores = left.T @ self._cores @ right
            self._use(
                self._left @ beside(self._left, left), self._right @ beside(self._right, right)
            )

    def size(self) -> float:
        return norm(self._cores[0]) / self._problem.cells**0.5

    def extremes(self, number: int) -> np.ndarray:
        assert isinstance(self._rates, SampledRates)
        self._rates.begin(number)
        return self._rates.extremes(self._cores)


def _threshold(limit: float, allowed: Allowance) -> float:
    return max(_RESERVE * limit, allowed.round_off / 4)


def _widened(cores: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if cores.shape == shape:
        return cores
    wider = np.zeros(shape)
    wider[:, : cores.shape[1], : cores.shape[2]] = cores
    return wider


def _kept_directions(needed: np.ndarray, anchors: int, threshold: float) -> np.ndarray:
    """Orthonormal columns: the anchors, then the other directions that `needed` has weight in."""
    directions, weights, _ = np.linalg.svd(needed[anchors:], full_matrices=False)
    count = int(np.sum(weights > threshold))
    kept = np.eye(len(needed), anchors + count)
    kept[anchors:, anchors:] = directions[:, :count]
    return kept
