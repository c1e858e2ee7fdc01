"""Moves a full grid to and from an engine's side in blocks of rows.

In one piece, either way takes a second copy on the GPU. CuPy's pool then cuts small arrays out of
that copy's place, and can neither reuse it for a large one nor give it back.
"""

from collections.abc import Callable

import numpy as np

from ttswe.arrays import ALL, Array, Indices, namespace, row_blocks, to_host

_BLOCK_CELLS = 2**20


def fill(
    target: Array, source: Callable[[Indices, Indices], Array], block_cells: int | None = None
) -> None:
    """Set `target`, on (field, x, y), to `source(rows, columns)`. Each may be on either side."""
    xp = namespace(target)
    _, nx, ny = target.shape
    for rows in row_blocks(nx, ny, block_cells or _BLOCK_CELLS):
        block = source(rows, ALL)
        target[:, rows] = block if namespace(block) is xp else xp.asarray(to_host(block))


def host_copy(values: Array) -> np.ndarray:
    copy = np.empty(values.shape)
    fill(copy, lambda rows, columns: values[:, rows, columns])
    return copy
