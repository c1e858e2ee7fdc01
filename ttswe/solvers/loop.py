"""The one time loop, for every format and engine."""

import logging
import math
from contextlib import suppress

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import RunError, TooLargeError
from ttswe.problem.data import NoLowRankError
from ttswe.problem.problem import Problem
from ttswe.solvers.clock import Clock
from ttswe.solvers.diagnostics import Integrals, mean_elevation
from ttswe.solvers.full import FullStepper
from ttswe.solvers.guards import Fault, data_size, inspect, take
from ttswe.solvers.methods import tt_stepper
from ttswe.solvers.planning import array_memory
from ttswe.solvers.race import Race
from ttswe.solvers.settings import Settings
from ttswe.solvers.step import Step
from ttswe.solvers.stepper import State, Stepper
from ttswe.solvers.tally import Tally
from ttswe.solvers.time_step import first_tally
from ttswe.tt.cross import CHECKED_LINES
from ttswe.tt.stack import Stack

log = logging.getLogger("ttswe")

_HISTORY_INTERVALS = 32


class Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        engine: Engine,
        resume: tuple[Tally, State] | None = None,
    ) -> None:
        self.problem, self.settings, self.engine = problem, settings, engine
        self.tally, state = tally, _ = resume or (first_tally(problem, settings), None)
        low_rank = isinstance(state, Stack) if resume else settings.format == "tt"
        self.stepper = self._tt_stepper() if low_rank else self._full_stepper()
        low_rank = not isinstance(self.stepper, FullStepper)
        self.stepper.load(state or self.stepper.initial_state())

        self.integrals, self._clock = Integrals(problem), Clock(problem, settings, tally)
        try:
            if not resume:
                tally.data_size = data_size(problem, self.stepper.state)
                tally.first_elevation = mean_elevation(self.stepper.state)
                self._record()
            self._clock.speed = self._inspect(tally.time, tally.steps)
        except Fault as fault:
            raise self._stopped(fault) from None
        self._note_rank()
        step = self._clock.next_step()
        self._warn_at_start(step, low_rank)
        first_seconds = self._warm_up(step)
        racing = low_rank and engine.xp is np and not tally.slower_than_full
        self._race = Race(problem, engine, settings.threads, step.method) if racing else None
        # The warm-up is the next step, so one that would lose need not be paid for twice.
        may_switch = self._race if settings.backend == "auto" else None
        if may_switch and may_switch.is_hopeless(first_seconds, self._clock.grid_steps):
            tally.slower_than_full = True
            self._concede()

    def _warn_at_start(self, step: Step, low_rank: bool) -> None:
        fixed_step = self.settings.time_step != "auto"
        messages = [*self.problem.case._warnings, *self._clock.warnings(step)]
        messages += self.problem.schedule.warnings_for(fixed_step=fixed_step, low_rank=low_rank)
        if low_rank and (names := self.problem.sparsely_checked()):
            messages.append(
                f"the low-rank form of {', '.join(names)} was checked on {CHECKED_LINES:,} lines "
                "each way, so a feature that fits between them may be missing"
            )
        for message in messages:
            self.tally.warn(message)

    def _tt_stepper(self) -> Stepper:
        self._require_memory("tt", "Use a coarser grid")
        try:
            return tt_stepper(self.problem, self.engine, self.settings)
        except NoLowRankError:
            if self.settings.backend != "auto":
                raise
        log.info("switched to the full grid at the start, since the data has no low rank")
        self.tally.switched_to_full = {"step": 0, "time": 0.0}
        return self._full_stepper()

    def _full_stepper(self) -> Stepper:
        self._require_memory(
            "full", f"Use the backend tt-{self.settings.engine}, or a coarser grid"
        )
        return FullStepper(self.problem, self.engine, self.settings.threads)

    def _require_memory(self, form: str, fix: str) -> None:
        case, (nx, ny) = self.problem.case, self.problem.shape
        # A run on a GPU needs the host's memory too, for its output.
        for engine in [self.engine] if self.engine.xp is np else [self.engine, Engine()]:
            on_device = engine.xp is not np
            needed = array_memory(case, (nx, ny), form, on_device, self.tally.integrator)
            if needed > (free := engine.free_memory()):
                raise TooLargeError(
                    f"a {form} grid of {nx} × {ny} needs about {needed / 1e9:,.1f} GB of "
                    f"{'device memory' if on_device else 'memory'}, "
                    f"and {free / 1e9:,.1f} GB is free. {fix}"
                )

    def _warm_up(self, step: Step) -> float:
        """Compile and touch everything in a step that is thrown away, so that timing is fair.

        Returns the seconds that the step took.
        """
        start = self.engine.clock()
        with suppress(Fault):  # it shows again when the step counts
            take(self.stepper, step)
            self.stepper.undo()
        self.engine.synchronise()
        return self.engine.clock() - start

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
        self.stepper.rate_evaluations = 0
        step = self._clock.next_step()
        while not self._attempt(step):
            step = self._clock.next_step()
        is_frame = self._clock.advance(step)
        tally.rate_evaluations += self.stepper.rate_evaluations
        self._note_rank()
        self.engine.synchronise()
        elapsed = self.engine.clock() - start
        tally.seconds += elapsed

        next_record = len(tally.history["time"]) * self.problem.end_time / _HISTORY_INTERVALS
        if tally.time >= next_record or self.finished:
            self._record()
        if self._race:
            worth = max(1.0, step.length / grid_step)
            tally.slower_than_full = self._race.is_lost(elapsed, worth, self._clock.grid_steps)
            if tally.slower_than_full:
                self._concede()
        return is_frame or self.finished

    def _attempt(self, step: Step) -> bool:
        """Whether the step stands. If not, it has been taken back."""
        taken = False
        try:
            take(self.stepper, step)
            taken = True
            speed = self._inspect(step.end, step.number + 1)
        except Fault as fault:
            if not self._clock.retries(step):
                if taken:
                    self._clock.advance(step)
                raise self._stopped(fault) from None
        else:
            if self._clock.accepts(step, self.stepper.headroom):
                self._clock.speed = speed
                return True
        if taken:
            self.stepper.undo()
        return False

    def _inspect(self, t: float, number: int) -> float:
        return inspect(self.problem, self.stepper, self.tally, t, number, self._clock.flow_factor)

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

    def _concede(self) -> None:
        self._race, tally = None, self.tally
        when = f"at {self._now()}, with rank {self.stepper.rank}"
        if self.settings.backend != "auto":
            tally.warn(f"TT became slower than the full grid {when}; the backend auto would switch")
        elif not self.finished:
            try:
                full = self._full_stepper()
            except TooLargeError as error:
                tally.warn(f"TT became slower than the full grid {when}, but {error}")
                return
            log.info("switched to the full grid %s", when)
            start = self.engine.clock()
            full.load(self.stepper.state)
            tally.seconds += self.engine.clock() - start
            self.stepper, tally.stretch = full, min(tally.stretch, 1.0)
            tally.switched_to_full = {"step": tally.steps, "time": self.seconds_simulated}

    def _now(self) -> str:
        return f"step {self.tally.steps}, t = {self.seconds_simulated:g} s"

    def dried(self) -> RunError:
        return self._stopped(Fault.dried())

    def _stopped(self, fault: Fault) -> RunError:
        return RunError(f"stopped at {self._now()}: {fault}")
