"""Where each step ends: by the Courant number, by error control, or on a time that matters."""

import math
from bisect import bisect_right
from functools import lru_cache

from ttswe.arrays import EPSILON
from ttswe.numerics.runge_kutta import METHODS
from ttswe.problem.case import Case
from ttswe.problem.discrete.problem import Problem
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.run.time_step import TimeStep
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import Headroom

_INSET = 1e-13  # of the time: the data is read this far from a switch, which is past round-off
_CHOSEN_ROOM = 3  # a step of the user's choice may be this many of those that the data asks for
_MOST_GROWTH, _SAFETY = 5.0, 0.85  # the usual values for an integrator that controls its error
_RECOVERY = 1.1  # in each step after one that blew up: a halved step is whole again after seven
_MOST_SPEED_UP = 1.25  # of the fastest wave in one step. A flow that is followed gains far less
_MOST_SHORTENING = 4  # in one retry, since a step that is far too long overstates the speed
_GROWN_ROOM = 2  # bases that grow within a step may leave it this many stable ones long


class Clock:
    """All that it remembers is in the tally, so that a resumed run takes the same steps."""

    def __init__(self, problem: Problem, settings: Settings, tally: Tally) -> None:
        self._problem, self._tally, self._method = problem, tally, METHODS[tally.integrator]
        self._time_step = TimeStep(
            problem, settings, self._method, tally.for_bores, tally.is_capped
        )
        self._stops = output_times(problem.case)
        self._longest_for_data = lru_cache(maxsize=1)(problem.schedule.longest_step)
        self.speed = 1.0  # of the fastest wave
        self.pace = self._time_step.pace

    @property
    def reached_end(self) -> bool:
        return self._tally.stops == len(self._stops)

    @property
    def seconds(self) -> float:
        tally, unit = self._tally, self._problem.time_unit
        # An output time must read as it was asked for, or it cannot be selected by value.
        if tally.stops and tally.time == self._stops[tally.stops - 1] / unit:
            return self._stops[tally.stops - 1]
        return tally.time * unit

    @property
    def grid_step(self) -> float:
        """The step that the full grid would take."""
        step = self._time_step.on_grid(self.speed, self._tally.steps)
        return step if self._time_step.is_fixed else min(step, self._data_step)

    @property
    def grid_steps(self) -> float:
        """About how many of the full grid's steps a whole run takes."""
        return self._problem.end_time / self._time_step.on_grid(self.speed)

    @property
    def _data_step(self) -> float:
        room = 1 if self._time_step.is_free else _CHOSEN_ROOM
        return room * self._longest_for_data(self._tally.time)

    def steps_to_end(self) -> int:
        """Return an estimate of the count of steps in the whole run."""
        usual = self._time_step.on_grid(self.speed) * self._tally.stretch
        _, left = self._time_step.plan(self._problem.end_time - self._tally.time, usual)
        return self._tally.steps + left * (not self.reached_end)

    def next_step(self) -> Step:
        tally, switches = self._tally, self._problem.schedule.switches
        start, end = tally.time, self._next_stop()
        # A switch within round-off of either end is at that end.
        passed = bisect_right(switches, start * (1 + _INSET / 2))
        coming = switches[passed] if passed < len(switches) else math.inf
        if coming < end * (1 - _INSET / 2):
            end = coming
        longest = self.grid_step * tally.stretch
        if tally.stretch > 1:
            longest = min(longest, self._data_step)
        length, count = self._time_step.plan(end - start, longest)
        end = end if count == 1 else start + length
        insets = [
            _INSET * (passed > 0 and switches[passed - 1] >= start * (1 - _INSET / 2)),
            _INSET * (coming <= end * (1 + _INSET / 2)),
        ]
        # The data may switch at either end of the run too.
        for side, at_end in enumerate((start == 0, end == self._problem.end_time)):
            insets[side] = max(insets[side], at_end * (_INSET if switches else 4 * EPSILON))
        first, last = (min(inset * end, length / 2) for inset in insets)
        return Step(start, length, end, tally.steps, self._method, (first, last))

    def _next_stop(self) -> float:
        return self._stops[self._tally.stops] / self._problem.time_unit

    def advance(self, step: Step) -> bool:
        """Returns whether the step ends on an output time."""
        tally, is_stop = self._tally, step.end == self._next_stop()
        tally.steps, tally.time, tally.stops = tally.steps + 1, step.end, tally.stops + is_stop
        return is_stop

    def is_outrun(self, step: Step, speed: float) -> bool:
        """Return whether the step was too long for the waves that it made, which have this speed.

        Rain on dry ground or a sudden flood cannot be foreseen from the water that is there. If so,
        the next step is chosen for a speed nearer to that.
        """
        if self._time_step.is_fixed or not (self._problem.is_driven or self._problem.model.dries):
            return False
        fitting = self._time_step.on_grid(speed) * max(self._tally.stretch, 1.0)
        if is_outrun := step.length > _MOST_SPEED_UP * fitting:
            self.speed = min(speed, _MOST_SHORTENING * self.speed)
        return is_outrun

    def accepts(self, step: Step, headroom: Headroom | None) -> bool:
        """Judge a step that did not fail, and choose the length of the next or of its repeat."""
        tally, grid_step = self._tally, self.grid_step
        if tally.stretch < 1:
            tally.stretch = min(1.0, _RECOVERY * tally.stretch)
            return True
        if not (headroom and self._time_step.is_free):
            tally.stretch = 1.0
            return True
        stable = self._time_step.in_bases(self.speed, headroom.wavenumber)
        accurate = step.length * _SAFETY * max(headroom.error, 1e-30) ** -0.2
        # The full grid makes its own step's error too, so that is as short as a step need be.
        was_stretched = tally.stretch > 1 and step.length > grid_step
        longest = min(stable, accurate, self._problem.end_time) / grid_step
        tally.stretch = max(1.0, min(longest, _MOST_GROWTH * tally.stretch))
        return not was_stretched or (headroom.error <= 1 and step.length <= _GROWN_ROOM * stable)

    def retries(self, step: Step) -> bool:
        """Return whether a step that failed is to be taken again, at half the length."""
        if not self._time_step.is_free or step.length <= self._time_step.shortest(self.speed):
            return False
        self._tally.stretch = step.length / self.grid_step / 2
        return True

    def is_to_blame(self, step: Step) -> bool:
        """Return whether a step that failed was too long to be stable."""
        return self._time_step.instability(step.length, self.speed) is not None

    def could_be_shorter(self, step: Step) -> bool:
        """Return whether a shorter step than this failed one is worth advising."""
        return self.is_to_blame(step) or step.length > self._time_step.shortest(self.speed)

    def warnings(self, step: Step) -> list[str]:
        """Return the warnings about a step that the user chose."""
        if self._time_step.is_free:
            return []
        messages = []
        if fault := self._time_step.instability(step.length, self.speed):
            messages.append(f"the time step {fault}; only a short run can hide an unstable step")
        needed = self._problem.schedule.shortest_step if self._time_step.is_fixed else math.inf
        if self.grid_step > _CHOSEN_ROOM * needed:
            messages.append(
                "the time step may pass over changes in the forcing or the boundary data. Set "
                f"time_step to auto, or to {needed * self._problem.time_unit:.2g} s or less"
            )
        return messages


def output_times(case: Case) -> list[float]:
    """Return the times of the frames after the first, in seconds."""
    every = case.output_every or case.end_time
    count = max(1, math.ceil(case.end_time / every - 1e-9))
    return [every * index for index in range(1, count)] + [case.end_time]
