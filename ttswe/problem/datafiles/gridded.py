"""A field that is given at the points of a grid."""

from typing import Any

import numpy as np

from ttswe.problem.language.expressions import Opaque
from ttswe.problem.language.symbols import Symbol, call

Faces = tuple[tuple[float, float, int], ...]  # the first, the last and the cells, along x and y

_FINER = 0.99  # of a cell. Data at the grid's own spacing differ from it by their rounding
_SAME = 1e-6  # of a cell: how far a run's own centres may have moved on their way through a file
_FLAT = 0.45  # of a cell, each way from its centre: beyond its outermost quadrature points


class GriddedField:
    """Bilinear between points and constant beyond them, so no rank above the data's own.

    `means` are those of the cells round the points. On just those cells they are kept exactly.
    """

    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        values: np.ndarray,
        spherical: bool = False,
        means: np.ndarray | None = None,
    ) -> None:
        self._means = means
        self.spherical = spherical  # whether x and y are longitude and latitude
        self.x, self.y, self.values = x, y, values  # values[x, y]
        self._opaque = Opaque(self, values)
        self._by_array_type: dict[type, list[Any]] = {}  # so that a GPU gets its copy once
        self._original = self  # as it was read, so that nothing is averaged twice
        self._averaged: tuple[Faces, GriddedField] | None = None  # several functions may share it

    def __call__(self, x: Any, y: Any) -> Any:
        if isinstance(x, Symbol):
            return call(self._opaque, x, y)
        if type(x) not in self._by_array_type:
            like = x if hasattr(x, "__array_function__") else None
            parts = self.x, self.y, self.values
            self._by_array_type[type(x)] = [np.asarray(part, like=like) for part in parts]
        xs, ys, values = self._by_array_type[type(x)]
        (i, along_x), (j, along_y) = _bracket(xs, x), _bracket(ys, y)
        south, north = (_between(values[i, row], values[i + 1, row], along_x) for row in (j, j + 1))
        return _between(south, north, along_y)

    def on_cells(self, faces: Faces) -> "GriddedField":
        """Averaged over the cells, along each axis on which it is finer than they are."""
        original = self._original
        if not original._averaged or original._averaged[0] != faces:
            original._averaged = (
                faces,
                original._flat_in_own_cells(faces) or original._means_of(faces),
            )
            original._averaged[1]._original = original
        return original._averaged[1]

    def _flat_in_own_cells(self, faces: Faces) -> "GriddedField | None":
        """Return the field that is flat in each cell, if the points are these cells' centres."""
        if self._means is None:
            return None
        points, values = [self.x, self.y], self._means
        for axis, (low, high, cells) in enumerate(faces):
            width = (high - low) / cells
            index = (points[axis] - low) / width - 0.5
            if cells == 1 and not np.ptp(values, axis).any():  # the file gives its two faces
                continue
            if np.abs(index - round(index[0]) - np.arange(index.size)).max() > _SAME:
                return None
            points[axis] = (points[axis][:, None] + np.array([-_FLAT, _FLAT]) * width).ravel()
            values = values.repeat(2, axis)
        return GriddedField(points[0], points[1], values, self.spherical)

    def _means_of(self, faces: Faces) -> "GriddedField":
        points = [self.x, self.y]
        edges = [
            np.linspace(low, high, cells + 1)
            if np.diff(along).min() < _FINER * (high - low) / cells
            else None
            for along, (low, high, cells) in zip(points, faces, strict=True)
        ]
        if all(along is None for along in edges):
            return self
        from ttswe.problem.datafiles.averaging import averaged  # SciPy is slow to import

        (x, y), values = averaged(points, self.values, edges, self.spherical)
        return GriddedField(x, y, values, self.spherical)


def interpolated(
    xs: np.ndarray, ys: np.ndarray, values: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Return the bilinear interpolant, with NaN only where a missing value has some weight."""
    (i, along_x), (j, along_y) = _bracket(xs, x), _bracket(ys, y)
    south, north = (_present(values[i, row], values[i + 1, row], along_x) for row in (j, j + 1))
    return _present(south, north, along_y)


def _present(first: np.ndarray, second: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    inner = np.where(fraction > 1 - _SAME, second, _between(first, second, fraction))
    return np.where(fraction < _SAME, first, inner)


def _bracket(points: np.ndarray, position: Any) -> tuple[np.ndarray, np.ndarray]:
    """The index of the point before each position, and the fraction of the way to the next."""
    position = np.minimum(np.maximum(position, points[0]), points[-1])
    index = np.minimum(np.searchsorted(points, position, side="right"), len(points) - 1) - 1
    return index, (position - points[index]) / (points[index + 1] - points[index])


def _between(first: np.ndarray, second: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    return first + fraction * (second - first)
