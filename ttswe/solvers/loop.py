"""The one time loop, for every format and engine."""

import logging
import math
from contextlib import suppress

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import RunError, TooLargeError
from ttswe.numerics.runge_kutta import RK5
from ttswe.problem.discrete.data import NoLowRankError
from ttswe.problem.discrete.problem import Problem
from ttswe.solvers.clock import Clock
from ttswe.solvers.diagnostics import Integrals, mean_elevation
from ttswe.solvers.full import FullStepper
from ttswe.solvers.guards import Fault, Survey, data_size, inspect, take
from ttswe.solvers.methods import tt_stepper
from ttswe.solvers.planning import array_memory, check_land
from ttswe.solvers.race import Race
from ttswe.solvers.settings import Settings
from ttswe.solvers.step import Step
from ttswe.solvers.stepper import State, Stepper
from ttswe.solvers.tally import Tally
from ttswe.solvers.time_step import first_tally, prepare_for_fronts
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
        if problem.model.land:
            check_land(problem.case, settings)
        self.tally, state = tally, _ = resume or (first_tally(problem, settings), None)
        if tally.dries:
            problem.let_dry()
        low_rank = isinstance(state, Stack) if resume else settings.format == "tt"
        if low_rank and problem.model.land:
            self._starts_full("the case has land")
            low_rank = False
        self.stepper = self._tt_stepper() if low_rank else self._full_stepper()
        low_rank = not isinstance(self.stepper, FullStepper)
        self.stepper.load(state or self.stepper.initial_state())

        self.integrals, self._clock = Integrals(problem), Clock(problem, settings, tally)
        try:
            if not resume:
                tally.data_size = data_size(problem, self.stepper.state)
                tally.first_elevation = mean_elevation(problem, self.stepper.state)
                self._record()
            self._clock.speed = self._inspect(tally.time, tally.steps).speed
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
        self._starts_full("the data has no low rank")
        return self._full_stepper()

    def _starts_full(self, reason: str) -> None:
        log.info("switched to the full grid at the start, since %s", reason)
        self.tally.switched_to_full = {"step": 0, "time": 0.0}

    def _full_stepper(self) -> Stepper:
        in_tt = "" if self.problem.model.land else f"the backend tt-{self.settings.engine}, or "
        self._require_memory("full", f"Use {in_tt}a coarser grid")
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
        taken = must_dry = False
        try:
            take(self.stepper, step)
            taken = True
            speed, is_draining = self._inspect(step.end, step.number + 1)
        except Fault as fault:
            if not self._clock.retries(step):
                must_dry = not fault.fix and self._may_dry and not self._clock.is_to_blame(step)
                if not must_dry:
                    if taken:
                        self._clock.advance(step)
                    raise self._stopped(fault, step) from None
        else:
            must_dry = is_draining and self._may_dry and not self._clock.is_to_blame(step)
            if not must_dry and self._clock.accepts(step, self.stepper.headroom):
                self._clock.speed = speed
                return True
        if taken:
            self.stepper.undo()
        if must_dry:
            self._let_dry()
        return False

    @property
    def _may_dry(self) -> bool:
        """Whether the run can still go over to the scheme that wets and dries."""
        model, settings = self.problem.model, self.settings
        is_ruled_out = settings.backend.startswith("tt") or settings.integrator == RK5.name
        return model.nonlinear and not (model.dries or is_ruled_out)

    def _let_dry(self) -> None:
        log.info("the water runs thin at %s, so from there on it may wet and dry", self._now())
        problem, tally, state = self.problem, self.tally, self.stepper.state
        if self.stepper.rank is not None:
            tally.switched_to_full = {"step": tally.steps, "time": self.seconds_simulated}
        problem.let_dry()
        tally.dries, tally.stretch = True, 1.0
        prepare_for_fronts(tally, self.settings)
        self.stepper, self._race = self._full_stepper(), None
        self.stepper.load(state)
        self.integrals, self._clock = Integrals(problem), Clock(problem, self.settings, tally)
        try:
            self._clock.speed = self._inspect(tally.time, tally.steps).speed
        except Fault as fault:
            raise self._stopped(fault) from None

    def _inspect(self, t: float, number: int) -> Survey:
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

    def _stopped(self, fault: Fault, step: Step | None = None) -> RunError:
        return RunError(f"stopped at {self._now()}: {fault}. {fault.fix or self._fix(fault, step)}")

    def _fix(self, fault: Fault, step: Step | None) -> str:
        shorter = "Use a shorter time step"
        if step and self._clock.is_to_blame(step):
            return shorter
        if fault.is_dry and self.settings.backend.startswith("tt"):
            return "TT does not wet and dry. Use the backend auto"
        if fault.is_dry and self.settings.integrator == RK5.name:
            return "The integrator rk5 does not wet and dry. Use the integrator auto"
        if step and self._clock.could_be_shorter(step):
            return shorter
        return (
            "The time step is not the cause. Check the size and the units of the initial state, "
            "the forcing and the boundary data"
        )
