"""Weights that turn means by area along a meridian into plain means, or into point values."""

import numpy as np

from ttswe.numerics.axis import Axis, cosine

# Gauss points in a cell of unit width. Eight are exact to degree 15, which leaves ten degrees for
# cos(latitude) beside the fifth powers that six cells need.
_NODES, _WEIGHTS = (part / 2 for part in np.polynomial.legendre.leggauss(8))


def to_plain(lat: Axis, rows: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return the weights (row, cell) that turn each row's mean by area into its plain mean.

    They apply to the means by area of that row's `cells` minus its own, and the sum is added to its
    own.
    """
    means = _means_of_powers(lat, cells, rows + 0.5)
    own = (means * (cells == rows[:, None])[:, None]).sum(axis=2)
    lacking = _WEIGHTS @ _NODES[:, None] ** np.arange(cells.shape[1]) - own
    return np.linalg.solve(means, lacking[:, :, None])[:, :, 0]


def weights_at(lat: Axis, cells: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the weights (place, cell) that turn means by area into values at `positions`.

    `cells` (place, cell) are the rows that each place reads. `positions` are in cell widths from
    the start of the axis.
    """
    means = _means_of_powers(lat, cells, positions)
    return np.linalg.inv(means)[:, :, 0]


def _means_of_powers(lat: Axis, cells: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """Return each cell's means by area of the powers of the distance from each place's origin.

    The shape is (place, power, cell).
    """
    positions = cells[:, :, None] + 0.5 + _NODES
    shares = _WEIGHTS * cosine(lat.start + positions * lat.width)
    shares /= shares.sum(axis=2, keepdims=True)
    distances = (cells + 0.5 - origins[:, None])[:, :, None] + _NODES
    powers = range(cells.shape[1])
    return np.stack([(shares * distances**power).sum(axis=2) for power in powers], axis=1)
