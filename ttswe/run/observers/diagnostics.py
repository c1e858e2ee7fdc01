"""Measurements of a state, in SI units. None of them forms an N×N array in a TT run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import ALL, Array, lattice, on_device_of, row_blocks
from ttswe.backends.transfers import host_copy
from ttswe.numerics.axis import INTERIOR, POLE, Axis
from ttswe.numerics.thin_water import velocity_factor
from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.discrete.data import Averages, Dense, Separated
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.stepper import State
from ttswe.tt.stack import Stack
from ttswe.tt.train import Train

SCANNED_LINES = 8192  # beyond this, TT's L1 error is taken on a lattice and L∞ is left out
_INTEGRAL_LINES = 256  # along each axis, so that the history costs the same on any finer grid


class Norms(NamedTuple):
    l1: float
    l2: float
    linf: float | None


def on_host(state: State) -> State:
    """Return a copy of the state in the host's memory, which later steps leave alone."""
    return state.moved(np) if isinstance(state, Stack) else Dense(host_copy(state.values))


def like(state: State, data: Averages | Separated, t: float) -> State:
    """Return the interior cells of `data` at time t, in the format of `state`."""
    if isinstance(state, Stack):
        return data.low_rank(t).cropped(INTERIOR, INTERIOR)
    return Dense(data.at(INTERIOR, INTERIOR, t))


def error_norms(problem: Problem, state: State, exact: State) -> dict[str, Norms]:
    """Return each field's errors, weighted by area. Both states must be on the host."""
    l1, l2, linf = _norms(problem, state, lambda *at: state.at(*at) - exact.at(*at))
    if linf is None:
        assert isinstance(state, Stack) and isinstance(exact, Stack)
        roots = np.sqrt(problem.row_weights / problem.cells)[:, None]
        errors = (a - b for a, b in zip(state.trains(), exact.trains(), strict=True))
        l2 = np.array([Train(error.left, error.right * roots).norm() for error in errors])
    return _by_name(problem.fields, (l1, l2, linf), problem.units)


def normalised_errors(
    problem: Problem, state: State, exact: State, depth: State
) -> dict[str, Norms]:
    """Return the errors of the thickness and the velocity, each over the exact field's norm.

    These are the measures of Williamson et al. (1992). A field that is zero is left out.
    """

    def sizes(*at: Any) -> np.ndarray:
        fields = []
        for eta, *flow in (state.at(*at), exact.at(*at)):
            h = np.maximum(depth.at(*at)[0] + eta, 0.0)  # land counts for nothing
            factor = velocity_factor(h, problem.constants.still) if problem.model.nonlinear else 1.0
            fields.append(np.array([h, *(factor * part for part in flow)]))
        parts = fields[0] - fields[1], fields[1]
        return np.array([size for h, u, v in parts for size in (h, np.hypot(u, v))])

    norms = _norms(problem, state, sizes)
    kept = np.flatnonzero(norms[0][2:])
    return _by_name(
        [("h", "velocity")[k] for k in kept],
        [None if norm is None else norm[kept] / norm[2 + kept] for norm in norms],
        1.0,
    )


def _norms(problem: Problem, state: State, values_at: Callable[..., np.ndarray]) -> list[Any]:
    """Return L1, L2 and L∞ of each field. L∞ is None unless every cell is scanned."""
    sums: Any = 0.0
    peaks: Any = 0.0
    area = cells = 0
    for rows, columns in _scan(state, problem.shape):
        sizes, weights = np.abs(values_at(rows, columns)), problem.row_weights[columns]
        sums = sums + np.array([sizes.sum(axis=1), (sizes**2).sum(axis=1)]) @ weights
        peaks = np.maximum(peaks, sizes.max(axis=(1, 2)))
        area, cells = area + sizes.shape[1] * weights.sum(), cells + sizes[0].size
    return [sums[0] / area, np.sqrt(sums[1] / area), peaks if cells == problem.cells else None]


def _by_name(names: Sequence[str], norms: Sequence[Any], unit: Any) -> dict[str, Norms]:
    columns: list[Any] = [[None] * 3 if norm is None else (norm * unit).tolist() for norm in norms]
    return dict(zip(names, map(Norms, *columns), strict=False))


def least_thickness(problem: Problem, state: State, depth: State) -> float:
    """Return the thinnest water in the solver's units. Both states must be on the host."""
    return min(
        float((state.at(rows, columns)[0] + depth.at(rows, columns)[0]).min())
        for rows, columns in _scan(state, problem.shape)
    )


