"""How a river's discharge is shared out along its side."""

from typing import Any

import numpy as np

from ttswe.arrays import Array, namespace
from ttswe.backends.plan import Call, Phase
from ttswe.numerics.axis import INTERIOR, Axis
from ttswe.numerics.limiters import clipped
from ttswe.numerics.passes import Read, fields_of, pointwise
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.numerics.thin_water import TINY

# A cell's thickness counts as that under the common level, if the two are within this factor. Any
# usual wave is, and two channels at different levels still get about their own shares.
_WAVE_ROOM = 1.25


def shares_of(thickness: Array) -> Array:
    """Return shares with a mean of one, such that the Froude number is the same all along."""
    own = conveyance(thickness)
    return own / (own[INTERIOR].mean() + TINY)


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
        self._transports = [conveyance(height - sills).mean() for height in self._heights]
        sills = np.pad(sills, GHOSTS, "wrap" if along.low == "periodic" else "symmetric")
        self._bed, self._still = xp.asarray(np.array([depth, sills])[:, :, None]), still

    def critical_height(self, transport: float) -> float:
        """Return the height above the channel to which too little water is topped up."""
        return float(np.interp(transport, self._transports, self._heights)) * (transport > 0)

    def conveying(self, eta: Array, data: Array, out: Array) -> list[Phase]:
        """Return the phases that find each place's conveyance, for this η in the first cells.

        Arrays are (field, place, 1). The first field of `data` is the `critical_height`.
        """
        sums, still = namespace(out).empty((2, 1, 1)), np.array([self._still])
        arrays = {"eta": eta, "bed": self._bed}
        inside = {name: array[:, INTERIOR] for name, array in arrays.items()}
        count = out.shape[1] - 2 * GHOSTS
        return [
            [Call(_LEVEL_SUMS, sums, inside, still, rows=count, group=count)],
            [Call(_IN_RIVER, out, arrays | {"sums": sums, "data": data}, still)],
        ]


def _thickness(read: Read, numbers: tuple) -> Value:
    return np.maximum(read("bed", 0, 0, 0) + read("eta", 0, 0, 0) - numbers[0], 0.0)


def _level_sums(read: Read, numbers: tuple) -> list[Value]:
    weight = conveyance(_thickness(read, numbers))
    return [weight, weight * read("eta", 0, 0, 0)]


def _in_river(read: Read, numbers: tuple) -> list[Value]:
    h, (depth, sill) = _thickness(read, numbers), fields_of(read, "bed", 2)
    # Shares that followed each cell's own η would feed any wave that sloshes across the river.
    level = read("sums", 1, 0, 0) / (read("sums", 0, 0, 0) + TINY)
    h = clipped(depth + level, h / _WAVE_ROOM, h * _WAVE_ROOM)
    return [conveyance(np.maximum(h, read("data", 0, 0, 0) - sill))]


_LEVEL_SUMS = pointwise(2, _level_sums, 1, folds=(np.add, np.add))
_IN_RIVER = pointwise(1, _in_river, 1)


def _sills(ground: np.ndarray, is_channel: np.ndarray) -> np.ndarray:
    """Return the level at which water from the channel reaches each place, over any dike."""
    by_direction = []
    for way in (slice(None), slice(None, None, -1)):
        sills, highest = [], np.inf
        for height, starts in zip(ground[way].tolist(), is_channel[way].tolist(), strict=True):
            sills.append(highest := height if starts else max(highest, height))
        by_direction.append(np.array(sills)[way])
    return np.minimum(*by_direction)


def conveyance(thickness: Array) -> Array:
    """Return h^(3/2), the power in Chézy's law and in critical flow."""
    h = np.maximum(thickness, 0.0)
    return h * np.sqrt(h)
