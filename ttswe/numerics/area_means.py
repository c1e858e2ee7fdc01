"""Weights that turn means by area along a meridian into plain means, or into point values."""

import numpy as np

from ttswe.numerics.axis import Axis, cosine

_NODES, _WEIGHTS = (part / 2 for part in np.polynomial.legendre.leggauss(8))


def to_plain(lat: Axis, rows: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """(row, cell): weights on how much the means of `cells` exceed the row's own."""
    means = _means_of_powers(lat, cells, rows + 0.5)
    own = (means * (cells == rows[:, None])[:, None]).sum(axis=2)
    lacking = _WEIGHTS @ _NODES[:, None] ** np.arange(cells.shape[1]) - own
    return np.linalg.solve(means, lacking[:, :, None])[:, :, 0]


def weights_at(lat: Axis, cells: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """On the means by area of `cells` (place, cell), for the values at `positions`, in cells."""
    means = _means_of_powers(lat, cells, positions)
    return np.linalg.inv(means)[:, :, 0]


def _means_of_powers(lat: Axis, cells: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """(place, power, cell): by area, of the distance from each place's origin."""
    positions = cells[:, :, None] + 0.5 + _NODES
    shares = _WEIGHTS * cosine(lat.start + positions * lat.width)
    shares /= shares.sum(axis=2, keepdims=True)
    distances = (cells + 0.5 - origins[:, None])[:, :, None] + _NODES
    powers = range(cells.shape[1])
    return np.stack([(shares * distances**power).sum(axis=2) for power in powers], axis=1)
