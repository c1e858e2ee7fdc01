"""Orthonormal bases: tall matrices (size, rank)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ttswe.arrays import EPSILON, Array, namespace, norm, on_device_of, to_host

# A Gram matrix resolves singular values down to √ε of the largest, which is 1e-8. Those above
# this share of it still have six digits, so one more pass makes their directions orthonormal.
_GRAM_RANGE = 1e-5
_UNDERFLOW = 1e-140  # the squares of smaller weights lose their digits


def constant_basis(size: int, xp: Any = np) -> Array:
    return xp.full((size, 1), size**-0.5)


def outside(basis: Array, columns: Array) -> Array:
    """Return what is left of `columns` after their projection on `basis` is taken away."""
    return columns - basis @ (basis.T @ columns)


def extend(basis: Array, columns: Array, threshold: float, max_rank: int | None = None) -> Array:
    """Append to `basis` each direction of `columns` outside it that weighs over `threshold`.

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
    """Extend `basis`, even if no single direction of `columns` weighs more than `threshold`.

    In that case it takes the largest directions, until the norm of the rest is below `threshold`.
    """
    richer = extend(basis, columns, threshold, max_rank)
    if richer is not basis:
        return richer
    weights, _ = _principal_directions(outside(basis, columns))
    count = kept_count(weights, threshold)
    # The new threshold lies just below the last direction that is wanted.
    return extend(basis, columns, 0.99 * weights[count - 1], max_rank) if count else basis


def spanning(
    factors: Sequence[Array], tolerance: float = 16 * EPSILON, first: Array = None
) -> Array:
    """Return a basis for every column of `factors`. It starts with `first`, or the constant."""
    xp = namespace(factors[0])
    columns = xp.concatenate(factors, axis=1)
    lengths = xp.sqrt((columns * columns).sum(axis=0))
    start = constant_basis(len(columns), xp) if first is None else first / norm(first)
    return extend(start, columns / (lengths + 1e-300), tolerance)


def triangular_factor(columns: Array) -> np.ndarray:
    """Return a small R, on the host, with ‖R z‖ = ‖columns z‖ for every z."""
    return finite(to_host(namespace(columns).linalg.qr(columns, mode="r")))


def kept_count(singular_values: np.ndarray, error: float) -> int:
    """Count the leading values that must stay for the rest to have a norm of at most `error`."""
    tails = np.hypot.accumulate(singular_values[::-1])
    return int(np.sum(tails > error))


def finite(small: np.ndarray) -> np.ndarray:
    """Return `small`, or raise if it holds NaN or infinity.

    CuPy's factorisations pass those on, where NumPy's may raise.
    """
    if not np.isfinite(small).all():
        raise FloatingPointError("values are no longer finite")
    return small


def _principal_directions(columns: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the singular values of `columns`, largest first, and its right singular vectors."""
    squares, directions = np.linalg.eigh(finite(to_host(columns.T @ columns)))
    return np.sqrt(np.maximum(squares[::-1], 0.0)), directions[:, ::-1]
