"""The one time loop, for every format and engine."""

import math
from functools import cached_property
from pathlib import Path
from time import thread_time

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import RunError
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.run.bores import ringing_warning
from ttswe.run.clock import Clock
from ttswe.run.faults import explained
from ttswe.run.guards import Fault, Survey, check_growth, data_size, survey, take
from ttswe.run.integrator import first_tally
from ttswe.run.observers.diagnostics import Integrals, mean_elevation
from ttswe.run.planning import check_land
from ttswe.run.race import Race, working_time
from ttswe.run.room import state_bytes
from ttswe.run.runaway import RunawayGuard
from ttswe.run.settings import Settings
from ttswe.run.startup import (
    Setup,
    check_frames,
    check_length,
    first_stepper,
    warm_up,
    warn_at_start,
)
from ttswe.run.switching import after_losing, may_dry, to_drying
from ttswe.run.tally import Tally
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper

_HISTORY_INTERVALS = 32  # enough to draw the mass, the energy and the rank against time
_SETTLING_STEPS = 16  # within these, a TT step that may grow has found its length


class Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        engine: Engine,
        resume: tuple[Tally, State] | None = None,
        folder: Path | None = None,
    ) -> None:
        """`folder` is where the caller will store the output. With none, it is kept in memory."""
        self.problem, self.settings, self.engine = problem, settings, engine
        if problem.model.land:
            check_land(problem.case, settings)
        self.tally, state = tally, _ = resume or (first_tally(problem, settings), None)
        if tally.dries:
            problem.let_dry()
        self._setup = Setup(problem, settings, engine, tally, folder)
        self._race: Race | None = None
        self._is_draining = False
        self._largest_frame = 0  # in TT, of those that were found to fit, in bytes
        self._go_on_with(first_stepper(self._setup, state))
        if resume and tally.speed:  # a survey of the state alone does not know the shore's zone
            self._clock.speed = tally.speed

        self._note_rank()
        step, low_rank = self._clock.next_step(), self.stepper.rank is not None
        self._check_low_rank_frames()
        if not (low_rank and settings.time_step == "auto" and not settings.courant):
            check_length(self._setup, self.total_steps)
        warn_at_start(self._setup, self._clock, step, low_rank)
        processor_start = thread_time()
        first_seconds = working_time(warm_up(self.stepper, step, engine), processor_start)
        if low_rank and engine.xp is np and not tally.slower_than_full:
            self._race = Race(self._setup, step.method)
        # The warm-up is the next step, so one that would lose need not be paid for twice.
        race = self._race if settings.backend == "auto" else None
        if race and race.is_hopeless(first_seconds, self._clock.grid_steps):
            tally.slower_than_full = True
            self._concede()

    def _go_on_with(self, stepper: Stepper) -> None:
        """Take up a stepper, at the start or when the scheme changes."""
        problem, tally = self.problem, self.tally
        self.stepper, self._race = stepper, None
        self.integrals, self._clock = Integrals(problem), Clock(problem, self.settings, tally)
        if not tally.steps:
            tally.data_size = data_size(problem, stepper.state)
            tally.first_elevation, tally.history = mean_elevation(problem, stepper.state), {}
            self._record()
        try:
            found = self._survey(tally.steps)
            self._clock.speed, self._is_draining = found.speed, found.is_draining
        except Fault as fault:
            # A dry patch may be too small to show before there is a grid.
            if not (fault.is_dry and may_dry(self._setup)):
                raise self._stopped(fault) from None
            self._let_dry()

    @property
    def reached_end(self) -> bool:
        return self._clock.reached_end

    @property
    def finished(self) -> bool:
        return self.reached_end or self.tally.steps == self.settings.max_steps

    @property
    def seconds_simulated(self) -> float:
        return self._clock.seconds

    @property
    def total_steps(self) -> int:
        """An estimate, since the step may follow the flow."""
        return min(self._clock.steps_to_end(), self.settings.max_steps or 2**62)

    def advance(self) -> bool:
        """Take one step. Returns whether its result is a frame of the output."""
        tally, start, grid_step = self.tally, self.engine.clock(), self._clock.grid_step
        processor_start = thread_time() if self._race else 0.0
        self.stepper.rate_evaluations = self.stepper.rate_cells = 0
        step = self._clock.next_step()
        while not self._attempt(step):
            step = self._clock.next_step()
        is_frame = self._clock.advance(step)
        tally.rate_evaluations += self.stepper.rate_evaluations
        tally.rate_cells += self.stepper.rate_cells
        tally.speed = self._clock.speed
        self._note_rank()
        # The survey has waited for the GPU, so all of the step's work is on the clock.
        self.engine.peak_device_memory()
        elapsed = self.engine.clock() - start
        tally.seconds += elapsed
        worked = working_time(elapsed, processor_start) if self._race else elapsed

        next_record = len(tally.history["time"]) * self.problem.end_time / _HISTORY_INTERVALS
        if tally.time >= next_record or self.finished:
            self._record()
        if self.reached_end:
            self._warn_of_ringing()
        if self._race:
            worth = max(1.0, step.length / grid_step)
            tally.slower_than_full = self._race.is_lost(worked, worth, self._clock.grid_steps)
            if tally.slower_than_full:
                self._concede()
        if tally.steps == _SETTLING_STEPS:
            check_length(self._setup, self.total_steps)
        if is_frame and not self.finished:
            self._check_low_rank_frames()
        return is_frame or self.finished

    def _warn_of_ringing(self) -> None:
        state = self.stepper.state
        if isinstance(state, Dense) and (text := ringing_warning(self.problem, state.values[0])):
            self.tally.warn(text)

    def _check_low_rank_frames(self) -> None:
        """Check the room for the frames whenever they outgrow those before, as the rank rises."""
        if self.stepper.rank is None:
            return
        if (size := state_bytes(self.stepper.state)) > self._largest_frame:
            self._largest_frame = size
            check_frames(self._setup, size)

    def _attempt(self, step: Step) -> bool:
        """Return whether the step stands. If not, it has been taken back."""
        taken = must_dry = False
        wave_height = self._scale_weno(step)
        try:
            take(self.stepper, step)
            taken = True
            found = self._survey(step.number + 1)
            if self._clock.is_outrun(step, found.speed):
                self.stepper.undo()
                return False
            check_growth(self.problem, found, self.tally, step.end)
        except Fault as fault:
            if not self._clock.retries(step):
                must_dry = not fault.fix and self._may_dry_after(step)
                if not must_dry:
                    if taken:
                        self._clock.advance(step)
                    raise self._stopped(fault, step) from None
        else:
            must_dry = found.is_draining and self._may_dry_after(step)
            if not must_dry and self._clock.accepts(step, self.stepper.headroom):
                self._clock.speed, self.tally.wave_height = found.speed, wave_height
                self._is_draining = found.is_draining
                if found.excess_speed > 0:
                    seconds = step.end * self.problem.time_unit
                    self._runaway.check(found.excess_speed, self.stepper.state, seconds)
                return True
        if taken:
            self.stepper.undo()
        if must_dry:
            self._let_dry()
        return False

    def _scale_weno(self, step: Step) -> float:
        """Fit WENO's ε to the highest waves up to this step, so that no later one has a say."""
        problem = self.problem
        if not (problem.model.scheme.weno and problem.sizes.can_grow):
            return 0.0
        height = max(self.tally.wave_height, problem.sizes.initial, problem.sizes.at(step.time(1)))
        problem.scale_weno(height)
        return height

    def _may_dry_after(self, step: Step) -> bool:
        return may_dry(self._setup) and not self._clock.is_to_blame(step)

    def _let_dry(self) -> None:
        self._go_on_with(to_drying(self._setup, self.stepper, self.seconds_simulated))

    def _concede(self) -> None:
        self._race = None
        self.stepper = after_losing(
            self._setup, self.stepper, self.seconds_simulated, self.finished
        )

    def _survey(self, number: int) -> Survey:
        return survey(self.problem, self.stepper, number, self._clock.pace)

    @cached_property
    def _runaway(self) -> RunawayGuard:
        return RunawayGuard(self.problem, self.tally, self.engine.xp)

    def _note_rank(self) -> None:
        stepper, tally = self.stepper, self.tally
        if stepper.rank is not None:
            tally.max_rank = max(tally.max_rank or 0, stepper.rank)
            tally.rank_limited |= stepper.rank_limited
        if tally.rank_limited:
            tally.warn(f"the rank cap of {self.settings.max_rank} limited the accuracy")

    def _record(self) -> None:
        values = {"time": self.seconds_simulated, **self.integrals(self.stepper.state)}
        if not all(map(math.isfinite, values.values())):
            raise self._stopped(Fault.blown_up())
        for name, value in {**values, "rank": self.stepper.rank}.items():
            self.tally.history.setdefault(name, []).append(value)

    def dried(self) -> RunError:
        return self._stopped(Fault.dried())

    def _stopped(self, fault: Fault, step: Step | None = None) -> RunError:
        fault.is_dry |= self._is_draining  # so thin a flow needs the scheme for the shore
        return explained(fault, step, self.settings, self.tally, self._clock)
