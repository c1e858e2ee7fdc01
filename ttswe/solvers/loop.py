"""The one time loop, for every format and engine."""

import logging
import math
from dataclasses import dataclass, field

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import RunError, TooLargeError
from ttswe.numerics.runge_kutta import METHODS, SSP_RK3
from ttswe.problem.case import Case
from ttswe.problem.data import NoLowRankError
from ttswe.problem.problem import Problem
from ttswe.solvers.diagnostics import Integrals, mean_elevation
from ttswe.solvers.full import FullStepper
from ttswe.solvers.methods import tt_stepper
from ttswe.solvers.planning import array_memory
from ttswe.solvers.race import Race
from ttswe.solvers.settings import Settings
from ttswe.solvers.step import Step
from ttswe.solvers.stepper import State, Stepper
from ttswe.solvers.time_step import TimeStep, chosen_method
from ttswe.tt.arrays import norm
from ttswe.tt.cross import CHECKED_LINES
from ttswe.tt.stack import Stack

log = logging.getLogger("ttswe")

_HISTORY_INTERVALS = 32
_BLOW_UP = 1e3  # times the size of the data
_SURVEYED_LINES = 64


@dataclass
class Tally:
    """All that a run has found so far, besides its state. Plain data, kept in checkpoints."""

    steps: int = 0
    time: float = 0.0  # in the solver's units
    seconds: float = 0.0
    stops: int = 0  # output times reached
    first_elevation: float = 0.0
    data_size: float = 0.0  # the most that the initial state, forcing and boundaries account for
    max_rank: int | None = None
    rank_limited: bool = False
    slower_than_full: bool | None = None
    switched_to_full: dict[str, float] | None = None
    resumed: int = 0
    # Checkpoints from before these were kept are all of SSP-RK3.
    integrator: str = SSP_RK3.name
    rate_evaluations: int = 0
    warnings: list[str] = field(default_factory=list)
    history: dict[str, list[float | None]] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning("warning: %s", message)


