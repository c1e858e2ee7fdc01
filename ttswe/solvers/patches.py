"""The full grid's kernels, run on scattered cells of a TT state."""

import numpy as np

from ttswe.numerics.finite_volume import Model, rate_passes
from ttswe.numerics.stencils import GHOSTS
from ttswe.solvers.step import Moment
from ttswe.solvers.surroundings import Cells, Surroundings, Window
from ttswe.tt.arrays import Array, beside, row_blocks


class Patch:
    """The cells where some rows and columns cross, with all that their stencils read."""

    def __init__(
        self, surroundings: Surroundings, padded_bases: list[Array], rows: Cells, columns: Cells
    ) -> None:
        self._surroundings, self._rows, self._columns = surroundings, Window(rows), Window(columns)
        xp, (left, right) = surroundings.engine.xp, padded_bases
        self._right = xp.ascontiguousarray(right[:, self._columns.padded(xp)].swapaxes(1, 2))
        # In blocks of rows, so that the neighbourhoods stay in the cache.
        per_row = self._right.shape[2] * (1 if isinstance(rows, slice) else 2 * GHOSTS + 1)
        self._blocks = []
        for part in row_blocks(self._rows.count, per_row, 2 * surroundings.engine.block_cells):
            block = self._rows.part(part)
            steady = surroundings.steady_arrays(block, self._columns)
            self._blocks.append((part, block, left[:, block.padded(xp)], steady))

    def rates(self, models: list[Model], cores: np.ndarray, moment: Moment) -> Array:
        """(model, field, row, column)"""
        surroundings, columns = self._surroundings, self._columns
        engine, constants = surroundings.engine, surroundings.problem.constants
        out = engine.xp.empty((len(models), 3, self._rows.count, columns.count))
        cores = beside(out, cores)
        # The product that fills a block should sum over the narrower basis.
        left_first = cores.shape[2] <= cores.shape[1]
        right = self._right if left_first else cores @ self._right
        for part, rows, left, steady in self._blocks:
            state = engine.scratch("state", (3, left.shape[1], right.shape[2]))
            engine.xp.matmul(left @ cores if left_first else left, right, out=state)
            surroundings.impose_boundaries(state, rows, columns, moment)
            forcing = surroundings.forcing_arrays(rows, columns, moment.time)
            arrays, spacing = {"state": state, **steady, **forcing}, (rows.spacing, columns.spacing)
            for index, model in enumerate(models):
                engine.run(rate_passes(model), arrays, constants, out[index, :, part], spacing)
        return out
