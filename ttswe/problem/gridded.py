"""A field that is given at the points of a grid."""

from typing import Any

import numpy as np

from ttswe.problem.expressions import Opaque
from ttswe.problem.symbols import Symbol, call


class GriddedField:
    """Bilinear between points and constant beyond them, so no rank above the data's own."""

    def __init__(self, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
        self.x, self.y, self.values = x, y, values  # values[x, y]
        self._opaque = Opaque(self, values)
        self._by_array_type: dict[type, list[Any]] = {}  # so that a GPU gets its copy once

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


def _bracket(points: np.ndarray, position: Any) -> tuple[np.ndarray, np.ndarray]:
    """The index of the point before each position, and the fraction of the way to the next."""
    position = np.minimum(np.maximum(position, points[0]), points[-1])
    index = np.minimum(np.searchsorted(points, position, side="right"), len(points) - 1) - 1
    return index, (position - points[index]) / (points[index + 1] - points[index])


def _between(first: np.ndarray, second: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    return first + fraction * (second - first)
