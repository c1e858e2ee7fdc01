"""The full-grid stepper: every cell, block by block."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.numerics.stages import stage_passes
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.grid import INTERIOR
from ttswe.problem.discrete.problem import Problem
from ttswe.solvers.registers import Registers, Turn
from ttswe.solvers.step import Step
from ttswe.solvers.stepper import State, Stepper
from ttswe.solvers.surroundings import Surroundings, Window
from ttswe.solvers.zones import Zones
from ttswe.tt.arrays import ALL, namespace, norm, row_blocks, to_host


class FullStepper(Stepper):
    def __init__(self, problem: Problem, engine: Engine, threads: int = 1) -> None:
        self._problem, self._engine = problem, engine
        xp, (nx, ny) = engine.xp, problem.shape
        self._surroundings = Surroundings(problem, engine, low_rank=False)
        self._registers = Registers(engine, (3, problem.axes[0].padded, problem.axes[1].padded))
        self._rows, self._columns = Window(slice(0, nx)), Window(slice(0, ny))
        # A block recomputes its margins, so it should be several rows deep.
        most = engine.cells_per_block(problem.model.forced or not problem.model.has_linear_fluxes)
        if threads > 1:
            most = max(most, 2**17)  # between blocks, threads queue for the interpreter
        rounds = math.ceil(problem.cells / (threads * max(most, 8 * ny)))
        cells = math.ceil(problem.cells / (threads * rounds))  # as many blocks for each thread
        self._blocks = [Window(block) for block in row_blocks(nx, ny, cells)]
        self._zones = Zones(self._surroundings, self._blocks)
        self._pool = ThreadPoolExecutor(threads) if threads > 1 and xp is np else None

    def initial_state(self) -> State:
        return Dense(self._problem.initial().at(INTERIOR, INTERIOR))

    def load(self, state: State) -> None:
        values, xp = state.at(ALL, ALL), self._engine.xp
        self.state.values[...] = values if namespace(values) is xp else xp.asarray(to_host(values))

    @property
    def state(self) -> Dense:
        return Dense(self._registers.state[:, INTERIOR, INTERIOR])

    def step(self, step: Step) -> None:
        for stage, turn in enumerate(self._registers.turns(step, self._problem.constants)):
            in_x, in_y = self._surroundings.ghosts
            in_x.fill(turn.state)
            in_y.fill(turn.state.swapaxes(1, 2))
            self._surroundings.impose_boundaries(turn.state, self._rows, self._columns, turn.moment)
            if self._problem.model.dries and stage == 0:
                self._zones.follow(turn.state)
            self._each_block(partial(self._stage, turn))
            self.rate_evaluations += 1

    def _stage(self, turn: Turn, rows: Window) -> None:
        own = ALL, rows.padded(np, (0, 0)), INTERIOR
        arrays = {
            "state": turn.state[:, rows.padded(np)],
            **{name: array[own] for name, array in turn.past.items()},
            **self._surroundings.steady_arrays(rows, self._columns),
            **self._zones.arrays(rows, self._columns),
            **self._surroundings.forcing_arrays(rows, self._columns, turn.moment.time),
        }
        passes = stage_passes(self._problem.model, turn.states)
        with np.errstate(all="ignore"):  # each thread has its own; the time loop reports a blow-up
            self._engine.run(passes, arrays, turn.constants, turn.out[own])

    def undo(self) -> None:
        self._registers.undo()

    def size(self) -> float:
        # Ghost columns ride along, to keep the run of memory unbroken.
        return norm(self._registers.state[0, INTERIOR]) / self._problem.cells**0.5

    def extremes(self, number: int, flow_factor: float) -> np.ndarray:
        def in_block(rows: Window) -> np.ndarray:
            state = self._registers.state[:, rows.padded(np, (0, 0)), INTERIOR]
            return self._surroundings.extremes(state, rows, self._columns, flow_factor)

        return np.max(self._each_block(in_block), axis=0)

    def _each_block(self, work: Callable[[Window], Any]) -> list[Any]:
        return list((self._pool.map if self._pool else map)(work, self._blocks))
