"""Data that are finer than the grid, replaced by what the grid can hold of them.

Each cell takes the exact mean of the data's bilinear interpolant. A quartic through five such
means then gives values at the cell's faces and Gauss points, which is where the solver looks.
They are kept within the range of the data under the cell, so a cliff does not ring.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from ttswe.numerics.stencils import GAUSS
from ttswe.tt.arrays import row_blocks

_STENCIL = 5  # cells
_BLOCK = 2**16  # cells at a time, to keep the temporaries small
_OFFSETS = np.array([-0.5, *GAUSS[5][0], 0.5])  # from a cell's centre, in cells


def averaged(
    points: list[np.ndarray], values: np.ndarray, faces: list[np.ndarray | None]
) -> tuple[list[np.ndarray], np.ndarray]:
    """New points along each axis, and the values there. An axis with no `faces` stays as it is."""
    axes = {axis: edges for axis, edges in enumerate(faces) if edges is not None}
    low = high = values
    for axis, edges in axes.items():
        values = _along(axis, _mean_weights(points[axis], edges), values)
        low = _extreme(np.minimum, low, axis, points[axis], edges)
        high = _extreme(np.maximum, high, axis, points[axis], edges)
    points = list(points)
    for axis, edges in axes.items():
        values = _refined(axis, values, low, high)
        if axis < max(axes):  # for the pass along y
            low, high = _bounds(low, np.minimum), _bounds(high, np.maximum)
        inner = edges[:-1, None] + np.diff(edges)[:, None] * (_OFFSETS[:-1] + 0.5)
        points[axis] = np.append(inner, edges[-1])
    return points, np.ascontiguousarray(values)


def _along(axis: int, weights: Any, values: np.ndarray) -> np.ndarray:
    return (weights @ values.T).T if axis else weights @ values


def _mean_weights(points: np.ndarray, faces: np.ndarray) -> Any:
    """(cells, points). The midpoint rule is exact between one point or face and the next."""
    cuts = np.union1d(faces, points[(faces[0] < points) & (points < faces[-1])])
    middles = (cuts[:-1] + cuts[1:]) / 2
    cell = np.minimum(faces.searchsorted(cuts[:-1], side="right"), len(faces) - 1) - 1
    share = np.diff(cuts) / np.diff(faces)[cell]
    position = np.interp(middles, points, np.arange(len(points)))
    before = np.minimum(position.astype(int), len(points) - 2)
    weights = np.concatenate([share * (before + 1 - position), share * (position - before)])
    entries = np.tile(cell, 2), np.concatenate([before, before + 1])
    return sparse.csr_array((weights, entries), shape=(len(faces) - 1, len(points)))


def _extreme(
    pick: np.ufunc, values: np.ndarray, axis: int, points: np.ndarray, faces: np.ndarray
) -> np.ndarray:
    """The least or the greatest of the values that each cell's interpolant uses."""
    position = np.interp(faces, points, np.arange(len(points))).round(9)
    first, last = np.floor(position[:-1]).astype(int), np.ceil(position[1:]).astype(int)
    result = values.take(first, axis)
    for step in range(1, int((last - first).max()) + 1):
        pick(result, values.take(np.minimum(first + step, last), axis), out=result)
    return result


def _refined(axis: int, means: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    lines = [np.moveaxis(part, axis, 0) for part in (means, low, high)]
    cells, count = lines[0].shape
    blocks = [
        _within_cells(*(part[:, block] for part in lines))
        for block in row_blocks(count, cells, _BLOCK)
    ]
    return np.moveaxis(np.concatenate(blocks, axis=1), 0, axis)


def _within_cells(means: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The values at each face and Gauss point along the first axis, in order."""
    count = len(means)
    width = min(_STENCIL, count)
    start = np.clip(np.arange(count) - width // 2, 0, count - width)
    weights = np.array([_point_weights(width, k) for k in range(width)])[np.arange(count) - start]
    # As departures from the mean, which are exactly zero where the data are flat.
    change = sum(weights[:, :, k, None] * (means[start + k] - means)[:, None] for k in range(width))
    assert isinstance(change, np.ndarray)
    # Shrinking a cell's departures by one factor keeps its mean.
    inner = change[:, 1:-1]
    room = np.where(inner > 0, (high - means)[:, None], (means - low)[:, None]).clip(min=0)
    factor = np.divide(room, np.abs(inner), out=np.ones_like(room), where=np.abs(inner) > room)
    inner *= factor.min(axis=1, keepdims=True)
    values = means[:, None] + change
    values = _laid_out(values[:, 0], values[:, 1:-1], values[:, -1], lambda a, b: (a + b) / 2)
    return values.clip(_bounds(low, np.minimum), _bounds(high, np.maximum))


def _bounds(of_cells: np.ndarray, pick: np.ufunc) -> np.ndarray:
    return _laid_out(of_cells, of_cells[:, None], of_cells, pick)


def _laid_out(first: np.ndarray, inner: np.ndarray, last: np.ndarray, join: Any) -> np.ndarray:
    """Each cell's first face and Gauss points in turn. `join` settles a face that two share."""
    result = np.empty((4 * len(first) + 1, first.shape[1]))
    result[0], result[4:-1:4], result[-1] = first[0], join(last[:-1], first[1:]), last[-1]
    result[:-1].reshape(len(first), 4, -1)[:, 1:] = inner
    return result


@cache
def _point_weights(width: int, cell: int) -> np.ndarray:
    """(offsets, width): from the means of a row of cells to the values in one of them."""
    powers = np.arange(width)
    edges = np.arange(width + 1)[:, None] - cell - 0.5
    means_of_powers = np.diff(edges ** (powers + 1), axis=0) / (powers + 1)
    return _OFFSETS[:, None] ** powers @ np.linalg.inv(means_of_powers)
