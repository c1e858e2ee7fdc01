"""The general TT stepper: three small cores in two shared orthonormal bases.

Stages add to the cores alone, which is a Galerkin step inside the bases. Those stay as they are
until a rate has too much outside them. They then take in the smoothest directions that will do,
and shed what no longer matters.
"""

from collections.abc import Callable
from functools import partial
import os

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.finite_volume import AXES
from ttswe.problem.data import Separated
from ttswe.problem.grid import INTERIOR
from ttswe.solvers.projected import Projector, separated_data
from ttswe.solvers.sampled import Sampler
from ttswe.solvers.step import Moment, Step
from ttswe.solvers.stepper import Headroom, State, Stepper
from ttswe.solvers.surroundings import Surroundings
from ttswe.solvers.tolerance import ROUND_OFF, Allowance, Rate, Roughness, allowance, time_error
from ttswe.tt.arrays import Array, beside, norm, side_by_side
from ttswe.tt.basis import enrich, extend, outside, smoothed, spanning, translates, triangular_factor
from ttswe.tt.stack import Stack
P=lambda k,d: float(os.environ.get(k,d))

_STAGE_SLACK = P("SLACK",4)  # a stage may miss this many allowances, so that most growth waits for the step's end
_TAKE = P("TAKE",0.1)  # of the allowance: the least direction that the bases take in
_KEEP = P("KEEP",0.3)  # and the least that they keep
_NOISE = P("NOISE",0.1)
_REVIEW_EVERY = 32  # steps: bases that never need to grow may still have become too wide


