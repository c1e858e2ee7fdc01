"""Cells that are dry, or dry in part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttswe.arrays import EPSILON, Array, Indices
from ttswe.numerics.thin_water import TINY
from ttswe.problem.discrete.data import Averages, Data

_ROUND_OFF = 16 * EPSILON  # of the depth: dry ground's η is minus that, but for its scaling


class Flooded(Averages):
    """A nonlinear state, from a function that gives (η, hu, hv) and then the depth.

    A cell's bed is flat to the scheme. So one on the shore is filled no higher than the water in
    its wet part stands, or a lake would not start at rest.
    """

    def _reduce(self, values: Array, shares: Sequence[Any]) -> Array:
        wet = (values[0] + values[3] > _ROUND_OFF * abs(values[3])) * 1.0
        eta, *flow, depth = super()._reduce(values, shares)
        share, level = super()._reduce(self.xp.stack([wet, wet * values[0]]), shares)
        level = np.where(share > 0, level / np.maximum(share, TINY), -depth)
        filled = np.maximum(np.minimum(eta, level), -depth)
        kept = (depth + filled) / np.maximum(depth + eta, TINY)
        return self.xp.stack([filled, *(kept * part for part in flow)])


class Offshore(Averages):
    """A linear state, from a function that gives it and then the depth. It is zero on land."""

    def _reduce(self, values: Array, shares: Sequence[Any]) -> Array:
        averages = super()._reduce(values, shares)
        return averages[:3] * (averages[3] > 0)


@dataclass(frozen=True)
class PerDepth:
    """A stress over each cell's depth. The average of that quotient has no bound at a shore."""

    stress: Data
    depth: Data

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> Array:
        return self.stress.at(rows, columns, t) / np.maximum(self.depth.at(rows, columns), TINY)
