"""Ghost cells as combinations of the three cells at each end of an axis.

That is linear, so it applies to a TT basis as it does to a full grid. Ghosts beyond an exact,
open or forced boundary come out as zero, for the case's data to fill. Those beyond a pole come out
half a turn from their places: see `Poles`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ttswe.arrays import Array
from ttswe.numerics.axis import INTERIOR, POLE, WALLS, Axis
from ttswe.numerics.stencils import GHOSTS

# Rows are the ghosts and columns the cells, both counted away from the side.
_MIRROR = np.eye(GHOSTS)
PARABOLA = np.array([[3.0, -3.0, 1.0], [6.0, -8.0, 3.0], [10.0, -15.0, 6.0]])
# The parabola that is zero on the wall. A cubic would be closer, but lets some waves grow.
STOPPED = np.array([[-2.5, 0.5, 0.0], [-10.5, 2.5, 0.0], [-23.0, 6.0, 0.0]])


class Ghosts:
    """With `sloping_walls`, η and the flow along a wall continue as a parabola, not a mirror image.

    Rotation, wind and air pressure give them a slope there. A mirror would make that a kink, which
    the scheme damps like friction. Either way both sides agree on η, so no mass crosses the wall.
    """

    def __init__(self, axis: Axis, normal_field: int, sloping_walls: bool, xp: Any) -> None:
        if axis.cells < GHOSTS:
            ends, weights = np.arange(axis.cells), _images(axis, normal_field)
        else:
            ends = np.r_[:GHOSTS, axis.cells - GHOSTS : axis.cells]
            weights = _from_both_ends(axis, normal_field, sloping_walls)
        self._xp, self._axis = xp, axis
        self._weights, self._ends = xp.asarray(weights), xp.asarray(ends)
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


class Poles:
    """Beyond a pole lie the cells half a turn round, where east and north are reversed."""

    def __init__(self, axes: Sequence[Axis], xp: Any) -> None:
        lon, lat = axes
        self.beyond = lat.ghosts_of(POLE)
        # For each padded cell along a row.
        self.opposite = xp.asarray(lon.nearest_inside(np.arange(lon.padded) + lon.cells // 2))
        self._ghosts = xp.asarray(np.flatnonzero(self.beyond))

    def turn(self, padded: Array) -> None:
        """Finish a full grid's ghosts."""
        padded[:, :, self._ghosts] = padded[:, :, self._ghosts][:, self.opposite]


def _from_both_ends(axis: Axis, normal_field: int, sloping_walls: bool) -> np.ndarray:
    weights = np.zeros((3, 2 * GHOSTS, 2 * GHOSTS))
    for end, kind in ((weights, axis.low), (weights[:, ::-1, ::-1], axis.high)):
        if kind == "periodic":
            end[:, :GHOSTS, GHOSTS:] = np.eye(GHOSTS)
        elif kind in (*WALLS, POLE):
            for field, sign in enumerate(_mirror_signs(kind, normal_field)):
                rule = sign * _MIRROR
                if sloping_walls and kind != POLE and field != normal_field:
                    rule = PARABOLA if sign > 0 else STOPPED
                end[field, :GHOSTS, :GHOSTS] = rule[::-1]
    return weights


def _images(axis: Axis, normal_field: int) -> np.ndarray:
    """For a closed axis with fewer cells than ghosts, some of which are then images of ghosts."""
    weights = np.zeros((3, 2 * GHOSTS, axis.cells))
    for ghost, cell in enumerate(np.r_[-GHOSTS:0, axis.cells : axis.cells + GHOSTS]):
        signs = np.ones(3)
        while axis.low != "periodic" and not 0 <= cell < axis.cells:
            signs *= _mirror_signs(axis.low if cell < 0 else axis.high, normal_field)
            cell = -1 - cell if cell < 0 else 2 * axis.cells - 1 - cell
        weights[:, ghost, cell % axis.cells] = signs
    return weights


def _mirror_signs(kind: str, normal_field: int) -> list[int]:
    stopped = (1, 2) if kind in ("no-slip", POLE) else (normal_field,)
    return [-1 if field in stopped else 1 for field in range(3)]
