"""Several matrices that share their two bases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttswe.arrays import Array, Indices, namespace, on_device_of, side_by_side, to_host
from ttswe.tt.basis import triangular_factor
from ttswe.tt.train import Train


@dataclass(frozen=True, eq=False)
class Stack:
    """The matrices left @ core @ right.T, one for each of `cores`, which are on the host."""

    left: Array  # (rows, r)
    cores: np.ndarray  # (count, r, s)
    right: Array  # (columns, s)

    @classmethod
    def of(cls, trains: Sequence[Train]) -> "Stack":
        joined = sum(trains[1:], trains[0])
        owners = np.repeat(np.arange(len(trains)), [train.rank for train in trains])
        cores = np.array([np.diag(owners == index) for index in range(len(trains))], dtype=float)
        return cls(joined.left, cores, joined.right)

    def trains(self) -> list[Train]:
        return [Train(self.left @ core, self.right) for core in on_device_of(self.left, self.cores)]

    def at(self, rows: Indices, columns: Indices) -> Array:
        return expand(self.left[rows], self.cores, self.right[columns])

    def cropped(self, rows: Indices, columns: Indices) -> "Stack":
        return Stack(self.left[rows], self.cores, self.right[columns])

    def transposed(self) -> "Stack":
        return Stack(self.right, self.cores.swapaxes(1, 2), self.left)

    def weighted_columns(self, axis: int) -> Array:
        """Return columns along `axis` with the span and the singular values of all the matrices."""
        turned = self.transposed() if axis else self
        cores = turned.cores @ triangular_factor(turned.right).T
        return turned.left @ on_device_of(turned.left, side_by_side(cores))

    def moved(self, xp: Any) -> "Stack":
        """Return this stack with its bases in the namespace `xp`."""
        if namespace(self.left) is xp:
            return self
        return Stack(xp.asarray(to_host(self.left)), self.cores, xp.asarray(to_host(self.right)))

    def cores_in(self, left: Array, right: Array) -> np.ndarray:
        """Return the cores of this stack's projection on other, orthonormal bases."""
        return to_host(left.T @ self.left) @ self.cores @ to_host(self.right.T @ right)


def expand(left: Array, cores: np.ndarray, right: Array) -> Array:
    """Return left @ core @ right.T for each core. Either factor may differ from core to core."""
    cores, right = on_device_of(left, cores), right.swapaxes(-1, -2)
    if left.shape[-2] <= right.shape[-1]:
        return (left @ cores) @ right
    return left @ (cores @ right)