class Run:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        engine: Engine,
        resume: tuple[Tally, State] | None = None,
    ) -> None:
        self.problem, self.settings, self.engine = problem, settings, engine
        self.tally, state = resume or (Tally(integrator=chosen_method(settings).name), None)
        self._method = METHODS[self.tally.integrator]
        low_rank = isinstance(state, Stack) if resume else settings.format == "tt"
        self.stepper = self._tt_stepper() if low_rank else self._full_stepper()
        low_rank = not isinstance(self.stepper, FullStepper)
        state = state or self.stepper.initial_state()
        self.stepper.load(state)

        self.integrals = Integrals(problem)
        self._time_step = TimeStep(problem, settings, self._method)
        self._stops = output_times(problem.case)
        if not resume:
            # Forcing can build a flow of any size up to the depth, which is one.
            sizes = problem.amplitudes.max(), problem.model.forced, _size(state, problem.cells)
            self.tally.data_size = float(max(sizes))
            self.tally.first_elevation = mean_elevation(self.stepper.state)
            self._record()
        self._speed = 1.0
        self._inspect()
        dt, _ = self._plan()
        if fault := self._time_step.instability(dt, self._speed):
            self.tally.warn(f"the time step {fault}; only a short run can hide an unstable step")
        if low_rank and (names := problem.sparsely_checked()):
            self.tally.warn(
                f"the low-rank form of {', '.join(names)} was checked on {CHECKED_LINES:,} lines "
                "each way, so a feature that fits between them may be missing"
            )
        first_step = self._warm_up(state, dt)
        racing = low_rank and engine.xp is np and not self.tally.slower_than_full
        self._race = (
            Race(problem, engine, settings.threads, Step(0.0, dt, 0, self._method))
            if racing
            else None
        )
        # The warm-up is the next step, so one that would lose need not be paid for twice.
        may_switch = self._race if settings.backend == "auto" else None
        if may_switch and may_switch.is_hopeless(first_step, self._steps_to_end()):
            self.tally.slower_than_full = True
            self._concede()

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
            needed = array_memory(case, (nx, ny), form, on_device)
            if needed > (free := engine.free_memory()):
                raise TooLargeError(
                    f"a {form} grid of {nx} × {ny} needs about {needed / 1e9:,.1f} GB of "
                    f"{'device memory' if on_device else 'memory'}, "
                    f"and {free / 1e9:,.1f} GB is free. {fix}"
                )

    def _warm_up(self, state: State, dt: float) -> float:
        """Compile and touch everything in a step that is thrown away, so that timing is fair.

        Returns the seconds that the step took.
        """
        self.tally.rank_limited |= self.stepper.rank_limited
        start = self.engine.clock()
        self._step(dt)
        elapsed = self.engine.clock() - start
        self.stepper.load(state)
        self.engine.synchronise()
        return elapsed

    @property
    def reached_end(self) -> bool:
        return self.tally.stops == len(self._stops)

    @property
    def finished(self) -> bool:
        return self.reached_end or self.tally.steps == self.settings.max_steps

    @property
    def seconds_simulated(self) -> float:
        tally, unit = self.tally, self.problem.time_unit
        # An output time must read as it was asked for, or it cannot be selected by value.
        if tally.stops and tally.time == self._stops[tally.stops - 1] / unit:
            return self._stops[tally.stops - 1]
        return tally.time * unit

    @property
    def total_steps(self) -> int:
        """An estimate, since the step may follow the flow."""
        return min(self._steps_to_end(), self.settings.max_steps or 2**62)

    def _steps_to_end(self) -> int:
        _, left = self._time_step.plan(self.problem.end_time - self.tally.time, self._speed)
        return self.tally.steps + left * (not self.reached_end)

    def advance(self) -> bool:
        """Take one step. Returns whether its result is a frame of the output."""
        tally, start = self.tally, self.engine.clock()
        dt, left = self._plan()
        self.stepper.rate_evaluations = 0
        self._step(dt)
        tally.rate_evaluations += self.stepper.rate_evaluations
        tally.steps += 1
        tally.time = self._next_stop() if left == 1 else tally.time + dt
        tally.stops += left == 1
        self._inspect()
        self.engine.synchronise()
        elapsed = self.engine.clock() - start
        tally.seconds += elapsed

        next_record = len(tally.history["time"]) * self.problem.end_time / _HISTORY_INTERVALS
        if tally.time >= next_record or self.finished:
            self._record()
        if self._race:
            tally.slower_than_full = self._race.is_lost(elapsed, self._steps_to_end())
            if tally.slower_than_full:
                self._concede()
        return left == 1 or self.finished

    def _plan(self) -> tuple[float, int]:
        return self._time_step.plan(self._next_stop() - self.tally.time, self._speed)

    def _next_stop(self) -> float:
        return self._stops[self.tally.stops] / self.problem.time_unit

    def _step(self, dt: float) -> None:
        try:
            self.stepper.step(Step(self.tally.time, dt, self.tally.steps, self._method))
        except ZeroDivisionError:
            raise self.dried() from None
        except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
            raise self._blown_up("its values are no longer finite") from None
        except ArithmeticError as error:
            raise self._failure(str(error), "Loosen the tolerance, or use method auto") from None

    def _inspect(self) -> None:
        stepper, tally = self.stepper, self.tally
        size = stepper.size()
        if not math.isfinite(size):
            raise self._blown_up("its values are no longer finite")
        if self.problem.model.nonlinear:
            self._speed, minus_thickness = stepper.extremes(
                tally.steps, self._time_step.flow_factor
            ).tolist()
            if minus_thickness >= 0:
                raise self.dried()
            if not self._speed < _BLOW_UP * (1 + _BLOW_UP * tally.data_size):
                raise self._blown_up("the flow is thousands of times faster than its waves")
        if size > _BLOW_UP * tally.data_size and self.problem.has_exact_boundary:
            tally.data_size = max(tally.data_size, self._exact_size())
        if size > _BLOW_UP * tally.data_size:
            raise self._blown_up(
                f"the elevation has grown to {size * self.problem.height_unit:.3g} m"
            )
        if stepper.rank is not None:
            tally.max_rank = max(tally.max_rank or 0, stepper.rank)
            tally.rank_limited |= stepper.rank_limited
        if tally.rank_limited:
            tally.warn(f"the rank cap of {self.settings.max_rank} limited the accuracy")

    def _exact_size(self) -> float:
        """Now, ghost cells included: a pulse can come in between the times that were surveyed."""
        rows, columns = (
            np.linspace(0, axis.padded - 1, _SURVEYED_LINES, dtype=int)
            for axis in self.problem.axes
        )
        return float(np.abs(self.problem.exact().at(rows, columns, self.tally.time)).max())

    def _record(self) -> None:
        values = {"time": self.seconds_simulated, **self.integrals(self.stepper.state)}
        if not all(map(math.isfinite, values.values())):
            raise self._blown_up("its values are no longer finite")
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
            self.stepper = full
            tally.switched_to_full = {"step": tally.steps, "time": self.seconds_simulated}

    def _now(self) -> str:
        return f"step {self.tally.steps}, t = {self.seconds_simulated:g} s"

    def dried(self) -> RunError:
        return self._failure(
            "the thickness h reached zero",
            "There is no wetting and drying: deepen the water, or use a shorter step or weno5",
        )

    def _blown_up(self, how: str) -> RunError:
        return self._failure(f"the solution blew up: {how}", "Use a shorter time step")

    def _failure(self, cause: str, fix: str) -> RunError:
        return RunError(f"stopped at {self._now()}: {cause}. {fix}")


def _size(state: State, cells: int) -> float:
    """The largest root mean square of a field."""
    if isinstance(state, Stack):
        return max(train.norm() for train in state.trains()) / cells**0.5
    return max(norm(values) for values in state.values) / cells**0.5


def output_times(case: Case) -> list[float]:
    """In seconds."""
    every = case.output_every or case.end_time
    count = max(1, math.ceil(case.end_time / every - 1e-9))
    return [every * index for index in range(1, count)] + [case.end_time]
