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

# The shortest waves in what a rate misses are left out, up to this share of the allowance. It must
# stay well below 1, or what is left out would make the bases grow again. From 0.03 to 1, the ranks
# of `hump` on 320² and `vortex` on 240² change by one at most.
_NOISE = 0.3
# The reserve holds shifted states to this share of the lightest kept direction. By trial on those
# two: at 1, both end a quarter to a half further from the full grid, with one more rank. At 0.04
# they end half as far, and `vortex` takes 3% more rates.
_RESERVE = 0.2
# A column of unit norm is dropped if less than this survives the filter, since it was mostly noise.
_LEAST_FILTERED = 0.05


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
        """Multiply plain columns by the weights."""
        return columns if self.roots is None else columns * self.roots

    def off(self, basis: Array) -> Array:
        """Divide weighted columns by the weights."""
        return basis if self.roots is None else basis / self.roots


class BasisRule:
    """Builds, grows and renews the basis along one axis.

    A basis has three parts. Its anchors are columns that never change: the constant, which makes
    the mass a single entry of a core, and the `anchored` shapes. Then come the directions that the
    state and its rate need, and last a reserve for where the flow may move. `room` gives the width
    of the reserve from the count of needed directions.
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

    def is_anchored(self, basis: Array) -> bool:
        """Whether `basis` starts with the anchors. One from another machine or release may not."""
        count = self._anchors.shape[1]
        return basis.shape[1] >= count and norm(basis[:, :count] - self._anchors) < ROUND_OFF

    def initial(self, columns: Array) -> Array:
        """Return a basis that holds these weighted columns to round-off."""
        basis = extend(self._anchors, columns, ROUND_OFF / 8 * norm(columns))
        self.limited |= basis.shape[1] > (self._most or len(basis))
        return basis[:, : self._most].copy()

    def grown(self, basis: Array, lines: Array, limit: float, least: float) -> Array:
        """Return `basis` with the directions of a rate's `lines` that weigh more than `least`.

        `limit` is what both bases together may miss. If this one is not to blame, it is returned
        as it is.
        """
        missing = outside(basis, lines)
        if norm(missing) <= limit / 3:
            return basis
        # A rate multiplies the noise in a basis by the count of cells. Taken back in, that noise
        # would grow from one generation to the next, and bind the step to the cell's size.
        return enrich(basis, smoothed(missing, _NOISE * limit, self._periodic), least)

    def renewed(
        self, basis: Array, state: np.ndarray, rates: np.ndarray, allowed: Allowance
    ) -> Array:
        """Return a basis of the directions that `state` and `rates` need, and a new reserve.

        Both are cores whose rows go with the columns of `basis`. The caller has divided `state` by
        a time, so that one threshold serves both.
        """
        anchors, least = self._anchors.shape[1], allowed.least_kept
        free = side_by_side(np.concatenate([state, *rates])[:, anchors:])
        directions, weights, _ = np.linalg.svd(triangular_factor(free.T).T)
        count, most = int(np.sum(weights > least)), (self._most or len(basis)) - anchors
        if count > most:
            self.limited, count = True, most
        turn = np.eye(basis.shape[1], anchors + count)
        turn[anchors:, anchors:] = directions[:, :count]
        kept = basis @ on_device_of(basis, turn)

        # The reserve holds shifted copies of the state. They predict where the flow will go,
        # without the noise that rates of rates would bring.
        room, closely = min(self._room(count), most - count), max(_RESERVE * least, allowed.noise)
        moving = kept @ on_device_of(kept, triangular_factor(side_by_side(state).T @ turn).T)
        reserve = translates(kept, moving, closely, room, self._periodic)
        whole = extend(kept, reserve, closely / 2)
        if not count:
            return whole
        # Filter out waves shorter than the needed directions hold, and any noise with them.
        needed = kept[:, anchors:] * on_device_of(kept, weights[:count])
        return extend(
            self._anchors,
            smoothed(whole[:, anchors:], least, self._periodic, needed),
            _LEAST_FILTERED,
        )
