"""Whether a TT run has become slower than the full grid would be."""

import math
from dataclasses import replace
from time import perf_counter

from ttswe.backends.engine import Engine
from ttswe.problem.problem import Problem
from ttswe.solvers.full import FullStepper
from ttswe.solvers.step import Step

_TRIAL_CELLS = 256  # a side
_TRIAL_STEPS = 4
_PATIENCE = 0.1  # of the full grid's time for the whole run: bursts of growth are no verdict


class Race:
    def __init__(self, problem: Problem, engine: Engine, threads: int, step: Step) -> None:
        """Times the full grid on a small version of the problem, and scales by the cells."""
        nx, ny = (min(size, _TRIAL_CELLS) for size in problem.shape)
        trial = FullStepper(Problem(problem.case, (nx, ny), problem.scheme), engine, threads)
        trial.load(trial.initial_state())
        fastest = math.inf
        for _ in range(_TRIAL_STEPS):
            start = perf_counter()
            trial.step(replace(step, _boundaries={}))
            fastest = min(fastest, perf_counter() - start)
        self._full_step = fastest * problem.cells / (nx * ny)
        self._deficit = 0.0

    def is_lost(self, step_seconds: float, total_steps: int) -> bool:
        """Takes the time of each TT step in turn."""
        self._deficit = max(0.0, self._deficit + step_seconds - self._full_step)
        return self._is_too_much(self._deficit, total_steps)

    def is_hopeless(self, step_seconds: float, total_steps: int) -> bool:
        """Whether this one step would lose the race."""
        return self._is_too_much(step_seconds - self._full_step, total_steps)

    def _is_too_much(self, deficit: float, total_steps: int) -> bool:
        return deficit > _PATIENCE * total_steps * self._full_step
