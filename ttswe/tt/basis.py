"""Orthonormal bases: tall matrices (size, rank)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ttswe.arrays import EPSILON, Array, namespace, norm, on_device_of, to_host

# A Gram matrix resolves singular values down to about √ε of the largest. We trust fewer.
_GRAM_RANGE = 1e-5
_UNDERFLOW = 1e-140  # the squares of smaller weights lose their digits


def constant_basis(size: int, xp: Any = np) -> Array:
    return xp.full((size, 1), size**-0.5)


def outside(basis: Array, columns: Array) -> Array:
    """What is left of `columns` after projection on `basis`."""
    return columns - basis @ (basis.T @ columns)


def extend(basis: Array, columns: Array, threshold: float, max_rank: int | None = None) -> Array:
    """`basis`, then each direction of `columns` outside it that weighs more than `threshold`.

    Directions come from the Gram matrix of the remainder, a few decades at a time. That keeps
    every digit, and needs only products of tall matrices, which stay on the device.
    """
    size = len(basis)
    limit = min(size, max_rank or size)
    threshold = max(threshold, EPSILON * norm(columns), _UNDERFLOW)
    remainder = outside(basis, columns)
    while basis.shape[1] < limit and remainder.shape[1]:
        remainder = outside(basis, remainder)
        weights, directions = _principal_directions(remainder)
        resolved = _GRAM_RANGE * weights[0]
        count = min(int(np.sum(weights > max(threshold, resolved))), limit - basis.shape[1])
        if count == 0:
            break
        new = outside(
            basis, remainder @ on_device_of(basis, directions[:, :count] / weights[:count])
        )
        weights, directions = _principal_directions(new)
        polished = new @ on_device_of(basis, directions / weights @ directions.T)
        basis = namespace(basis).concatenate([basis, polished], axis=1)
        if resolved <= threshold:
            break
        remainder = outside(basis, remainder)
    return basis


def enrich(basis: Array, columns: Array, threshold: float, max_rank: int | None = None) -> Array:
    """Like `extend`, but if only many small directions add up to `threshold`, takes enough."""
    richer = extend(basis, columns, threshold, max_rank)
    if richer is not basis:
        return richer
    weights, _ = _principal_directions(outside(basis, columns))
    count = kept_count(weights, threshold)
    return extend(basis, columns, 0.99 * weights[count - 1], max_rank) if count else basis


def spanning(
    factors: Sequence[Array], tolerance: float = 16 * EPSILON, first: Array = None
) -> Array:
    """A basis that holds every column of `factors`. It starts with `first`, or the constant."""
    xp = namespace(factors[0])
    columns = xp.concatenate(factors, axis=1)
    lengths = xp.sqrt((columns * columns).sum(axis=0))
    start = constant_basis(len(columns), xp) if first is None else first / norm(first)
    return extend(start, columns / (lengths + 1e-300), tolerance)


def triangular_factor(columns: Array) -> np.ndarray:
    """A small R, on the host, with ‖R z‖ = ‖columns z‖ for every z."""
    return finite(to_host(namespace(columns).linalg.qr(columns, mode="r")))


def kept_count(singular_values: np.ndarray, error: float) -> int:
    """How many leading values must stay for the rest to have a norm of at most `error`."""
    tails = np.hypot.accumulate(singular_values[::-1])
    return int(np.sum(tails > error))


def finite(small: np.ndarray) -> np.ndarray:
    """Refuse NaN here, since CuPy's factorisations pass it on where NumPy's may raise."""
    if not np.isfinite(small).all():
        raise FloatingPointError("values are no longer finite")
    return small


def _principal_directions(columns: Array) -> tuple[np.ndarray, np.ndarray]:
    """The singular values of `columns`, largest first, and its right singular vectors."""
    squares, directions = np.linalg.eigh(finite(to_host(columns.T @ columns)))
    return np.sqrt(np.maximum(squares[::-1], 0.0)), directions[:, ::-1]
