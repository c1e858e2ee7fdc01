"""Which scheme each cell of a full grid gets, and so where each has to be computed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ttswe.numerics import shore
from ttswe.numerics.finite_volume import BLEND_ZONE, MARGINS, ROUGH_ZONE, SHORE_ZONE, SMOOTH_ZONE
from ttswe.numerics.passes import Constants
from ttswe.numerics.stencils import GHOSTS
from ttswe.solvers.surroundings import Surroundings, Window
from ttswe.tt.arrays import ALL, Array


class Zones:
    """Its arrays are padded. Those for the shore follow the water, once in each step."""

    def __init__(self, surroundings: Surroundings, blocks: list[Window]) -> None:
        problem, xp = surroundings.problem, surroundings.engine.xp
        self._surroundings, self._blocks = surroundings, blocks
        self._arrays: dict[str, Array] = {}
        self._resolved = None
        if problem.model.bed == "mixed":
            self._resolved = surroundings.steady["resolved"].at(ALL, ALL)
            self._mark(SMOOTH_ZONE, self._resolved > 0)
            self._mark(ROUGH_ZONE, self._resolved < 1)
            self._arrays[BLEND_ZONE] = self._arrays[ROUGH_ZONE]
        if problem.model.dries:
            self._calm = xp.ones((1, *(axis.padded for axis in problem.axes)))
            self._ghosts = [
                (xp.asarray(ghosts), xp.asarray(axis.nearest_inside(ghosts)))
                for axis in problem.axes
                for ghosts in [np.r_[:GHOSTS, axis.cells + GHOSTS : axis.padded]]
            ]

    def follow(self, state: Array) -> None:
        """Takes a state with its ghosts."""
        surroundings, reach = self._surroundings, GHOSTS - 1
        bed, margin = surroundings.steady["bed"].at(ALL, ALL), (reach, reach)
        for rows in self._blocks:
            arrays = {"state": state[:, rows.padded(np)], "bed": bed[:, rows.padded(np)]}
            out = self._calm[:, rows.padded(np, margin), 1:-1]
            surroundings.engine.run(shore.CALM_PASSES, arrays, Constants(), out)
        # Open water is calm as far as the widest stencil reads.
        share = self._arrays["open"] = _spread(self._calm, reach, np.minimum)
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
        self._arrays[zone] = _spread(cells, GHOSTS, np.maximum) * 1.0


def _spread(values: Array, reach: int, pick: Callable[..., Any]) -> Array:
    """The least or the greatest within `reach` cells each way."""
    for axis in (1, 2):
        for shift in (1, reach - 1):
            before, values = values.swapaxes(1, axis), values.copy()
            after = values.swapaxes(1, axis)
            after[:, shift:] = pick(after[:, shift:], before[:, :-shift])
            after[:, :-shift] = pick(after[:, :-shift], before[:, shift:])
    return values
