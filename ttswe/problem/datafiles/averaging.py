"""Data that are finer than the grid, replaced by what the grid can hold of them.

Each cell takes the exact mean of the data's bilinear interpolant. A quartic through five such
means then gives values at the cell's faces and Gauss points, which is where the solver looks.
They are kept within the range of the data under the cell, so a cliff does not ring.
On the sphere the means are by area, and a full circle of longitude has no ends.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from ttswe.arrays import row_blocks
from ttswe.numerics.area_means import weights_at
from ttswe.numerics.axis import Axis, cosine
from ttswe.numerics.stencils import GAUSS

_STENCIL = 5  # cells
_BLOCK = 2**16  # cells at a time, to keep the temporaries small
_OFFSETS = np.array([-0.5, *GAUSS[5][0], 0.5])  # from a cell's centre, in cells

# Where each cell's stencil starts, and the weights (cell, offset, stencil) on the means in it.
_Quartics = tuple[np.ndarray, np.ndarray]


def averaged(
    points: list[np.ndarray],
    values: np.ndarray,
    faces: list[np.ndarray | None],
    spherical: bool = False,
) -> tuple[list[np.ndarray], np.ndarray]:
    """New points along each axis, and the values there. An axis with no `faces` stays as it is."""
    axes = {axis: edges for axis, edges in enumerate(faces) if edges is not None}
    low = high = values
    for axis, edges in axes.items():
        values = _along(axis, _mean_weights(points[axis], edges, spherical and axis == 1), values)
        low = _extreme(np.minimum, low, axis, points[axis], edges)
        high = _extreme(np.maximum, high, axis, points[axis], edges)
    if spherical and 0 in axes and axes[0][0] + 360 == axes[0][-1]:
        lon, more = axes[0], _STENCIL // 2 + 1
        axes[0] = lon[0] + (lon[1] - lon[0]) * np.arange(-more, len(lon) + more)
        around = np.arange(-more, len(values) + more) % len(values)
        values, low, high = values[around], low[around], high[around]
    points = list(points)
    for axis, edges in axes.items():
        values = _refined(axis, _quartics(edges, spherical and axis == 1), values, low, high)
        if axis < max(axes):  # for the pass along y
            low, high = _bounds(low, np.minimum), _bounds(high, np.maximum)
        inner = edges[:-1, None] + np.diff(edges)[:, None] * (_OFFSETS[:-1] + 0.5)
        points[axis] = np.append(inner, edges[-1])
    return points, np.ascontiguousarray(values)


def _along(axis: int, weights: Any, values: np.ndarray) -> np.ndarray:
    return (weights @ values.T).T if axis else weights @ values


def _mean_weights(points: np.ndarray, faces: np.ndarray, by_area: bool) -> Any:
    """(cells, points). The midpoint rule is exact between one point or face and the next."""
    cuts = np.union1d(faces, points[(faces[0] < points) & (points < faces[-1])])
    middles = (cuts[:-1] + cuts[1:]) / 2
    cell = np.minimum(faces.searchsorted(cuts[:-1], side="right"), len(faces) - 1) - 1
    share = np.diff(cuts) / np.diff(faces)[cell]
    if by_area:  # the rule then takes each piece's centroid
        nodes, parts = map(np.array, GAUSS[5])
        within = middles[:, None] + np.diff(cuts)[:, None] * nodes
        areas = cosine(within) * parts + np.finfo(float).tiny
        middles, share = np.average(within, axis=1, weights=areas), share * areas.sum(axis=1)
        share /= np.bincount(cell, share)[cell]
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


def _refined(
    axis: int, quartics: _Quartics, means: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    lines = [np.moveaxis(part, axis, 0) for part in (means, low, high)]
    cells, count = lines[0].shape
    blocks = [
        _within_cells(quartics, *(part[:, block] for part in lines))
        for block in row_blocks(count, cells, _BLOCK)
    ]
    return np.moveaxis(np.concatenate(blocks, axis=1), 0, axis)


def _quartics(faces: np.ndarray, by_area: bool) -> _Quartics:
    count = len(faces) - 1
    own, width = np.arange(count), min(_STENCIL, count)
    start = np.clip(own - width // 2, 0, count - width)
    if not by_area:
        return start, np.array([_point_weights(width, k) for k in range(width)])[own - start]
    lat, cells = Axis(faces[0], faces[-1], count, "open", "open"), start[:, None] + np.arange(width)
    return start, np.stack([weights_at(lat, cells, own + 0.5 + at) for at in _OFFSETS], axis=1)


def _within_cells(
    quartics: _Quartics, means: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The values at each face and Gauss point along the first axis, in order."""
    start, weights = quartics
    width = weights.shape[2]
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
