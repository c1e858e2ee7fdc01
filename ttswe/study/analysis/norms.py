"""Norms of the difference between two runs, for cases that have no exact solution."""

import math
from pathlib import Path

import numpy as np

from ttswe.errors import InputError

NORMS = ("l1", "l2", "linf")
MAX_CELLS = 200_000_000  # every cell is read, so this bounds the time that tables take
_BLOCK_CELLS = 4_000_000

Errors = dict[str, dict[str, float | None]]  # by field, then by norm


class NotComparable(Exception):
    """The message says why two runs cannot be compared, for a table's note."""


def difference_norms(coarse: Path, fine: Path, fields: tuple[str, ...]) -> Errors:
    """Norms of coarse − fine at the final time, on the coarse grid.

    Cell averages over nested grids are averaged again exactly, so this adds no error of its own.
    """
    from ttswe.results.dataset import open_run  # slow to import, and most sweeps never get here

    try:
        with open_run(coarse) as low, open_run(fine) as high:
            ny, nx = low.sizes["y"], low.sizes["x"]
            along_y, spare_y = divmod(high.sizes["y"], ny)
            along_x, spare_x = divmod(high.sizes["x"], nx)
            if spare_x or spare_y:
                raise NotComparable("the next grid is not a whole multiple of this one")
            if high.sizes["x"] * high.sizes["y"] > MAX_CELLS:
                raise NotComparable(f"runs of over {MAX_CELLS:,} cells are not compared")
            rows = max(1, _BLOCK_CELLS // (high.sizes["x"] * along_y))

            norms: Errors = {}
            for name in fields:
                total = squares = largest = 0.0
                for start in range(0, ny, rows):
                    block = high[name][-1, start * along_y : (start + rows) * along_y].to_numpy()
                    averaged = block.reshape(-1, along_y, nx, along_x).mean(axis=(1, 3))
                    gap = np.abs(low[name][-1, start : start + rows].to_numpy() - averaged)
                    total += float(gap.sum())
                    squares += float(np.square(gap).sum())
                    largest = float(np.maximum(largest, gap.max()))
                cells = nx * ny
                norms[name] = {
                    "l1": total / cells,
                    "l2": math.sqrt(squares / cells),
                    "linf": largest,
                }
            return norms
    except (InputError, OSError) as error:
        raise NotComparable(f"a solution cannot be read: {error}") from error
