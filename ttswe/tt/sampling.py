"""Choosing the few rows at which a basis is fitted and checked."""

from typing import NamedTuple

import numpy as np

from ttswe.tt.arrays import Array, beside, namespace, to_host
from ttswe.tt.basis import finite

import os
P=lambda k,d: float(os.environ.get(k,d))
_EVEN_SHARE = P("EVEN",6)  # rows spread evenly, to look where the basis has no weight
_WORST_GAIN = 10.0  # of noise, through the fit


class Sample(NamedTuple):
    """Rows of a basis, on the host."""

    indices: np.ndarray
    weights: np.ndarray  # ‖weights · v[indices]‖ estimates ‖v‖
    rows: np.ndarray  # basis[indices]
    fit: np.ndarray  # fit @ v[indices] estimates basis.T @ v, exactly if v lies in the basis


def importance(basis: Array) -> Array:
    """How many samples each row deserves: twice its leverage, a share for edges, an even share.

    An edge, such as a step, has no more leverage than the flat parts beside it, yet a
    difference stencil responds only there.
    """
    xp = namespace(basis)
    size, rank = basis.shape
    shares = P("LEV",1.25) * (basis * basis).sum(axis=1) + _EVEN_SHARE / size
    bends = xp.abs(basis[2:] - 2 * basis[1:-1] + basis[:-2])
    edges = (bends / (bends.sum(axis=0) + 1e-10)).sum(axis=1) * (P("EDGE",.15) + 2 / rank)
    for shift in range(3):
        shares[shift : shift + len(edges)] += edges / 3
    return shares


def draw(basis: Array, shares: Array, random: np.random.Generator) -> Sample:
    """A stratified sample in which row i appears with probability min(1, shares[i])."""
    xp = namespace(basis)
    while True:
        chances = xp.minimum(shares, 1.0)
        ends = xp.cumsum(chances)
        marks = np.arange(random.uniform(0.01, 0.99), float(ends[-1]) - 1e-9)
        indices = xp.searchsorted(ends, beside(basis, marks))
        parts = basis[indices], chances[indices][:, None], indices[:, None].astype(float)
        picked = finite(to_host(xp.concatenate(parts, axis=1)))  # one transfer for all three
        rows, weights = picked[:, :-2], picked[:, -2] ** -0.5
        weighted = rows * weights[:, None]
        # The Gram matrix is near the identity, so the normal equations lose no digits.
        squares, directions = np.linalg.eigh(weighted.T @ weighted)
        if squares[0] * _WORST_GAIN > 1:
            fit = (directions / squares) @ (directions.T @ (weighted.T * weights))
            return Sample(picked[:, -1].astype(int), weights, rows, fit)
        shares = shares * 1.15
        if os.environ.get("V"): print("redraw",rows.shape,squares[0])


def fit_cores(values: np.ndarray, rows: Sample, columns: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares cores for values at the sampled crossings, and the weighted misfit there."""
    cores = rows.fit @ values @ columns.fit.T
    misfit = values - rows.rows @ cores @ columns.rows.T
    return cores, misfit * rows.weights[:, None] * columns.weights
