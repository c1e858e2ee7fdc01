"""The general TT stepper: three small cores in two shared orthonormal bases.

Stages add to the cores alone, which is a Galerkin step inside the bases. Those grow only if a
rate has too much outside them, and are chosen anew after such a step, or just before one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ttswe.arrays import Array, norm
from ttswe.numerics.model import AXES
from ttswe.numerics.survey import Pace
from ttswe.problem.discrete.data import Separated
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.low_rank.bases import BasisRule, Weighting
from ttswe.steppers.low_rank.projected import Projector, separated_data
from ttswe.steppers.low_rank.sampled import SampledRates, Sampler
from ttswe.steppers.low_rank.tolerance import Allowance, Rate, WaveContent, allowance, time_error
from ttswe.steppers.step import Moment, Step
from ttswe.steppers.stepper import Headroom, State, Stepper
from ttswe.tt.stack import Stack

# The trials quoted here measure a "distance" as those in `tolerance` do.

# A stage that weighs less than this in its step may miss more in proportion, up to this many
# allowances. Without that, and without the early renewal, `seamount` at 160 takes 8% more rates.
_FULL_WEIGHT, _MOST_SLACK = 0.25, 4
# Every few steps, bases that miss this share of the allowance are renewed before they must grow.
# That spares the state an error which they would then have to follow. Without it, the distance on
# `vortex` at 512² goes from 0.22 to 0.33.
_EARLY_SHARE, _EARLY_EVERY = 0.35, 4
# Steps. Bases that never need to grow may still have become too wide, and a renewal this seldom
# adds little to the cost.
_REVIEW_EVERY = 64
# A flow varies along one axis alone if the other basis is this thin. It needs new directions at
# every stage, and up to this rank they are cheaper to keep than to find again: `stoker` at 200
# takes 861 rates, and 1,181 if they are not kept.
_THIN, _THIN_RANK = 3, 40
# Radians of the shortest wave: see `_renew`. On `hump` at 320² the distance is 0.09. At 5 it is
# 0.13, and at 0.5 it is 0.04. At either, a ridge between rotating walls takes 6% more rates.
_HORIZON = 1.7
# With a pole, the shortest wave lies in a few cells of little area. Held to it, the bases fill with
# noise: without this factor, `lauter` on 1024×512 reaches a rank of 32, not 20, in 150 steps.
_POLAR_LENIENCE = 10


class GalerkinStepper(Stepper):
    """On the sphere, its basis along y is weighted by area. `state` and `load` use plain ones."""

    def __init__(
        self,
        inputs: KernelInputs,
        initial: Stack,
        tolerance: str | float,
        max_rank: int | None,
    ) -> None:
        self._problem, self._xp = problem, xp = inputs.problem, inputs.engine.xp
        self._initial, self._tolerance = initial, tolerance
        self._thin_rank = min(_THIN_RANK, max_rank or _THIN_RANK)
        self._conserves_mass = problem.conserves_mass
        data = separated_data(inputs)
        self._source = Sampler(inputs) if data is None else Projector(inputs)
        # The bases always hold the shapes of the boundary data. Found bit by bit, those would bring
        # round-off in with them.
        exact = inputs.boundaries.exact
        anchored = data or ([exact] if isinstance(exact, Separated) else [])
        self._weightings = [Weighting(line, xp) for line in problem.axes]
        self._inputs, self._has_pole = inputs, inputs.boundaries.has_pole
        self._rules = [
            BasisRule(
                line,
                [part.basis(axis) for part in anchored],
                max_rank,
                self._source.room,
                self._weightings[axis],
            )
            for axis, line in enumerate(problem.axes)
        ]

    def initial_state(self) -> Stack:
        return self._unweighted(self._anchored(self._weighted(self._initial)))

    def _weighted(self, state: Stack) -> Stack:
        state = state.moved(self._xp)
        return Stack(state.left, state.cores, self._weightings[1].on(state.right))

    def _unweighted(self, state: Stack) -> Stack:
        return Stack(state.left, state.cores, self._weightings[1].off(state.right))

    def _anchored(self, given: Stack) -> Stack:
        left, right = (self._rules[axis].initial(given.weighted_columns(axis)) for axis in AXES)
        self.rank_limited |= any(rule.limited for rule in self._rules)
        return Stack(left, given.cores_in(left, right), right)

    def load(self, state: State) -> None:
        assert isinstance(state, Stack)
        state = self._weighted(state)
        if not (self._rules[0].is_anchored(state.left) and self._rules[1].is_anchored(state.right)):
            state = self._anchored(state)
        self._take(state)

    def _take(self, state: Stack) -> None:
        self._cores = state.cores
        self._use(state.left, state.right)

    def _use(self, left: Array, right: Array) -> None:
        weighting = self._weightings[1]
        # A checkpoint takes the weights off and `load` puts them back. Rounding the same way here
        # makes a resumed run agree with an unbroken one to the last bit.
        right = weighting.on(weighting.off(right))
        self._bases = left, right
        self._rates = self._source.rates_in(left, right)
        plain = self._inputs.for_stencils(weighting.off(right))
        self._waves = WaveContent(self._problem, left, right, weighting.roots, plain)

    @property
    def state(self) -> Stack:
        return self._unweighted(self._weighted_state)

    @property
    def _weighted_state(self) -> Stack:
        return Stack(self._bases[0], self._cores, self._bases[1])

    @property
    def rank(self) -> int:
        return max(self._cores.shape[1:])

    def step(self, step: Step) -> None:
        self._start = self._weighted_state
        try:
            self._advance(step)
        except BaseException:
            self.undo()
            raise

    def undo(self) -> None:
        start = self._start
        if start.left is self._bases[0] and start.right is self._bases[1]:
            self._cores = start.cores
        else:
            self._take(start)

    def _advance(self, step: Step) -> None:
        start = current = self._cores
        gradient = self._waves.gradient_norm(start) if self._problem.model.spherical else 0.0
        error = self._waves.scheme_error(start, step.end)
        allow = partial(self._allowance, step, norm(start), error, gradient)
        rates = np.zeros((len(step.method.rows), *start.shape))
        is_due = False
        for stage, moment in enumerate(step.moments()[:-1]):
            rate, allowed = self._rate(current, moment, allow)
            if not stage and step.number % _EARLY_EVERY == 0 and not self._has_pole:
                is_due = rate.misses[False] > max(_EARLY_SHARE * allowed.upwind, allowed.round_off)
            if self._conserves_mass:
                rate.cores[0, 0, 0] = 0.0
            rates = _widened(rates, rate.cores.shape)
            rates[stage] = rate.cores
            change = (step.length * step.method.table[stage + 1]) @ rates.reshape(len(rates), -1)
            current = _widened(start, rate.cores.shape) + change.reshape(rate.cores.shape)
        self._cores = current
        is_thin = min(current.shape[1:]) <= _THIN and self.rank <= self._thin_rank
        is_due = (is_due or current.shape != start.shape) and not is_thin
        if is_due or step.number % _REVIEW_EVERY == 0:
            self._renew(rates[[0, -1]], step.length, allowed)
        if step.method.error_weights:
            self.headroom = Headroom(time_error(step, rates, allowed), self._waves.wavenumber)

    def _allowance(
        self, step: Step, size: float, error: float, gradient: float, rate: Rate
    ) -> Allowance:
        rate_size = norm(rate.cores)
        scale = max(size, step.length * rate_size)  # a state at rest has no size of its own yet
        return allowance(
            self._problem, self._tolerance, step, scale, error, rate_size, rate.weno_error, gradient
        )

    def _rate(
        self, cores: np.ndarray, moment: Moment, allow: Callable[[Rate], Allowance]
    ) -> tuple[Rate, Allowance]:
        """Return a stage's rate and allowance, after growing the bases until they hold the rate."""
        weight = moment.step.method.rows[-1][moment.state] if moment.state else 1.0
        slack = max(1.0, _FULL_WEIGHT / max(weight, _FULL_WEIGHT / _MOST_SLACK))
        while True:
            rate = self._rates.evaluate(cores, moment)
            self.rate_evaluations += 1
            allowed = allow(rate)
            failed = (
                weno for weno, miss in rate.misses.items() if miss > slack * allowed.miss(weno)
            )
            if not any(self._grow(cores, moment, weno, allowed) for weno in failed):
                return rate, allowed
            cores = _widened(cores, (3, *(basis.shape[1] for basis in self._bases)))

    def _grow(self, cores: np.ndarray, moment: Moment, weno: bool, allowed: Allowance) -> bool:
        """Add to the bases what WENO's rate, or the upwind one, misses. Return whether they grew.

        They do not if whole rows and columns show that the sample overstated the miss.
        """
        missing = self._rates.missing(cores, moment, weno, allowed.least_taken(weno) / 4)
        left, right = (
            rule.grown(basis, lines, allowed.miss(weno), allowed.least_taken(weno))
            for rule, basis, lines in zip(self._rules, self._bases, missing, strict=True)
        )
        if grew := left is not self._bases[0] or right is not self._bases[1]:
            self._use(left, right)
        return grew

    def _renew(self, rates: np.ndarray, dt: float, allowed: Allowance) -> None:
        """Choose the bases anew, for the state and for the step's first and last `rates`."""
        # What is cut from the state is judged as a rate: its size over the time in which the
        # shortest wave turns through `_HORIZON`.
        longest = max(dt, min(self._problem.widths))
        per_time = max(self._waves.wavenumber, 1 / longest) / _HORIZON
        per_time /= _POLAR_LENIENCE if self._has_pole else 1
        left, right = (
            rule.renewed(
                basis,
                per_time * self._cores.swapaxes(1, last),
                rates.swapaxes(2, last + 1),
                allowed,
            )
            for rule, basis, last in zip(self._rules, self._bases, (1, 2), strict=True)
        )
        self.rank_limited |= any(rule.limited for rule in self._rules)
        cores = self._weighted_state.cores_in(left, right)
        cores[:, 0, 0] = self._cores[:, 0, 0]  # the means, which round-off must not touch
        self._take(Stack(left, cores, right))

    def size(self) -> float:
        return norm(self._cores[0]) / self._problem.cells**0.5

    def extremes(self, number: int, pace: Pace) -> np.ndarray:
        assert isinstance(self._rates, SampledRates)
        return self._rates.extremes(self._cores, number, pace)


def _widened(cores: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Pad `cores` with zeros for the columns that the bases have gained."""
    if cores.shape[-2:] == shape[-2:]:
        return cores
    wider = np.zeros((*cores.shape[:-2], *shape[-2:]))
    wider[..., : cores.shape[-2], : cores.shape[-1]] = cores
    return wider
