"""Ghost cells that are fixed combinations of the cells at the ends of an axis.

That is linear and keeps the fields apart, so it applies to a TT basis as it does to a full grid.
It finishes periodic sides and most walls. The ghosts of any other side start as mirror images, to
which a `Side` adds. Those of an exact side start as zero.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ttswe.arrays import ALL, Array
from ttswe.backends.plan import Call
from ttswe.numerics.axis import INTERIOR, POLE, WALLS, Axis
from ttswe.numerics.passes import Pass, Read, pointwise
from ttswe.numerics.stencils import GHOSTS, Value, total
from ttswe.problem.boundaries.smooth_closure import CELLS, Closure, reflected


class Images:
    """`shares` are the `slope_share` of a wall at each end, or None where a `Side` does it all."""

    def __init__(
        self, axis: Axis, normal: int, closure: Closure, shares: Sequence[float | None], xp: Any
    ) -> None:
        """`normal` is the field that flows along this axis."""
        ends = np.unique(np.r_[:CELLS, axis.cells - CELLS : axis.cells].clip(0, axis.cells - 1))
        weights = np.zeros((3, 2 * GHOSTS, len(ends)))
        kinds = axis.low, axis.high
        rules = [_rule(closure._replace(kind=k), s) for k, s in zip(kinds, shares, strict=True)]
        for ghost, cell in enumerate(np.r_[-GHOSTS:0, axis.cells : axis.cells + GHOSTS]):
            for source, weight in _sources(axis, rules, cell):
                weights[[0, normal, 3 - normal], ghost, ends.searchsorted(source)] += weight
        self._xp, self._axis, self._on_host = xp, axis, (weights, ends)
        self._weights, self._ends = xp.asarray(weights), xp.asarray(ends)
        self.indices = xp.asarray(np.r_[:GHOSTS, axis.cells + GHOSTS : axis.padded])

    def values(self, interior: Array) -> Array:
        """Return (field, ghost, column), for an array whose last axis but one runs along ours."""
        return self._weights @ interior[..., self._ends, :]

    def rows_beyond(self, kind: str, padded: Array) -> Array:
        """Return the ghost rows of a padded basis, with zeros beyond sides of another kind."""
        mask = np.repeat([self._axis.low == kind, self._axis.high == kind], GHOSTS)
        return padded[self.indices] * self._xp.asarray(mask[:, None] * 1.0)

    def calls(self, padded: Array, opposite: np.ndarray | None) -> list[Call]:
        """Return the calls that fill the ghosts of an array on (field, our axis, the other).

        `opposite` gives each place along the other axis its place half a turn round, for a pole.
        """
        calls, (weights, ends), axis = [], self._on_host, self._axis
        for index, ghost in enumerate([*range(GHOSTS), *range(axis.padded - GHOSTS, axis.padded)]):
            used = np.flatnonzero(weights[:, index].any(axis=0)).tolist() or [0]
            lines, numbers = (GHOSTS + ends[used]).tolist(), weights[:, index, used].flatten()
            is_pole = (axis.low if index < GHOSTS else axis.high) == POLE
            for own, other in _runs(opposite) if opposite is not None and is_pole else [(ALL, ALL)]:
                arrays = {f"line{k}": padded[:, at : at + 1, other] for k, at in enumerate(lines)}
                out = padded[:, ghost : ghost + 1, own]
                calls.append(Call(_combination(len(used)), out, arrays, numbers))
        return calls

    def padded(self, basis: Array) -> Array:
        """Return a basis with its ghost rows, once for each field."""
        padded = self._xp.empty((3, self._axis.padded, basis.shape[1]))
        padded[:, INTERIOR] = basis
        padded[:, self.indices] = self.values(padded[:, INTERIOR])
        return padded


@cache
def _combination(count: int) -> Pass:
    def formula(read: Read, weights: tuple) -> list[Value]:
        return [
            total(weights[field * count + k] * read(f"line{k}", field, 0, 0) for k in range(count))
            for field in range(3)
        ]

    return pointwise(3, formula, 3 * count)


def _runs(places: np.ndarray) -> list[tuple[slice, slice]]:
    """Return the runs in which `places` count up by one, each with the places that it holds."""
    starts = [0, *(np.flatnonzero(np.diff(places) != 1) + 1).tolist(), len(places)]
    return [
        (slice(a, b), slice(int(places[a]), int(places[b - 1]) + 1)) for a, b in pairwise(starts)
    ]


def _rule(closure: Closure, share: float | None) -> np.ndarray:
    """Return weights (field, ghost, cell), for the fields and cells of a `Line`."""
    cells = list(np.eye(CELLS))
    if closure.kind in WALLS and share is not None:
        return np.array(reflected(closure._replace(expects_jumps=False), [cells] * 3, 0.0, share))
    # Beyond a pole east and north are reversed. Those cells are still to be turned half round.
    signs = {"exact": (0, 0, 0), POLE: (1, -1, -1)}.get(closure.kind, (1, 1, 1))
    return np.multiply.outer(signs, cells[:GHOSTS])


def _sources(axis: Axis, rules: Sequence[np.ndarray], cell: int) -> list[tuple[int, Any]]:
    """Return the cells that make up `cell`, with a weight for each field.

    On an axis with fewer cells than ghosts, some ghosts are images of ghosts.
    """
    if axis.low == "periodic" or 0 <= cell < axis.cells:
        return [(cell % axis.cells, 1.0)]
    is_high = int(cell > 0)
    rule = rules[is_high][:, cell - axis.cells if is_high else -1 - cell]
    return [
        (source, rule[:, k] * weight)
        for k in np.flatnonzero(rule.any(axis=0)).tolist()
        for source, weight in _sources(axis, rules, axis.cells - 1 - k if is_high else k)
    ]
