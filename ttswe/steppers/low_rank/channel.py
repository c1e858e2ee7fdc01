"""The TT stepper for linear waves with few modes along a periodic axis.

Linear fluxes with constant coefficients never mix Fourier modes. So the core along that axis is
fixed, and the other core steps as a few coupled one-dimensional problems, with no truncation.
"""

from functools import cache

import numpy as np

from ttswe.arrays import ALL, Array, norm, on_device_of, side_by_side, to_host
from ttswe.backends.engine import Program
from ttswe.backends.plan import Call
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.model import FIELDS, Model
from ttswe.numerics.passes import Constants, Pass, Read, even_margin
from ttswe.numerics.runge_kutta import Method
from ttswe.numerics.smooth_bed import linear_stencils, with_stencils
from ttswe.numerics.stages import stage_constants, stage_pass
from ttswe.numerics.stencils import GHOSTS, Value, shifts
from ttswe.numerics.terms import as_matrix
from ttswe.problem.discrete.data import Data, Separated
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.low_rank.projected import given_in_basis
from ttswe.steppers.registers import Registers, StageArrays
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.tt.stack import Stack

# Each wavenumber adds two profiles across the channel, and a stage costs the square of their count.
# The paper's waves have at most three, with the mean.
_MAX_WAVENUMBERS = 8
_ABSENT = 1e-13  # a mode below this share of the data is its round-off


