"""The sphere's measures of each row of cells, as `numerics.sphere` reads them."""

import numpy as np

from ttswe.numerics.sphere import NEIGHBOURS
from ttswe.numerics.stencils import GAUSS, GHOSTS
from ttswe.problem.discrete.grid import Axis, cosine
from ttswe.problem.domain import EARTH_RADIUS

_CELLS = 5  # whose quartic gives a plain mean
_NODES, _WEIGHTS = (part / 2 for part in np.polynomial.legendre.leggauss(8))


def metric(lat: Axis, order: int, length_unit: float) -> np.ndarray:
    """(field, padded row)"""
    rows = np.arange(lat.padded)
    # Faces go on smoothly beyond a side. Of the other measures, a ghost needs only finite ones.
    faces = cosine(np.r_[lat.start - lat.width * np.arange(GHOSTS, 0, -1), lat.faces(),
                         lat.stop + lat.width * np.arange(1, GHOSTS)])  # fmt: skip
    inside = lat.nearest_inside(rows)
    shares, latitudes = lat.shares(order)[inside], lat.points(GAUSS[order][0])[inside]
    tangents = shares * np.sin(np.radians(latitudes)) / cosine(latitudes)
    tangents *= length_unit / EARTH_RADIUS
    at_points = np.stack([shares, tangents], axis=2).reshape(len(rows), -1)
    return np.array([faces, 1 / lat.areas()[inside], tangents.sum(axis=1), *at_points.T])


def to_plain(lat: Axis) -> np.ndarray:
    """(neighbour, padded row): the weights for `sphere.plain_mean`. None falls on a ghost."""
    rows, width = np.arange(lat.cells), min(_CELLS, lat.cells)
    first = np.clip(rows - width // 2, 0, lat.cells - width) - rows
    ends = np.clip([first, first + width - 1], -GHOSTS, GHOSTS).T
    weights = np.zeros((2 * GHOSTS + 1, lat.padded))
    for low, high in np.unique(ends, axis=0):
        own, offsets = rows[(ends == (low, high)).all(axis=1)], np.arange(low, high + 1)
        means = _means_of_powers(lat, own[:, None] + offsets, own + 0.5)
        plain = _WEIGHTS @ _NODES[:, None] ** np.arange(len(offsets))
        lacking = plain - means[:, :, -low]
        solved = np.linalg.solve(means, lacking[:, :, None])[:, :, 0]
        weights[np.ix_(GHOSTS + offsets, GHOSTS + own)] = solved.T
    return weights[GHOSTS + np.array(NEIGHBOURS)]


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
