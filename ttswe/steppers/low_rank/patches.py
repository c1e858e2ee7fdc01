"""The full grid's kernels, run on scattered cells of a TT state."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ttswe.arrays import Array, Indices, namespace, on_device_of, row_blocks
from ttswe.backends.engine import Program
from ttswe.numerics.finite_volume import rate_passes
from ttswe.numerics.model import Model
from ttswe.numerics.passes import Pass
from ttswe.numerics.stencils import GHOSTS
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.step import Moment
from ttswe.steppers.window import Cells, Window
from ttswe.tt.stack import expand


class Patch:
    """The cells where some rows and columns cross, with all that their stencils read."""

    def __init__(
        self, inputs: KernelInputs, padded_bases: list[Array], rows: Cells, columns: Cells
    ) -> None:
        self._inputs, self._rows, self._columns = inputs, Window(rows), Window(columns)
        xp, (left, right) = inputs.engine.xp, padded_bases
        self._right = xp.ascontiguousarray(right[:, self._columns.padded(xp)].swapaxes(1, 2))
        # In blocks of rows, so that the neighbourhoods stay in the cache.
        per_row = self._right.shape[2] * (1 if isinstance(rows, slice) else 2 * GHOSTS + 1)
        self._blocks, self._cores = [], [None]
        for part in row_blocks(self._rows.count, per_row, 2 * inputs.engine.block_cells):
            own = left[:, (block := self._rows.part(part)).padded(xp)]
            state = inputs.engine.scratch("state", (3, own.shape[1], self._right.shape[2]))
            lookup = partial(_lookup, padded_bases, self._cores)
            stage = inputs.for_stage(state, (block, self._columns), lookup)
            self._blocks.append((part, own, state, stage))
        self._prepared: dict[tuple, tuple[Array, list[Program]]] = {}
        self._numbers = np.array(inputs.problem.constants)

    def rates(self, models: list[Model], cores: np.ndarray, moment: Moment) -> Array:
        """Return (model, field, row, column), in an array that the next call overwrites."""
        return self.results(tuple(map(rate_passes, models)), cores, moment)

    def results(
        self, runs: tuple[tuple[Pass, ...], ...], cores: np.ndarray, moment: Moment
    ) -> Array:
        if runs not in self._prepared:
            self._prepared[runs] = self._prepare(runs)
        out, programs = self._prepared[runs]
        self._numbers[:] = self._inputs.problem.constants
        self._cores[0] = cores = on_device_of(out, cores)
        # The product that fills a block should sum over the narrower basis.
        left_first = cores.shape[2] <= cores.shape[1]
        right = self._right if left_first else cores @ self._right
        for (_, left, state, stage), program in zip(self._blocks, programs, strict=True):
            self._inputs.engine.xp.matmul(left @ cores if left_first else left, right, out=state)
            stage.set_moment(moment)
            program()
        return out

    def _prepare(self, runs: Sequence[Sequence[Pass]]) -> tuple[Array, list[Program]]:
        engine, programs = self._inputs.engine, []
        out = engine.xp.empty((len(runs), 3, self._rows.count, self._columns.count))
        for part, _, _, stage in self._blocks:
            pairs = zip(runs, out[:, :, part], strict=True)
            sweeps = [stage.sweep(passes, self._numbers, own, {}) for passes, own in pairs]
            programs.append(engine.prepare([*stage.phases, *sweeps]))
        return out, programs


def _lookup(
    bases: list[Array], cores: list[Array], rows: Indices, columns: Indices
) -> Callable[[], Array]:
    xp = namespace(bases[0])
    left, right = map(
        xp.ascontiguousarray, (bases[0][:, rows], bases[1][:, columns].swapaxes(1, 2))
    )
    return lambda: left @ (cores[0] @ right)


class PolarPatch(Patch):
    """Some of its columns are `narrow`. The filter reads every `stride`th cell round those."""

    def __init__(
        self,
        inputs: KernelInputs,
        padded_bases: list[Array],
        rows: Cells,
        columns: Cells,
        narrow: np.ndarray,
        stride: int,
    ) -> None:
        super().__init__(inputs, padded_bases, rows, columns)
        xp, (left, right) = inputs.engine.xp, padded_bases
        polar, (cells, ny) = inputs.polar_filter, inputs.problem.shape
        assert polar
        wanted = np.r_[columns][narrow[columns]]
        self._narrow = np.flatnonzero(polar.with_rings(np.bincount(wanted, minlength=ny) > 0))
        around = slice(0, cells) if stride == 1 else np.arange(0, cells, stride)
        self._circles = Patch(inputs, padded_bases, around, self._narrow)
        places = np.r_[rows], np.flatnonzero(narrow[columns]), np.searchsorted(self._narrow, wanted)
        self._wanted = list(map(xp.asarray, places))
        on_circles = xp.asarray(GHOSTS + self._narrow)
        self._factors = left[:, GHOSTS:-GHOSTS:stride], right[:, on_circles]

    def rates(self, models: list[Model], cores: np.ndarray, moment: Moment) -> Array:
        polar, (rows, places, among_circles) = self._inputs.polar_filter, self._wanted
        assert polar
        left, right = self._factors
        out, state = super().rates(models, cores, moment), expand(left, cores, right)
        runs = ((polar.damping,), *map(rate_passes, models))
        damping, *on_circles = self._circles.results(runs, cores, moment)
        for rates, circles in zip(out, on_circles, strict=True):
            excess = polar.excess(circles - damping, self._narrow, state, moment.step)
            rates[:, :, places] -= excess[:, rows][:, :, among_circles]
        return out
