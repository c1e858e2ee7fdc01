"""Host and device arrays. Tall matrices stay where they are; tiny ones go to the host."""

import sys
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # a NumPy or a CuPy array
Indices: TypeAlias = Any  # a slice, or an integer array on the same side as what it indexes

ALL = slice(None)
EPSILON = float(np.finfo(float).eps)


def namespace(array: Array) -> Any:
    """The module that `array` belongs to."""
    return np if isinstance(array, np.ndarray | np.generic) else sys.modules["cupy"]


def to_host(array: Array) -> np.ndarray:
    return array if namespace(array) is np else array.get()


def on_device_of(array: Array, small: np.ndarray) -> Array:
    """Return the host array `small` on the host or the GPU, wherever `array` is."""
    return namespace(array).asarray(small)


def norm(array: Array) -> float:
    """The Frobenius norm."""
    flat = array.ravel()
    return float(flat.dot(flat)) ** 0.5


def side_by_side(matrices: Array) -> Array:
    """(count, rows, columns) as one matrix (rows, count × columns)."""
    count, rows, columns = matrices.shape
    return matrices.transpose(1, 0, 2).reshape(rows, count * columns)


def row_blocks(rows: int, columns: int, cells: int = 2**18) -> Iterator[slice]:
    """Even runs of rows with about `cells` entries each."""
    count = min(rows, -(-rows * columns // cells))
    for block in range(count):
        yield slice(block * rows // count, (block + 1) * rows // count)


def lattice(size: int, most: int, xp: Any = np) -> Array:
    """Every index below `size`, or `most` of them evenly spread."""
    count = min(size, most)
    return (2 * xp.arange(count) + 1) * size // (2 * count)