def find_channel(
    inputs: KernelInputs, data: list[Separated], initial: Stack
) -> tuple[int, np.ndarray] | None:
    """The one axis along which the initial state and `data` have few modes, and their basis."""
    found = []
    for axis, line in enumerate(inputs.problem.axes):
        if line.low != "periodic":
            continue
        factors = [to_host(part.basis(axis))[INTERIOR] for part in data]
        present = np.zeros(line.cells // 2 + 1, dtype=bool)
        present[0] = True
        for columns in (*factors, to_host(initial.weighted_columns(axis))):
            spectrum = np.linalg.norm(np.fft.rfft(columns, axis=0), axis=1)
            present |= spectrum > _ABSENT * np.linalg.norm(spectrum)
        if present.sum() <= _MAX_WAVENUMBERS and not present[-1]:
            found.append((axis, _fourier_basis(line.cells, np.flatnonzero(present)[1:])))
    # With few modes both ways, shared bases never change either, and cost less still.
    return found[0] if len(found) == 1 else None


def _fourier_basis(cells: int, wavenumbers: np.ndarray) -> np.ndarray:
    phases = (2 * np.pi / cells) * (np.outer(np.arange(cells), wavenumbers) % cells)
    waves = np.concatenate([np.cos(phases), np.sin(phases)], axis=1)
    return np.concatenate([np.ones((cells, 1)), 2**0.5 * waves], axis=1) / cells**0.5


class ChannelStepper(Stepper):
    """Its arrays are (field, mode along the channel, padded cell across it)."""

    def __init__(self, inputs: KernelInputs, initial: Stack, along: int, modes: np.ndarray) -> None:
        self._problem, self._engine = problem, engine = inputs.problem, inputs.engine
        self._initial, self._along, self._across = initial, along, 1 - along
        xp = engine.xp
        self._modes = xp.asarray(modes)
        self._ghosts = inputs.boundaries.images[self._across]
        shape = 3, self.rank, problem.axes[self._across].padded
        self._registers, self._others = Registers(engine, shape), xp.empty(shape)
        self._numbers = np.array(problem.constants)
        self._stages: dict[tuple[Method, bool], list[tuple[Array, Program]]] = {}

        wrapped = shifts(np.pad(modes, ((GHOSTS, GHOSTS), (0, 0)), mode="wrap"))
        terms = as_matrix(problem.model, problem.constants)
        assert terms is not None
        coupling = np.kron(terms, np.eye(self.rank))
        for stencil, fields in linear_stencils(problem.model, problem.constants, along):
            coupling += np.kron(fields, modes.T @ stencil(wrapped))
        self._coupling = xp.asarray(coupling)

        def in_modes(data: Data) -> tuple[Separated, Array]:
            assert isinstance(data, Separated)
            own = data.basis(self._across)
            turned = data.transposed() if along else data
            projection = self._modes.T @ turned.left[INTERIOR]
            return turned.between(projection, np.eye(own.shape[1])), own.T

        self._forcings = [in_modes(data) for data in inputs.forcings.values()]
        self._exact = None
        if inputs.boundaries.exact:
            data, factor = in_modes(inputs.boundaries.exact)
            self._exact = data.between(
                np.eye(self.rank), self._ghosts.rows_beyond("exact", factor.T)
            )
        self._sides = [
            (
                side,
                given_in_basis(inputs, side, self._modes),
                xp.asarray(side.cells),
                xp.asarray(side.edge.ghost_cells()),
            )
            for side in inputs.boundaries.sides
        ]

    def initial_state(self) -> Stack:
        return self._initial

    def load(self, state: State) -> None:
        assert isinstance(state, Stack)
        state = state.moved(self._engine.xp)
        turned = state.transposed() if self._along else state
        cores = turned.cores
        # Projecting a state that is already in the modes would cost a resumed run its last bit.
        if turned.left.shape != self._modes.shape or norm(turned.left - self._modes) > 0:
            cores = to_host(self._modes.T @ turned.left) @ cores
        self._registers.state[:, :, INTERIOR] = on_device_of(self._modes, cores) @ turned.right.T

    @property
    def state(self) -> Stack:
        profiles = side_by_side(self._registers.state[:, :, INTERIOR].swapaxes(1, 2)).copy()
        turned = Stack(self._modes, np.eye(3 * self.rank).reshape(3, self.rank, -1), profiles)
        return turned.transposed() if self._along else turned

    @property
    def rank(self) -> int:
        return self._modes.shape[1]

    def step(self, step: Step) -> None:
        own = ALL, ALL, INTERIOR
        if (key := (step.method, self._registers.is_swapped)) not in self._stages:
            self._stages[key] = list(map(self._prepared, self._registers.stages(step.method)))
        stages = zip(self._stages[key], step.method.stages, step.moments(), strict=False)
        for (current, finish), stage, moment in stages:
            ghosts = self._ghosts.values(current[own].swapaxes(1, 2)).swapaxes(1, 2)
            if self._exact:
                ghosts += on_device_of(current, moment.boundary("exact", self._exact.cores))
            current[:, :, self._ghosts.indices] = ghosts
            turned = current.swapaxes(1, 2)
            for side, given, read, places in self._sides:
                values = on_device_of(current, moment.boundary(given, given))
                turned[:, places] += side.linear_ghosts(turned[:, read], values)
            flat = self._others.reshape(3 * self.rank, -1)
            self._engine.xp.matmul(self._coupling, current.reshape(flat.shape), out=flat)
            for data, factor in self._forcings:
                self._others += on_device_of(current, data.cores(moment.time)) @ factor
            self._numbers[:] = stage_constants(self._problem.constants, stage, step.length)
            finish()
            self.rate_evaluations += 1
        self._registers.swap()

    def _prepared(self, stage: StageArrays) -> tuple[Array, Program]:
        """Return the stage's state, and what finishes the stage once that has its ghosts."""
        own, step = (
            (ALL, ALL, INTERIOR),
            _stage_pass(self._problem.model, self._across, stage.states),
        )
        arrays = {name: array[own] for name, array in stage.past.items()}
        arrays |= {"state": stage.state, "others": self._others}
        return stage.state, self._engine.prepare(
            [[Call(step, stage.out[own], arrays, self._numbers)]]
        )

    def undo(self) -> None:
        self._registers.swap()

    def size(self) -> float:
        return norm(self._registers.state[0, :, INTERIOR]) / self._problem.cells**0.5


@cache
def _stage_pass(model: Model, across: int, states: int) -> Pass:
    """The stencils across the channel, which is the arrays' last axis whichever it is."""

    def rates(read: Read, constants: Constants) -> list[Value]:
        def turned(array: str, field: int, di: int, dj: int) -> Value:
            return read(array, field, 0, (di, dj)[across])

        others = [read("others", field, 0, 0) for field in FIELDS]
        return with_stencils(linear_stencils(model, constants, across), others, turned, across)

    margins = dict.fromkeys(("state", "others"), ((0, 0), (GHOSTS, GHOSTS)))
    return stage_pass(margins | {"result": even_margin(0)}, rates, states)
