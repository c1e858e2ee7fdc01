"""Ghost cells as combinations of the three cells at each end of an axis.

That is linear, so it applies to a TT basis as it does to a full grid. Ghosts beyond an exact
or open boundary come out as zero, for the case's data to fill.
"""

from typing import Any

import numpy as np

from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.grid import INTERIOR, Axis
from ttswe.tt.arrays import Array

# Weights at the low end. Rows are the ghosts and columns the cells, both in the axis's order.
_MIRROR = np.eye(GHOSTS)[::-1]
_PARABOLA = np.array([[10.0, -15.0, 6.0], [6.0, -8.0, 3.0], [3.0, -3.0, 1.0]])


class Ghosts:
    """With `sloping_walls`, η and the flow along a wall continue as a parabola, not a mirror image.

    Rotation and wind give them a slope there. A mirror would make that a kink, which the scheme
    damps like friction. Either way both sides of the wall agree on η, so no mass crosses it.
    """

    def __init__(self, axis: Axis, normal_field: int, sloping_walls: bool, xp: Any) -> None:
        weights = np.zeros((3, 2 * GHOSTS, 2 * GHOSTS))
        for end, kind in ((weights, axis.low), (weights[:, ::-1, ::-1], axis.high)):
            if kind == "periodic":
                end[:, :GHOSTS, GHOSTS:] = np.eye(GHOSTS)
            elif kind == "wall":
                end[:, :GHOSTS, :GHOSTS] = _PARABOLA if sloping_walls else _MIRROR
                end[normal_field, :GHOSTS, :GHOSTS] = -_MIRROR
        self._xp, self._axis = xp, axis
        self._weights = xp.asarray(weights)
        self._ends = xp.asarray(np.r_[:GHOSTS, axis.cells - GHOSTS : axis.cells])
        self.indices = xp.asarray(np.r_[:GHOSTS, axis.cells + GHOSTS : axis.padded])

    def values(self, interior: Array) -> Array:
        """(field, ghost, column), for an array whose last axis but one runs along this one."""
        return self._weights @ interior[..., self._ends, :]

    def rows_beyond(self, kind: str, padded: Array) -> Array:
        """The ghost rows of a padded basis, zero but beyond boundaries of this kind."""
        mask = np.repeat([self._axis.low == kind, self._axis.high == kind], GHOSTS)
        return padded[self.indices] * self._xp.asarray(mask[:, None] * 1.0)

    def fill(self, padded: Array) -> None:
        padded[:, self.indices] = self.values(padded[:, INTERIOR])

    def padded(self, basis: Array) -> Array:
        """A basis with its ghost rows, once for each field."""
        padded = self._xp.empty((3, self._axis.padded, basis.shape[1]))
        padded[:, INTERIOR] = basis
        self.fill(padded)
        return padded
