"""Choosing the few rows at which a basis is fitted and checked."""

from typing import NamedTuple

import numpy as np

from ttswe.arrays import Array, namespace, on_device_of, to_host
from ttswe.tt.basis import finite

_EVEN_SHARE = 6  # rows spread evenly, to look where the basis has no weight
# A draw is repeated, with more rows, if its fit would amplify the variance of noise by more.
_WORST_GAIN = 10.0


class Sample(NamedTuple):
    """The drawn rows of a basis, and what is needed to fit values there. All is on the host."""

    indices: np.ndarray
    weights: np.ndarray  # ‖weights · v[indices]‖ estimates ‖v‖
    rows: np.ndarray  # basis[indices]
    fit: np.ndarray  # fit @ v[indices] estimates basis.T @ v, exactly if v lies in the basis
    run: int  # how many neighbouring rows stand for each drawn one

    def worst(self, squares: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the `count` rows with the largest `squares`, and weights to stand for all rows."""
        squares, weights = (
            part.reshape(-1, self.run).sum(1) for part in (squares, self.weights**2)
        )
        worst = np.argsort(squares)[-count:]
        coverage = squares.sum() / (squares[worst].sum() or 1.0)
        return self.indices[worst * self.run + self.run // 2], (weights[worst] * coverage) ** 0.5


def importance(basis: Array) -> Array:
    """Return how often each row should be drawn, on average, to fit and check `basis`.

    The leverages sum to the rank, which is the least that a fit needs. The rest is the check:
    a quarter as many again, a few rows where the columns bend, and a few spread evenly.
    """
    size, rank = basis.shape
    leverage = (basis * basis).sum(axis=1)
    return 1.25 * leverage + (0.15 + 2 / rank) * edges(basis) + _EVEN_SHARE / size


def edges(columns: Array) -> Array:
    """Return each row's share of the columns' second differences. Each column adds up to one.

    An edge, such as a step, has no more leverage than the flat parts beside it, yet a
    difference stencil responds only there.
    """
    xp = namespace(columns)
    bends = xp.abs(columns[2:] - 2 * columns[1:-1] + columns[:-2])
    flat = 1e-10 * xp.abs(columns).max() + 1e-300  # so that round-off is not taken for an edge
    middles, shares = (bends / (bends.sum(axis=0) + flat)).sum(axis=1), xp.zeros(len(columns))
    for shift in range(3):
        shares[shift : shift + len(middles)] += middles / 3
    return shares


def draw(basis: Array, shares: Array, random: np.random.Generator, run: int = 1) -> Sample:
    """Draw a stratified sample in which row i appears with probability min(1, shares[i]).

    Each row stands as a `run` of its neighbours, with tapered weights, in which the differences
    of any noise cancel. A row that is likely to be drawn is repeated instead.
    """
    xp, taper = namespace(basis), np.sin(np.pi * (np.arange(run) + 0.5) / run) ** 2
    while True:
        chances = xp.minimum(shares, 1.0)
        ends = xp.cumsum(chances)
        marks = np.arange(random.uniform(0.01, 0.99), float(ends[-1]) - 1e-9)
        indices = xp.searchsorted(ends, on_device_of(basis, marks))
        drawn = chances[indices][:, None]
        if run > 1:
            offsets = (xp.arange(run) - run // 2) * (drawn * run < 0.5)
            indices = xp.clip(indices[:, None] + offsets, 0, len(basis) - 1).ravel()
            drawn = (drawn * on_device_of(basis, taper.sum() / taper)).reshape(-1, 1)
        parts = basis[indices], drawn, indices[:, None].astype(float)
        picked = finite(to_host(xp.concatenate(parts, axis=1)))  # one transfer for all three
        rows, weights = picked[:, :-2], picked[:, -2] ** -0.5
        weighted = rows * weights[:, None]
        # The Gram matrix is near the identity, so the normal equations lose no digits.
        squares, directions = np.linalg.eigh(weighted.T @ weighted)
        if squares[0] * _WORST_GAIN > 1:
            fit = (directions / squares) @ (directions.T @ (weighted.T * weights))
            return Sample(picked[:, -1].astype(int), weights, rows, fit, run)
        shares = shares * 1.15


def fit_cores(values: np.ndarray, rows: Sample, columns: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Fit cores to the values at the sampled crossings. Return them and the weighted misfit."""
    cores = rows.fit @ values @ columns.fit.T
    misfit = values - rows.rows @ cores @ columns.rows.T
    return cores, misfit * rows.weights[:, None] * columns.weights
