"""The full-grid stepper: every cell, block by block."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.numerics.finite_volume import stage_passes
from ttswe.numerics.passes import Constants
from ttswe.numerics.runge_kutta import STAGES
from ttswe.problem.data import Dense
from ttswe.problem.grid import INTERIOR
from ttswe.problem.problem import Problem
from ttswe.solvers.stepper import State
from ttswe.solvers.surroundings import Surroundings, Window
from ttswe.tt.arrays import ALL, Array, namespace, norm, row_blocks, to_host


class FullStepper:
    rank = None
    rank_limited = False

    def __init__(self, problem: Problem, engine: Engine, threads: int = 1) -> None:
        self._problem, self._engine = problem, engine
        xp, (nx, ny) = engine.xp, problem.shape
        self._surroundings = Surroundings(problem, engine, low_rank=False)
        self._padded, *self._stages = (
            xp.zeros((3, *(axis.padded for axis in problem.axes))) for _ in range(3)
        )
        self._rows, self._columns = Window(slice(0, nx)), Window(slice(0, ny))
        # A block recomputes its margins, so it should be several rows deep.
        most = engine.cells_per_block(problem.model.forced or not problem.model.has_linear_fluxes)
        most *= 8 if threads > 1 else 1  # between blocks, threads queue for the interpreter
        rounds = math.ceil(problem.cells / (threads * max(most, 8 * ny)))
        cells = math.ceil(problem.cells / (threads * rounds))  # as many blocks for each thread
        self._blocks = [Window(block) for block in row_blocks(nx, ny, cells)]
        self._pool = ThreadPoolExecutor(threads) if threads > 1 and xp is np else None

    def initial_state(self) -> State:
        return Dense(self._problem.initial().at(INTERIOR, INTERIOR))

    def load(self, state: State) -> None:
        values, xp = state.at(ALL, ALL), self._engine.xp
        self.state.values[...] = values if namespace(values) is xp else xp.asarray(to_host(values))

    @property
    def state(self) -> Dense:
        return Dense(self._padded[:, INTERIOR, INTERIOR])

    def step(self, t: float, dt: float, number: int) -> None:
        current = self._padded
        # The last stage overwrites the start, which saves a pass over memory.
        for stage, out in zip(STAGES, (*self._stages, self._padded), strict=True):
            time = t + stage.time * dt
            self._fill_ghosts(current, time)
            constants = self._problem.constants._replace(dt=dt, weight=stage.weight)
            self._each_block(partial(self._stage, current, out, constants, time))
            current = out

    def _fill_ghosts(self, padded: Array, t: float) -> None:
        in_x, in_y = self._surroundings.ghosts
        in_x.fill(padded)
        in_y.fill(padded.swapaxes(1, 2))
        self._surroundings.impose_boundaries(padded, self._rows, self._columns, t)

    def _stage(
        self, current: Array, out: Array, constants: Constants, t: float, rows: Window
    ) -> None:
        own = rows.padded(np, (0, 0))
        arrays = {
            "state": current[:, rows.padded(np)],
            "start": self._padded[:, own, INTERIOR],
            **self._surroundings.steady_arrays(rows, self._columns),
            **self._surroundings.forcing_arrays(rows, self._columns, t),
        }
        with np.errstate(all="ignore"):  # each thread has its own; the time loop reports a blow-up
            self._engine.run(
                stage_passes(self._problem.model), arrays, constants, out[:, own, INTERIOR]
            )

    def size(self) -> float:
        # Ghost columns ride along, to keep the run of memory unbroken.
        return norm(self._padded[0, INTERIOR]) / self._problem.cells**0.5

    def extremes(self, number: int) -> np.ndarray:
        def in_block(rows: Window) -> np.ndarray:
            state = self._padded[:, rows.padded(np, (0, 0)), INTERIOR]
            return self._surroundings.extremes(state, rows, self._columns)

        return np.max(self._each_block(in_block), axis=0)

    def _each_block(self, work: Callable[[Window], Any]) -> list[Any]:
        return list((self._pool.map if self._pool else map)(work, self._blocks))
