"""Norms of the difference between two runs, for cases that have no exact solution."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.thin_water import FILM
from ttswe.results.geometry import axis_names, on_sphere, row_weights

NORMS = ("l1", "l2", "linf")
NORMALISED = ("h", "velocity")
MAX_CELLS = 200_000_000  # every cell is read, so this bounds the time that tables take
_BLOCK_CELLS = 4_000_000

Errors = dict[str, dict[str, float | None]]  # by field, then by norm


class NotComparable(Exception):
    """The message says why two runs cannot be compared, for a table's note."""


class Difference(NamedTuple):
    errors: Errors
    normalised: Errors  # Williamson's, on the sphere, with the finer run as the truth


def difference_norms(coarse: Path, fine: Path, fields: tuple[str, ...]) -> Difference:
    """Norms of coarse − fine at the final time, on the coarse grid. Each cell counts by its area.

    Cell averages over nested grids are averaged again exactly, so this adds no error of its own.
    """
    from ttswe.results.dataset import open_run  # slow to import, and most sweeps never get here

    sums: dict[Any, _Sums] = defaultdict(_Sums)
    try:
        with open_run(coarse) as low, open_run(fine) as high:
            for weights, own, other in _blocks(low, high, (*fields, *["depth"] * on_sphere(low))):
                for name in fields:
                    sums[name].add(own[name] - other[name], weights)
                if on_sphere(low):
                    flow, truth = _thickness_and_velocity(own), _thickness_and_velocity(other)
                    for name in truth:
                        sums["gap", name].add(flow[name] - truth[name], weights)
                        sums["size", name].add(truth[name], weights)
    except (InputError, OSError) as error:
        raise NotComparable(f"a solution cannot be read: {error}") from error
    return Difference(
        {name: dict(zip(NORMS, sums[name].norms().tolist(), strict=True)) for name in fields},
        {
            name: dict(zip(NORMS, (sums["gap", name].norms() / size.norms()).tolist(), strict=True))
            for name in NORMALISED
            if (size := sums["size", name]).largest
        },
    )


Block = dict[str, np.ndarray]


def _blocks(
    low: Any, high: Any, names: tuple[str, ...]
) -> Iterator[tuple[np.ndarray, Block, Block]]:
    """Some rows at a time: their weights, the coarse run's fields, and the fine run's on them."""
    x, y = axis_names(low)
    ny, nx = low.sizes[y], low.sizes[x]
    along_y, spare_y = divmod(high.sizes[y], ny)
    along_x, spare_x = divmod(high.sizes[x], nx)
    if spare_x or spare_y:
        raise NotComparable("the next grid is not a whole multiple of this one")
    if high.sizes[x] * high.sizes[y] > MAX_CELLS:
        raise NotComparable(f"runs of over {MAX_CELLS:,} cells are not compared")
    rows = max(1, _BLOCK_CELLS // (high.sizes[x] * along_y))
    weights, shares = row_weights(low), row_weights(high).reshape(ny, along_y, 1, 1)
    shares = shares / shares.mean(axis=1, keepdims=True)
    for start in range(0, ny, rows):
        part = slice(start, start + rows)
        own = low.isel({"time": -1, y: part})
        other = high.isel({"time": -1, y: slice(start * along_y, part.stop * along_y)})
        nested = (
            (name, other[name].to_numpy().reshape(-1, along_y, nx, along_x)) for name in names
        )
        yield (
            weights[part, None],
            {name: own[name].to_numpy() for name in names},
            {name: (cells * shares[part]).mean(axis=(1, 3)) for name, cells in nested},
        )


def _thickness_and_velocity(block: Block) -> Block:
    """The velocity is u + iv, so that its size is its absolute value."""
    if "h" not in block:
        h, velocity = np.maximum(block["depth"] + block["eta"], 0), block["u"] + 1j * block["v"]
    else:
        h = block["h"]
        is_wet = h > FILM
        velocity = (block["hu"] + 1j * block["hv"]) / np.where(is_wet, h, np.inf)
    return {"h": h, "velocity": velocity}


class _Sums:
    def __init__(self) -> None:
        self._area = self._total = self._squares = self.largest = 0.0

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        sizes = np.abs(values)
        self._area += float(weights.sum()) * sizes.shape[1]
        self._total += float((weights * sizes).sum())
        self._squares += float((weights * sizes**2).sum())
        self.largest = float(np.maximum(self.largest, sizes.max()))

    def norms(self) -> np.ndarray:
        return np.array(
            [self._total / self._area, math.sqrt(self._squares / self._area), self.largest]
        )
