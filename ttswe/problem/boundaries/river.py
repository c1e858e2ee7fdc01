"""How a river's discharge is shared out along its side."""

from typing import Any

import numpy as np

from ttswe.arrays import Array
from ttswe.numerics.axis import INTERIOR, Axis
from ttswe.numerics.limiters import clipped
from ttswe.numerics.stencils import GHOSTS
from ttswe.numerics.thin_water import TINY

# A cell's thickness counts as that under the common level, if the two are within this factor. Any
# usual wave is, and two channels at different levels still get about their own shares.
_WAVE_ROOM = 1.25


def shares_of(thickness: Array) -> Array:
    """Return shares with a mean of one, such that the Froude number is the same all along."""
    conveyance = _conveyance(thickness)
    return conveyance / (conveyance[INTERIOR].mean() + TINY)


class River:
    """Shares that follow the water in the first cells. Arrays are padded along the side."""

    def __init__(
        self, along: Axis, depth: np.ndarray, initial: np.ndarray, still: float, xp: Any
    ) -> None:
        """`initial` is the η of those cells, which shows where the channel is."""
        h, ground = (depth + initial)[INTERIOR], -depth[INTERIOR]
        # The channel is the lowest ground under the thickest water, both to within still water.
        is_thickest = h >= h.max() - still
        sills = _sills(ground, is_thickest & (ground <= ground[is_thickest].min() + still))
        # Heights above the channel, a tenth apart from still water to a thousand kilometres, and
        # the mean transport that is critical at each.
        sills, self._heights = sills - sills.min(), still * 1.1 ** np.arange(290)
        self._transports = [_conveyance(height - sills).mean() for height in self._heights]
        self._depth, self._sills = (
            xp.asarray(depth),
            xp.asarray(np.pad(sills, GHOSTS, "wrap" if along.low == "periodic" else "symmetric")),
        )
        self._still = still

    def shares(self, eta: Array, transport: float) -> Array:
        """Return them for this η in the first cells, and this mean transport."""
        h = np.maximum(self._depth + eta - self._still, 0.0)
        # Shares that followed each cell's own η would feed any wave that sloshes across the river.
        level = (shares_of(h) * eta)[INTERIOR].mean()
        h = clipped(self._depth + level, h / _WAVE_ROOM, h * _WAVE_ROOM)
        if transport > 0:  # too little water is topped up to the level of a critical flow
            critical = float(np.interp(transport, self._transports, self._heights))
            h = np.maximum(h, critical - self._sills)
        return shares_of(h)


def _sills(ground: np.ndarray, is_channel: np.ndarray) -> np.ndarray:
    """Return the level at which water from the channel reaches each place, over any dike."""
    by_direction = []
    for way in (slice(None), slice(None, None, -1)):
        sills, highest = [], np.inf
        for height, starts in zip(ground[way].tolist(), is_channel[way].tolist(), strict=True):
            sills.append(highest := height if starts else max(highest, height))
        by_direction.append(np.array(sills)[way])
    return np.minimum(*by_direction)


def _conveyance(thickness: Array) -> Array:
    """Return h^(3/2), the power in Chézy's law and in critical flow."""
    h = np.maximum(thickness, 0.0)
    return h * np.sqrt(h)
