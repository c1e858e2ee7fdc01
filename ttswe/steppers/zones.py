"""Which scheme each cell of a full grid gets, and so where each has to be computed."""

import numpy as np

from ttswe.arrays import ALL, Array
from ttswe.numerics import shore
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.finite_volume import BLEND_ZONE, MARGINS, ROUGH_ZONE, SHORE_ZONE, SMOOTH_ZONE
from ttswe.numerics.stencils import GHOSTS
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.window import Window


class Zones:
    """Its arrays are padded. Those for the shore follow the water, once in each step."""

    def __init__(self, inputs: KernelInputs, blocks: list[Window]) -> None:
        problem, xp = inputs.problem, inputs.engine.xp
        self._inputs, self._blocks = inputs, blocks
        self._arrays: dict[str, Array] = {}
        self._resolved = None
        if problem.model.bed == "mixed":
            self._resolved = inputs.steady["resolved"].at(ALL, ALL)
            self._mark(SMOOTH_ZONE, self._resolved > 0)
            self._mark(ROUGH_ZONE, self._resolved < 1)
            self._mark(BLEND_ZONE, self._resolved < 1)
        if problem.model.dries:
            self._arrays["open"] = xp.ones((1, *(axis.padded for axis in problem.axes)))
            self._ghosts = [
                (xp.asarray(ghosts), xp.asarray(axis.nearest_inside(ghosts)))
                for axis in problem.axes
                for ghosts in [np.r_[:GHOSTS, axis.cells + GHOSTS : axis.padded]]
            ]

    def follow(self, state: Array) -> None:
        """Move the shore's zone to where this state, which has its ghosts, is thin or abrupt."""
        inputs, share = self._inputs, self._arrays["open"]
        bed = inputs.steady["bed"].at(ALL, ALL)
        for rows in self._blocks:
            arrays = {"state": state[:, rows.padded(np)], "bed": bed[:, rows.padded(np)]}
            out = share[:, rows.padded(np, (0, 0)), INTERIOR]
            inputs.engine.run(shore.CALM_PASSES, arrays, inputs.problem.constants, out)
        for turned, (ghosts, cells) in zip(
            (share, share.swapaxes(1, 2)), self._ghosts, strict=True
        ):
            turned[:, ghosts] = turned[:, cells]
        self._mark(SHORE_ZONE, share < 1)
        rough = share > 0
        if self._resolved is not None:
            resolved = self._arrays["resolved"] = self._resolved * share
            self._mark(SMOOTH_ZONE, resolved > 0)
            self._mark(BLEND_ZONE, resolved < 1)
            rough = rough & (resolved < 1)
        self._mark(ROUGH_ZONE, rough)

    def arrays(self, rows: Window, columns: Window) -> dict[str, Array]:
        return {
            name: array[:, rows.padded(np, MARGINS[name][0]), columns.padded(np, MARGINS[name][1])]
            for name, array in self._arrays.items()
        }

    def _mark(self, zone: str, cells: Array) -> None:
        if zone not in self._arrays:
            self._arrays[zone] = self._inputs.engine.xp.empty(cells.shape)
        self._arrays[zone][...] = _spread(cells)


def _spread(cells: Array) -> Array:
    """Return a mask of the cells that have a marked one within `GHOSTS` cells each way."""
    for axis in (1, 2):
        for shift in (1, GHOSTS - 1):
            before, cells = cells.swapaxes(1, axis), cells.copy()
            after = cells.swapaxes(1, axis)
            after[:, shift:] |= before[:, :-shift]
            after[:, :-shift] |= before[:, shift:]
    return cells
