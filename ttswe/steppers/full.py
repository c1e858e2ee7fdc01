"""The full-grid stepper. A whole step is one plan, which is prepared once."""

import math
from typing import NamedTuple

import numpy as np

from ttswe.arrays import ALL, Array
from ttswe.backends.engine import Engine, Program
from ttswe.backends.plan import Call, Phase
from ttswe.backends.transfers import fill
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.passes import Read, fields_of, pointwise
from ttswe.numerics.runge_kutta import Method
from ttswe.numerics.stages import stage_constants, stage_passes, stage_with
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.numerics.survey import Pace
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.inputs import KernelInputs, StageInputs
from ttswe.steppers.polar import Filtering
from ttswe.steppers.registers import Registers, StageArrays
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.steppers.survey import Survey, Totals
from ttswe.steppers.tiles import Tiles

_INSIDE = ALL, INTERIOR, INTERIOR


class _Prepared(NamedTuple):
    run: Program
    stages: list[tuple[np.ndarray, StageInputs]]  # the numbers and the inputs of each
    filtering: Filtering | None


class FullStepper(Stepper):
    def __init__(
        self, problem: Problem, engine: Engine, threads: int = 1, skips: bool = True
    ) -> None:
        self._problem, self._engine, self._threads = problem, engine, threads
        self._inputs = KernelInputs(problem, engine, low_rank=False)
        self._registers = Registers(engine, (3, problem.axes[0].padded, problem.axes[1].padded))
        self._tiles = Tiles(self._inputs, skips and engine.skips)
        self._survey = Survey(self._inputs, self._tiles)
        self._steps: dict[tuple[Method, bool], _Prepared] = {}
        self._filterings: dict[Method, Filtering] = {}
        self._states: dict[bool, Dense] = {}
        self._surveys: dict[bool, Program] = {}
        self._totals: Totals | None = None  # of the present state
        self._last_step: Step | None = None  # until it has been surveyed

    def initial_state(self) -> State:
        return Dense(self._problem.initial().at(INTERIOR, INTERIOR))

    def load(self, state: State) -> None:
        fill(self.state.values, state.at)
        self._forget()

    @property
    def state(self) -> Dense:
        if (key := self._registers.is_swapped) not in self._states:
            self._states[key] = Dense(self._registers.state[_INSIDE])
        return self._states[key]

    def step(self, step: Step) -> None:
        self._tiles.set_greatest_flow(self._surveyed().flow)
        if (key := (step.method, self._registers.is_swapped)) not in self._steps:
            self._steps[key] = self._prepare(step.method)
        run, stages, filtering = self._steps[key]
        for (numbers, inputs), stage, moment in zip(
            stages, step.method.stages, step.moments(), strict=False
        ):
            numbers[:] = stage_constants(self._problem.constants, stage, step.length)
            inputs.set_moment(moment)
        if filtering:
            filtering.step_length[0] = step.length
        run()
        self._registers.swap()
        self._totals, self._last_step = None, step
        self.rate_evaluations += len(stages)

    def undo(self) -> None:
        self._registers.swap()
        self._forget()

    def size(self) -> float:
        return self._surveyed().size

    def survey(self, number: int, pace: Pace | None) -> tuple[float, np.ndarray | None]:
        if pace is not None and pace is not self._survey.pace:
            self._survey.set_pace(pace)
            self._forget()
        totals = self._surveyed()
        return totals.size, None if pace is None else totals.extremes

    def _forget(self) -> None:
        self._tiles.forget()
        self._totals = self._last_step = None

    def _surveyed(self) -> Totals:
        if self._totals is None:
            if (key := self._registers.is_swapped) not in self._surveys:
                phases = self._survey.phases(self.state.values)
                self._surveys[key] = self._engine.prepare(phases, self._threads)
            self._surveys[key]()
            self._totals = totals = self._survey.totals()
            if step := self._last_step:
                self.rate_cells += totals.cells * len(step.method.rows)
                if not math.isfinite(totals.size):
                    self._inputs.check_forcing(step)
        return self._totals

    def _prepare(self, method: Method) -> _Prepared:
        inputs, tiles, model = self._inputs, self._tiles, self._problem.model
        polar, stages = inputs.polar_filter, self._registers.stages(method)
        rows = np.flatnonzero(polar.rows(method)) if polar else np.zeros(0, int)
        if polar and len(rows) and method not in self._filterings:
            self._filterings[method] = polar.filtering(rows, method)
        filtering = self._filterings.get(method)
        plan, prepared = list[Phase](), []
        for stage in stages:
            numbers, seen = np.array(self._problem.constants), stage.state
            if inputs.plain_means:
                seen = self._engine.scratch("plain", seen.shape)
                plan += inputs.plain_means.phases(stage.state[_INSIDE], seen[_INSIDE])
            own = inputs.for_stage(seen, inputs.whole)
            plan += own.phases
            if stage is stages[0]:
                plan += tiles.phases(seen, numbers, method)
                plan += tiles.keeping(stage.state[_INSIDE], [s.out[_INSIDE] for s in stages[:-1]])
            before, after = (
                self._filtered(stage, seen, numbers, rows, filtering) if filtering else ([], [])
            )
            passes = stage_passes(model, stage.states)
            more = _mixed(stage, _INSIDE) | tiles.arrays()
            sweep = own.sweep(passes, numbers, stage.out[_INSIDE], more)
            plan += [before, sweep._replace(zones=tiles.zones()), *after]
            prepared.append((numbers, own))
        return _Prepared(self._engine.prepare(plan, self._threads), prepared, filtering)

    def _filtered(
        self,
        stage: StageArrays,
        seen: Array,
        numbers: np.ndarray,
        rows: np.ndarray,
        filtering: Filtering,
    ) -> tuple[list[Call], list[Phase]]:
        """Return what the polar filter needs before the stage's sweep, and what it does after.

        It acts on the change from what the stage would make of a wave that is stopped altogether.
        That is found first, since a stage may overwrite a state that it mixes.
        """
        assert self._inputs.polar_filter
        resting = stage_with(self._inputs.polar_filter.damping, stage.states)
        stopped = self._engine.scratch("stopped", filtering.excess.shape)
        before, changes, after = [], [], []
        for places in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) > 1) + 1):
            (first, last), start = places[[0, -1]].tolist(), GHOSTS + int(rows[places[0]])
            among, band = (ALL, ALL, slice(first, last + 1)), slice(start, start + len(places))
            own = ALL, INTERIOR, band
            arrays = _mixed(stage, own) | {
                "state": seen[:, :, band.start - GHOSTS : band.stop + GHOSTS]
            }
            before.append(Call(resting, stopped[among], arrays, numbers))
            arrays |= {"new": (out := stage.out[own]), "stopped": stopped[among]}
            changes.append(Call(_CHANGE, filtering.given[among], arrays))
            after.append(Call(_HELD_BACK, out, {"new": out, "excess": filtering.excess[among]}))
        return before, [changes, *filtering.phases, after]


def _mixed(stage: StageArrays, cells: tuple[slice, ...]) -> dict[str, Array]:
    """The states that a stage mixes."""
    return {name: array[cells] for name, array in (stage.past | {"latest": stage.state}).items()}


def _new_minus(array: str, read: Read) -> list[Value]:
    return [read("new", field, 0, 0) - read(array, field, 0, 0) for field in range(3)]


_HELD_BACK = pointwise(3, lambda read, _: _new_minus("excess", read))
_CHANGE = pointwise(
    6,
    lambda read, _: [
        *_new_minus("stopped", read),
        *fields_of(read, "latest", 2),
        read("new", 0, 0, 0),
    ],
)
