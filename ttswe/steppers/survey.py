"""Looks over a full grid after each step, in the tiles that may have changed."""

from typing import NamedTuple

import numpy as np

from ttswe.arrays import Array, to_host
from ttswe.backends.plan import Phase, Sweep, copying, folding, tile_counts, turned
from ttswe.numerics.passes import TILE, fold_pass
from ttswe.numerics.survey import Pace, SurveyNumbers, survey_pass
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.tiles import Tiles


class Totals(NamedTuple):
    size: float  # the root mean square of η
    flow: float  # the greatest, along either axis
    extremes: np.ndarray  # the greatest of each of the `Extremes`, in a nonlinear state
    cells: int  # that each stage of the last step computed


class Survey:
    def __init__(self, inputs: KernelInputs, tiles: Tiles) -> None:
        problem, xp = inputs.problem, inputs.engine.xp
        self._inputs, self._tiles, self._problem = inputs, tiles, problem
        self._pass, self._numbers = survey_pass(problem.model), np.zeros(len(SurveyNumbers._fields))
        fields, (strips, columns), ny = (
            self._pass.fields,
            tile_counts(problem.shape),
            problem.shape[1],
        )
        self._narrowness = xp.ones((1, 1, ny))
        self._by_strip = xp.empty((fields, strips, ny))
        # These have one more field, for the count of cells.
        self._by_tile, self._by_column, self._totals = (
            xp.empty((fields + 1, *shape)) for shape in ((strips, columns), (1, columns), (1, 1))
        )
        self.set_pace(Pace())

    def set_pace(self, pace: Pace) -> None:
        self.pace, constants = pace, self._problem.constants
        self._numbers[:] = SurveyNumbers(*pace[:2], constants.still, constants.level)
        if pace.narrowness is not None:
            self._narrowness[0, 0] = self._inputs.engine.xp.asarray(pace.narrowness)

    def phases(self, state: Array) -> list[Phase]:
        tiles, by_tile, folds = self._tiles, self._by_tile, self._pass.folds
        arrays = {"start": state, "narrowness": self._narrowness, **tiles.arrays(0)}
        arrays |= self._inputs.depth_arrays(*self._inputs.whole)
        steps, zones = [(self._pass, self._numbers)], tiles.zones("surveyed")
        in_tiles = folding(fold_pass(*folds), turned(by_tile[:-1]), turned(self._by_strip), TILE[1])
        with_cells = fold_pass(*folds, np.add)
        return [
            Sweep(steps, arrays, self._by_strip, self._problem.shape, zones=zones),
            [in_tiles, copying(by_tile[-1:], tiles.cells_done)],
            [folding(with_cells, self._by_column, by_tile)],
            [folding(with_cells, self._totals, turned(self._by_column))],
        ]

    def totals(self) -> Totals:
        """Return what the phases found."""
        squares, flow, *extremes, done = to_host(self._totals).ravel().tolist()
        cells = self._problem.cells
        return Totals(
            (squares / cells) ** 0.5,
            flow,
            np.array(extremes),
            int(done) if self._tiles.skips else cells,
        )