def _scan(state: State, shape: tuple[int, int]) -> Iterator[tuple[np.ndarray | slice, ...]]:
    """Yield blocks of (rows, columns) that cover the grid, or a lattice of a huge TT grid."""
    if isinstance(state, Dense):
        return ((block, ALL) for block in row_blocks(*shape))
    # A lattice cannot give L∞ anyway, and a coarser one gives L1 for a sixteenth of the work.
    most = SCANNED_LINES if max(shape) <= SCANNED_LINES else SCANNED_LINES // 4
    rows, columns = (lattice(size, most) for size in shape)
    return ((rows[block], columns) for block in row_blocks(len(rows), len(columns)))


def mean_elevation(problem: Problem, state: State) -> float:
    """Return the mean of η over the domain's area, in the solver's units."""
    if isinstance(state, Stack):
        eta = state.trains()[0]
        return _mean(eta.right @ eta.left.mean(axis=0)[:, None], problem.row_weights[:, None])
    return _mean(state.values[0], problem.row_weights)


def _mean(values: Array, weights: np.ndarray) -> float:
    return float(
        (values * on_device_of(values, weights)).mean() if np.ptp(weights) else values.mean()
    )


class Integrals:
    """Mass in kg, energy in J, and enstrophy (½∫ζ² dA) in m²/s².

    Changes in mass are exact. The other two are sums over at most 256 × 256 evenly spread cells.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        (x, dx), (y, dy) = map(_with_neighbours, problem.axes)
        depth, ghosts = problem.depth(), INTERIOR.start
        depths = np.array(
            [depth.at(i + ghosts, j + ghosts)[0] for i, j in _cells_and_neighbours(x, y)]
        )
        lon, lat = problem.axes
        areas = lat.areas()[y + ghosts]
        self._weights = areas[1] / areas[1].mean()
        self._area = lon.length * lat.length * float(lat.areas()[INTERIOR].mean())
        self.mean_depth = _mean(depths[0], self._weights)
        if problem.model.land:  # η holds the land's height, which only every cell's depth cancels
            least = -np.inf if problem.model.nonlinear else 0.0
            self.mean_depth = _mean(
                np.maximum(depth.at(INTERIOR, INTERIOR), least), problem.row_weights
            )
        self._lattice = [x, y, dx[:, None] * areas[1], dy * areas[1], areas, depths]

    def __call__(self, state: State) -> dict[str, float]:
        problem = self._problem
        side = state.left if isinstance(state, Stack) else state.values
        # Moved to a GPU once, and kept there.
        x, y, dx, dy, areas, depths = self._lattice = [
            on_device_of(side, part) for part in self._lattice
        ]
        cells = []
        for (i, j), depth in zip(_cells_and_neighbours(x, y), depths, strict=True):
            eta, u, v = state.at(i, j)
            h = depth + eta if problem.model.nonlinear else depth
            if problem.model.nonlinear:
                factor = (
                    velocity_factor(h, problem.constants.still) if problem.model.dries else 1 / h
                )
                u, v = factor * u, factor * v
            cells.append((eta, h, u, v))
        (eta, h, u, v), west, east, south, north = cells
        # Dry ground above the datum has no energy.
        potential = eta**2 - problem.model.dries * np.minimum(depths[0], 0.0) ** 2
        vorticity = (east[3] - west[3]) / dx - (north[2] * areas[2] - south[2] * areas[0]) / dy
        area, weights = self._area, self._weights
        water = WATER_DENSITY * area * problem.height_unit
        return {
            "mass": water * (self.mean_depth + mean_elevation(problem, state)),
            "energy": water
            * problem.speed_unit**2
            * _mean(h * (u * u + v * v) + potential, weights)
            / 2,
            "enstrophy": area * problem.speed_unit**2 * _mean(vorticity**2, weights) / 2,
        }


def _cells_and_neighbours(x: Array, y: Array) -> list[tuple[Array, Array]]:
    """Return the cells, then their neighbours to the west, east, south and north."""
    return [(x[1], y[1]), (x[0], y[1]), (x[2], y[1]), (x[1], y[0]), (x[1], y[2])]


def _with_neighbours(axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Return a lattice's cells as (before, itself, after), and the metres from before to after."""
    cells = lattice(axis.cells, _INTEGRAL_LINES) + np.array([[-1], [0], [1]])
    if axis.low != "periodic":
        # Differences are one-sided at a side, but reach across a pole, where the flow goes on.
        cells = np.clip(cells, -(axis.low == POLE), axis.cells - (axis.high != POLE))
    inside = axis.nearest_inside(cells + INTERIOR.start) - INTERIOR.start
    # A lone cell is its own neighbour, and has no slope over any distance.
    return inside, np.maximum(cells[2] - cells[0], 1) * axis.length / axis.cells
