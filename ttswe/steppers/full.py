"""The full-grid stepper: every cell, block by block."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ttswe.arrays import ALL, Array, Indices, norm, row_blocks
from ttswe.backends.engine import Engine
from ttswe.backends.transfers import fill
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import Method
from ttswe.numerics.stages import stage_passes, stage_with
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.discrete.data import Dense
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.boundaries import SideFlux
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.registers import Registers, StageArrays
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.steppers.window import Window
from ttswe.steppers.zones import Zones

_INSIDE = ALL, INTERIOR, INTERIOR


class FullStepper(Stepper):
    def __init__(self, problem: Problem, engine: Engine, threads: int = 1) -> None:
        self._problem, self._engine = problem, engine
        xp, (nx, ny) = engine.xp, problem.shape
        self._inputs = KernelInputs(problem, engine, low_rank=False)
        self._registers = Registers(engine, (3, problem.axes[0].padded, problem.axes[1].padded))
        self._rows, self._columns = Window(slice(0, nx)), Window(slice(0, ny))
        # A block recomputes its margins, so it should be several rows deep.
        most = engine.cells_per_block(problem.model.forced or not problem.model.has_linear_fluxes)
        if threads > 1:
            most = max(most, 2**17)  # between blocks, threads queue for the interpreter
        rounds = math.ceil(problem.cells / (threads * max(most, 8 * ny)))
        cells = math.ceil(problem.cells / (threads * rounds))  # as many blocks for each thread
        self._blocks = [Window(block) for block in row_blocks(nx, ny, cells)]
        self._zones = Zones(self._inputs, self._blocks)
        self._pool = ThreadPoolExecutor(threads) if threads > 1 and xp is np else None

    def initial_state(self) -> State:
        return Dense(self._problem.initial().at(INTERIOR, INTERIOR))

    def load(self, state: State) -> None:
        fill(self.state.values, state.at)

    @property
    def state(self) -> Dense:
        return Dense(self._registers.state[_INSIDE])

    def step(self, step: Step) -> None:
        bands = self._polar_bands(step.method)
        for index, stage in enumerate(self._registers.stages(step, self._problem.constants)):
            seen, fluxes = self._with_ghosts(stage)
            if self._problem.model.dries and index == 0:
                self._zones.follow(seen)
            # Taken first, since a stage may overwrite a state that it mixes.
            resting = [(band, self._resting(stage, seen, band)) for band in bands]
            self._each_block(partial(self._stage, stage, seen, fluxes))
            for band, stopped in resting:
                self._filter(stage, band, stopped)
            self.rate_evaluations += 1

    def _with_ghosts(self, stage: StageArrays) -> tuple[Array, list[SideFlux]]:
        """Return the state as the stencils read it, and the fluxes that the sides fix."""
        inputs, seen = self._inputs, stage.state
        if inputs.plain_means:
            seen = self._engine.scratch("plain", seen.shape)
            inputs.plain_means.fill(stage.state[_INSIDE], seen[_INSIDE])
        for axis, images in enumerate(inputs.boundaries.images):
            images.fill(seen.swapaxes(1, 1 + axis))

        def lookup(rows: Indices, columns: Indices) -> Array:
            return seen[:, :, columns][:, rows]

        windows = self._rows, self._columns
        return seen, inputs.boundaries.complete(seen, windows, stage.moment, lookup)

    def _stage(self, stage: StageArrays, seen: Array, fluxes: list[SideFlux], rows: Window) -> None:
        own = ALL, rows.padded(np, (0, 0)), INTERIOR
        arrays = {
            "state": seen[:, rows.padded(np)],
            **_mixed(stage, own),
            **self._inputs.steady_arrays(rows, self._columns),
            **self._zones.arrays(rows, self._columns),
            **self._inputs.forcing_arrays(rows, self._columns, stage.moment.time),
        }
        passes = stage_passes(self._problem.model, stage.states)
        own_fluxes = [flux.in_block(rows) for flux in fluxes]
        fixed = self._inputs.boundaries.fixed(own_fluxes, (rows, self._columns))
        with np.errstate(all="ignore"):  # each thread has its own; the time loop reports a blow-up
            self._engine.run(passes, arrays, stage.constants, stage.out[own], fixed=fixed)

    def _polar_bands(self, method: Method) -> list[slice]:
        """Padded runs of the rows of latitude that are filtered."""
        if not (polar := self._inputs.polar_filter):
            return []
        ends = GHOSTS + np.flatnonzero(np.diff(polar.rows(method), prepend=False, append=False))
        return [slice(*run) for run in ends.reshape(-1, 2).tolist()]

    def _resting(self, stage: StageArrays, seen: Array, band: slice) -> Array:
        """Return what the stage would make of a wave that the polar filter stops altogether."""
        polar, own = self._inputs.polar_filter, (ALL, INTERIOR, band)
        assert polar
        arrays = _mixed(stage, own) | {
            "state": seen[:, :, band.start - GHOSTS : band.stop + GHOSTS]
        }
        out = self._engine.scratch(f"resting from {band.start}", stage.out[own].shape)
        return self._engine.run(
            [stage_with(polar.damping, stage.states)], arrays, stage.constants, out
        )

    def _filter(self, stage: StageArrays, band: slice, stopped: Array) -> None:
        polar = self._inputs.polar_filter
        assert polar
        own, rows = (ALL, INTERIOR, band), np.r_[band] - GHOSTS
        out = stage.out[own]
        out -= polar.excess(out - stopped, rows, stage.state[own], stage.moment.step, out)

    def undo(self) -> None:
        self._registers.undo()

    def size(self) -> float:
        # Ghost columns ride along, to keep the run of memory unbroken.
        return norm(self._registers.state[0, INTERIOR]) / self._problem.cells**0.5

    def extremes(self, number: int, flow_factor: float) -> np.ndarray:
        def in_block(rows: Window) -> np.ndarray:
            state = self._registers.state[:, rows.padded(np, (0, 0)), INTERIOR]
            return self._inputs.extremes(state, rows, self._columns, flow_factor)

        return np.max(self._each_block(in_block), axis=0)

    def _each_block(self, work: Callable[[Window], Any]) -> list[Any]:
        return list((self._pool.map if self._pool else map)(work, self._blocks))


def _mixed(stage: StageArrays, cells: tuple[slice, ...]) -> dict[str, Array]:
    """The states that a stage mixes."""
    return {name: array[cells] for name, array in (stage.past | {"latest": stage.state}).items()}
