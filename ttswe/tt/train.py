"""One matrix as a tensor train of two cores."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ttswe.arrays import Array, Indices, namespace, on_device_of, to_host
from ttswe.tt.basis import finite, kept_count, triangular_factor


@dataclass(frozen=True, eq=False)
class Train:
    """The matrix left @ right.T, with cores (rows, rank) and (columns, rank)."""

    left: Array
    right: Array

    @classmethod
    def constant(cls, value: float, shape: tuple[int, int], xp: Any = np) -> "Train":
        return cls(xp.full((shape[0], 1), float(value)), xp.ones((shape[1], 1)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    @property
    def rank(self) -> int:
        return self.left.shape[1]

    def transposed(self) -> "Train":
        return Train(self.right, self.left)

    def at(self, rows: Indices, columns: Indices) -> Array:
        return self.left[rows] @ self.right[columns].T

    def mean(self) -> float:
        return float(self.left.mean(axis=0) @ self.right.mean(axis=0))

    def norm(self) -> float:
        """Return the Frobenius norm, accurate even where the terms cancel."""
        small = triangular_factor(self.left) @ triangular_factor(self.right).T
        return float(np.hypot.reduce(small.ravel()))

    def rounded(self, tolerance: float, max_rank: int | None = None) -> "Train":
        """Return the train of least rank, at least one, within `tolerance` × norm of this one."""
        qr = namespace(self.left).linalg.qr
        (left, left_small), (right, right_small) = qr(self.left), qr(self.right)
        u, weights, vt = np.linalg.svd(finite(to_host(left_small @ right_small.T)))
        rank = max(1, kept_count(weights, tolerance * np.hypot.reduce(weights)))
        rank = min(rank, max_rank or rank)
        return Train(
            left @ on_device_of(left, u[:, :rank] * weights[:rank]),
            right @ on_device_of(right, vt[:rank].T),
        )

    def __add__(self, other: "Train | float") -> "Train":
        xp = namespace(self.left)
        if not isinstance(other, Train):
            other = Train.constant(other, self.shape, xp)
        return Train(
            xp.concatenate([self.left, other.left], axis=1),
            xp.concatenate([self.right, other.right], axis=1),
        )

    def __mul__(self, other: "Train | float") -> "Train":
        """Multiply entry by entry. The rank of the product is the product of the ranks."""
        if not isinstance(other, Train):
            return Train(self.left * other, self.right)
        return Train(_row_products(self.left, other.left), _row_products(self.right, other.right))

    def __sub__(self, other: "Train | float") -> "Train":
        return self + other * -1.0

    def __neg__(self) -> "Train":
        return self * -1.0

    __radd__ = __add__
    __rmul__ = __mul__


def _row_products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