class SharedStepper(Stepper):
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
        data = separated_data(surroundings)
        self._source = Sampler(surroundings) if data is None else Projector(surroundings)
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
        return self._anchored(self._initial.moved(self._xp))

    def _anchored(self, given: Stack) -> Stack:
        bases = []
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
        self._bases = left, right
        self._rates = self._source.rates_in(left, right)
        self._roughness = Roughness(self._problem, left, right)
        self._last = None

    @property
    def state(self) -> Stack:
        return Stack(self._bases[0], self._cores, self._bases[1])

    @property
    def rank(self) -> int:
        return max(self._cores.shape[1:])

    def step(self, step: Step) -> None:
        self._start = self.state
        try:
            self._advance(step)
        except BaseException:
            self.undo()
            raise

    def undo(self) -> None:
        self.load(self._start)

    def _advance(self, step: Step) -> None:
        start = current = self._cores
        size, error, dt = norm(start), self._roughness.scheme_error(start), step.length
        first, *inner, end = step.moments()
        self._rates.begin(step)
        rate = self._evaluate(start, first, True)

        def limits(rate: Rate) -> Allowance:
            rate_size = norm(rate.cores)
            scale = max(size, dt * rate_size)  # a state at rest has no size of its own yet
            return allowance(self._problem, self._tolerance, dt, scale, error + weno_error, rate_size)

        weno_error = rate.weno_error
        due = step.number % P("EV",4) == 0 and rate.misses[False] > max(P("EARLY",.3) * limits(rate).smooth, limits(rate).round_off)
        if os.environ.get("V"): print(step.number,f"{dt:.2e}",f"miss {rate.misses[False]/limits(rate).smooth:.2g} err {error:.2e}",start.shape, f"k {self._roughness.wavenumber:.0f}")
        rates = self._held(rate, start, first, limits, 1.0)[None]
        for row, moment in zip(step.method.rows, (*inner, None), strict=True):
            current = _widened(start, rates.shape[1:]) + dt * np.tensordot(row, rates, 1)
            if moment:
                rate = self._evaluate(current, moment, False)
                cores = self._held(rate, current, moment, limits, _STAGE_SLACK)
                rates = np.concatenate([_widened(rates, (len(rates), *cores.shape)), cores[None]])
        self._cores, allowed = current, limits(rate)
        ratio = time_error(step, rates, allowed) if step.method.error_weights else np.inf
        if due or current.shape != start.shape or step.number % _REVIEW_EVERY == 0:
            self._review(rates[[0, -1]], allowed)
        self.headroom = Headroom(ratio, self._roughness.wavenumber)

    def _evaluate(self, cores: np.ndarray, moment: Moment, thorough: bool) -> Rate:
        self.rate_evaluations += 1
        return self._rates.evaluate(cores, moment, thorough)

    def _held(
        self,
        rate: Rate,
        cores: np.ndarray,
        moment: Moment,
        limits: Callable[[Rate], Allowance],
        slack: float,
    ) -> np.ndarray:
        """The rate's cores, in bases that have grown until they hold it."""
        while self._grow(rate, cores, moment, limits(rate), slack):
            cores = _widened(cores, (3, *(basis.shape[1] for basis in self._bases)))
            self._rates.begin(moment.step)
            rate = self._evaluate(cores, moment, moment.state == 0)
        if self._conserves_mass:
            rate.cores[0, 0, 0] = 0.0
        return rate.cores

    def _grow(
        self, rate: Rate, cores: np.ndarray, moment: Moment, allowed: Allowance, slack: float
    ) -> bool:
        """Take in what the rate misses, unless whole lines show that it is little."""
        for weno, miss in rate.misses.items():
            limit = allowed.whole if weno else allowed.smooth
            if miss <= slack * limit:
                continue
            # WENO's harmonics fall off so slowly that a margin would fill the bases.
            least = limit / 2 if weno else max(_TAKE * limit, allowed.round_off / 2)
            missing = self._rates.missing(cores, moment, weno, least / 4)
            bases = [self._richer(axis, missing[axis], limit, least) for axis in AXES]
            if os.environ.get("V"): print("grow",moment.step.number,moment.state,weno,f"{miss/limit:.2g} {limit:.1e}",[b.shape[1] for b in bases], f"k {self._roughness.wavenumber:.0f}")
            if any(new is not old for new, old in zip(bases, self._bases, strict=True)):
                self._use(*bases)
                return True
        return False

    def _richer(self, axis: int, lines: Array, limit: float, least: float) -> Array:
        basis = self._bases[axis]
        lines = outside(basis, lines)
        if norm(lines) <= limit / 3:
            return basis
        if _NOISE:
            lines = smoothed(lines, _NOISE*limit, self._problem.axes[axis].low == "periodic")
        return enrich(basis, lines, least)

    def _review(self, rates: np.ndarray, allowed: Allowance) -> None:
        """Shed the directions that neither the state nor its rates need, and renew the reserve."""
        # Dropping a part of the state changes the rate by up to that part times its wavenumber.
        needed = np.concatenate([self._cores * self._roughness.wavenumber*P("KW",.3), *(P("RW",1)*rates)])
        left, right = (self._chosen(axis, needed.swapaxes(1, 1 + axis), allowed) for axis in AXES)
        cores = self.state.cores_in(left, right)
        cores[:, 0, 0] = self._cores[:, 0, 0]  # the means, which round-off must not touch
        self._cores = cores
        self._use(left, right)

    def _chosen(self, axis: int, needed: np.ndarray, allowed: Allowance) -> Array:
        size, anchors = needed.shape[1], self._anchors[axis].shape[1]
        free = side_by_side(needed[:, anchors:])
        directions, weights, _ = np.linalg.svd(triangular_factor(free.T).T)
        least = max(_KEEP * allowed.smooth, allowed.round_off / 2)
        count = int(np.sum(weights > least))
        most = (self._max_rank or len(self._bases[axis])) - anchors
        if count > most:
            self.rank_limited |= norm(weights[most:]) > allowed.smooth
            count = most
        turn = np.eye(size, anchors + count)
        turn[anchors:, anchors:] = directions[:, :count]
        basis = self._bases[axis] @ beside(self._bases[axis], turn)
        state = turn.T @ side_by_side(needed[:3])
        periodic = self._problem.axes[axis].low == "periodic"
        room = min(int(P("R0",6)+P("R1",.25)*count), most - count)
        least *= P("RES",.5)
        reserve = translates(basis, basis @ beside(basis, state), least, room, periodic)
        if os.environ.get("V"): print("   review",axis,size,count+anchors,reserve.shape[1])
        return extend(basis, reserve, least)

    def size(self) -> float:
        return norm(self._cores[0]) / self._problem.cells**0.5

    def extremes(self, number: int, flow_factor: float) -> np.ndarray:
        return self._rates.extremes(self._cores, number, flow_factor)


def _widened(cores: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if cores.shape == shape:
        return cores
    wider = np.zeros(shape)
    wider[..., : cores.shape[-2], : cores.shape[-1]] = cores
    return wider
