"""What the shared basis along one axis holds."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ttswe.arrays import Array, norm, on_device_of, side_by_side
from ttswe.errors import InputError
from ttswe.numerics.axis import INTERIOR, Axis
from ttswe.steppers.low_rank.tolerance import ROUND_OFF, Allowance
from ttswe.tt.basis import enrich, extend, outside, spanning, triangular_factor
from ttswe.tt.lines import smoothed, translates

_NOISE = 0.3  # of the allowance: the shortest waves of what a rate misses, which are left out
_RESERVE = 0.2  # of the least direction that is kept: how closely the reserve holds shifted states


class Weighting:
    """Along latitude, a basis holds its functions times the root of each cell's area.

    Its plain norm is then the norm by area, in which a Galerkin step is stable.
    """

    def __init__(self, axis: Axis, xp: Any) -> None:
        areas = axis.areas()[INTERIOR]
        self.host_roots = np.sqrt(areas / areas.mean()) if axis.by_area else None
        self.roots = None if self.host_roots is None else xp.asarray(self.host_roots[:, None])
        self.constant = self.on(xp.ones((axis.cells, 1)))

    def on(self, columns: Array) -> Array:
        return columns if self.roots is None else columns * self.roots

    def off(self, basis: Array) -> Array:
        return basis if self.roots is None else basis / self.roots


class BasisRule:
    """A basis has anchors, then what the state and its rate need, then a reserve.

    The first anchor is the constant, which makes the mass a single entry of a core. `room` gives
    the width of the reserve from that of the needed part.
    """

    def __init__(
        self,
        axis: Axis,
        anchored: Sequence[Array],
        max_rank: int | None,
        room: Callable[[int], int],
        weighting: Weighting,
    ) -> None:
        constant = weighting.constant
        parts = [constant, *(weighting.on(part[INTERIOR]) for part in anchored)]
        self._anchors = spanning(parts, first=constant if weighting.roots is not None else None)
        self._periodic, self._most, self._room = axis.low == "periodic", max_rank, room
        self.limited = False  # whether `max_rank` has cost accuracy
        if max_rank and max_rank < (needed := self._anchors.shape[1]):
            raise InputError(f"max_rank: the boundary data and forcing need {needed}. Raise it")

    def anchors(self, basis: Array) -> bool:
        """Whether `basis` starts with the anchors. One from another machine or release may not."""
        count = self._anchors.shape[1]
        return basis.shape[1] >= count and norm(basis[:, :count] - self._anchors) < ROUND_OFF

    def first(self, columns: Array) -> Array:
        """A basis for these weighted columns, to round-off."""
        basis = extend(self._anchors, columns, ROUND_OFF / 8 * norm(columns))
        self.limited |= basis.shape[1] > (self._most or len(basis))
        return basis[:, : self._most].copy()

    def grown(self, basis: Array, lines: Array, limit: float, least: float) -> Array:
        """`basis` itself, unless `lines` of a rate have too much outside it."""
        missing = outside(basis, lines)
        if norm(missing) <= limit / 3:
            return basis
        # A rate multiplies the noise in a basis by the count of cells. Taken back in, that noise
        # would grow from one generation to the next, and bind the step to the cell's size.
        return enrich(basis, smoothed(missing, _NOISE * limit, self._periodic), least)

    def renewed(
        self, basis: Array, state: np.ndarray, rates: np.ndarray, allowed: Allowance
    ) -> Array:
        """For cores whose rows go with `basis`. The state's are scaled to compare with rates."""
        anchors, least = self._anchors.shape[1], allowed.least_kept
        free = side_by_side(np.concatenate([state, *rates])[:, anchors:])
        directions, weights, _ = np.linalg.svd(triangular_factor(free.T).T)
        count, most = int(np.sum(weights > least)), (self._most or len(basis)) - anchors
        if count > most:
            self.limited, count = True, most
        turn = np.eye(basis.shape[1], anchors + count)
        turn[anchors:, anchors:] = directions[:, :count]
        kept = basis @ on_device_of(basis, turn)

        # Shifts stand for the flow's future without the noise that repeated rates would add.
        room, closely = min(self._room(count), most - count), max(_RESERVE * least, allowed.noise)
        moving = kept @ on_device_of(kept, triangular_factor(side_by_side(state).T @ turn).T)
        reserve = translates(kept, moving, closely, room, self._periodic)
        whole = extend(kept, reserve, closely / 2)
        if not count:
            return whole
        # What noise has come in all the same goes with the waves that the state has no use for.
        needed = kept[:, anchors:] * on_device_of(kept, weights[:count])
        return extend(
            self._anchors, smoothed(whole[:, anchors:], least, self._periodic, needed), 0.05
        )
