"""Whether a TT run has become slower than the full grid would be."""

import math
from time import perf_counter, thread_time

from ttswe.numerics.runge_kutta import Method
from ttswe.problem.discrete.problem import Problem
from ttswe.run.startup import Setup
from ttswe.steppers.full import FullStepper
from ttswe.steppers.step import Step

# Along each axis: enough that the cells, not the calls, take a step's time, yet a step is brief.
_TRIAL_CELLS = 256
_TRIAL_STEPS = 3  # the fastest counts, since the first loads the kernels and any may be interrupted
_TRIAL_LENGTH = 1e-9  # a step costs the same however short it is
# How far TT may fall behind, as a share of the full grid's time for the whole run. It is what the
# backend auto wastes where TT loses. With none, one burst of growth would end a run that TT wins.
_PATIENCE = 0.1
# A run that cannot switch only warns, so it waits until it is beyond doubt: until it has taken
# longer than the full grid's whole run. The trial times bare steps in the cache, and a real run
# takes up to this many times as long, and these seconds more for its first steps.
_DOUBT, _FIRST_STEPS_SECONDS = 2.0, 0.05


def working_time(elapsed: float, processor_start: float) -> float:
    """Return the `elapsed` seconds, less those for which other programs had the processor.

    `processor_start` is the `thread_time` at which they began. Where that clock is too coarse to
    have ticked, they all count.
    """
    return min(elapsed, thread_time() - processor_start) or elapsed


class Race:
    """Keeps account of how far a TT run has fallen behind the full grid.

    `steps` and `total_steps` count the full grid's steps, of which one TT step may span several.
    """

    def __init__(self, setup: Setup, method: Method) -> None:
        """Time the full grid on a small version of the problem, and scale by the cells."""
        problem, settings, engine, self._tally, _ = setup
        nx, ny = (min(size, _TRIAL_CELLS) for size in problem.shape)
        small = Problem(problem.case, (nx, ny), problem.scheme)
        trial = FullStepper(
            small, engine, settings.threads, skips=False
        )  # the waves will not stay put
        trial.load(trial.initial_state())
        fastest = math.inf
        for number in range(_TRIAL_STEPS):
            start, processor_start = perf_counter(), thread_time()
            trial.step(Step(0.0, _TRIAL_LENGTH, _TRIAL_LENGTH, number, method))
            fastest = min(fastest, working_time(perf_counter() - start, processor_start))
        self._full_step = fastest * problem.cells / (nx * ny)
        self._may_switch, self._deficit, self._spent = settings.backend == "auto", 0.0, 0.0
        # A bore runs into still water, which the full grid skips. It gains a cell a step each way.
        is_spreading = self._tally.for_bores and engine.skips and not problem.is_driven
        self._steps_to_fill = max(problem.shape) / 2 if is_spreading else 1

    def is_lost(self, seconds: float, steps: float, total_steps: float) -> bool:
        """Record a TT step that took `seconds` and spans `steps`. Return whether TT has lost."""
        if not self._may_switch:
            self._spent += seconds
            return self._spent > _DOUBT * total_steps * self._full_step + _FIRST_STEPS_SECONDS
        computed = min(1.0, self._tally.steps / self._steps_to_fill)
        self._deficit = max(0.0, self._deficit + seconds - steps * computed * self._full_step)
        return self._is_too_much(self._deficit, total_steps)

    def is_hopeless(self, seconds: float, total_steps: float) -> bool:
        """Return whether one TT step that takes `seconds` would lose the race by itself."""
        if self._tally.for_bores:  # whose rank only grows, so TT would never catch up
            return seconds > self._full_step
        return self._is_too_much(seconds - self._full_step, total_steps)

    def _is_too_much(self, deficit: float, total_steps: float) -> bool:
        return deficit > _PATIENCE * total_steps * self._full_step
