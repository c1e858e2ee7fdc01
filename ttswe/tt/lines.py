"""Operations on columns whose rows are evenly spaced along a line, which may be periodic."""

import numpy as np

from ttswe.arrays import Array, namespace, on_device_of, to_host
from ttswe.tt.basis import finite, outside, triangular_factor


def smoothed(columns: Array, error: float, periodic: bool, like: Array | None = None) -> Array:
    """Filter the shortest waves out of `columns`.

    The cut-off is the wavenumber above which `like` has a norm of at most `error`. By default,
    `like` is `columns` itself.
    """
    xp, size = namespace(columns), len(columns)
    length = size if periodic else 2 * size

    def spectrum(part: Array) -> Array:
        return xp.fft.rfft(part if periodic else xp.concatenate([part, part[::-1]]), axis=0)

    waves = spectrum(columns)
    powers = (xp.abs(waves if like is None else spectrum(like)) ** 2).sum(axis=1)
    needed = float((xp.cumsum(powers[::-1]) * (2 * size / length**2) > error**2).sum())
    # A sharp cut-off would ring along the whole line, so the gain falls to zero over 40% more.
    beyond = xp.clip(xp.arange(len(waves)) * (2.5 / (needed + 1)) - 2.5, 0.0, 1.0)
    gains = 1 - beyond * beyond * (3 - 2 * beyond)
    return xp.fft.irfft(waves * gains[:, None], length, axis=0)[:size]


def steepest_wave(basis: Array) -> float:
    """Return the highest wavenumber that a periodic `basis` holds, in radians per row."""
    rises = basis - namespace(basis).concatenate([basis[-1:], basis[:-1]])
    return float(np.linalg.eigvalsh(finite(to_host(rises.T @ rises)))[-1].clip(0)) ** 0.5


def translates(basis: Array, columns: Array, threshold: float, room: int, periodic: bool) -> Array:
    """Return up to `room` directions that `basis` needs to hold shifted copies of `columns`.

    The shifts go both ways along the line, as far as `room` directions can follow them to within
    `threshold`.
    """
    xp, (size, count) = namespace(columns), columns.shape
    # Each snapshot is a random mix of the columns, with a shift of its own. There must be more
    # snapshots than `room`, or every shift would seem to fit.
    snapshots = 2 * room + 4
    mixes = np.random.default_rng(0).normal(0, snapshots**-0.5, (count, snapshots))
    mixed = (columns @ on_device_of(columns, mixes)).ravel()
    places, cells = np.cos(np.linspace(0, np.pi, snapshots)), xp.arange(size)[:, None]
    found, low, high = columns[:, :0], 0.0, np.log2(size / 2)
    while room and high - low > 0.7:  # bisect for the longest shift, to within a factor of 1.6
        middle = (low + high) / 2
        rows = cells + on_device_of(columns, np.rint(2**middle * places).astype(int))
        rows = rows % size if periodic else xp.clip(rows, 0, size - 1)
        lacking = outside(basis, mixed[rows * snapshots + xp.arange(snapshots)])
        _, weights, turns = np.linalg.svd(triangular_factor(lacking), full_matrices=False)
        needed = int(np.sum(weights > threshold))
        if not needed:  # as for a few Fourier modes, which hold every shift
            return found
        if needed <= room or not low:  # if no shift fits, the shortest one does its best
            found = lacking @ on_device_of(lacking, turns[: min(needed, room)].T)
        low, high = (middle, high) if needed <= room else (low, middle)
    return found
