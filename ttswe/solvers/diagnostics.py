"""Measurements of a state, in SI units. None of them forms an N×N array in a TT run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ttswe.numerics.shore import velocity_factor
from ttswe.problem.case import WATER_DENSITY
from ttswe.problem.discrete.data import Averages, Dense, Separated
from ttswe.problem.discrete.grid import INTERIOR, Axis
from ttswe.problem.discrete.problem import Problem
from ttswe.solvers.stepper import State
from ttswe.tt.arrays import ALL, Array, beside, lattice, row_blocks, to_host
from ttswe.tt.stack import Stack

SCANNED_LINES = 8192  # beyond this, TT's L1 error is taken on a lattice and L∞ is left out
_INTEGRAL_LINES = 256


class Norms(NamedTuple):
    l1: float
    l2: float
    linf: float | None


def on_host(state: State) -> State:
    """A copy that later steps leave alone."""
    return state.moved(np) if isinstance(state, Stack) else Dense(np.array(to_host(state.values)))


def like(state: State, data: Averages | Separated, t: float) -> State:
    """The interior of `data`, in the format of `state`."""
    if isinstance(state, Stack):
        return data.low_rank(t).cropped(INTERIOR, INTERIOR)
    return Dense(data.at(INTERIOR, INTERIOR, t))


def error_norms(problem: Problem, state: State, exact: State) -> dict[str, Norms]:
    """For states on the host."""
    sums, squares, peaks, cells = np.zeros(3), np.zeros(3), np.zeros(3), 0
    for rows, columns in _scan(state, problem.shape):
        errors = np.abs(state.at(rows, columns) - exact.at(rows, columns)).reshape(3, -1)
        sums, squares = sums + errors.sum(axis=1), squares + (errors**2).sum(axis=1)
        peaks, cells = np.maximum(peaks, errors.max(axis=1)), cells + errors.shape[1]
    if cells < problem.cells:
        assert isinstance(state, Stack) and isinstance(exact, Stack)
        squares = (
            np.array([(a - b).norm() for a, b in zip(state.trains(), exact.trains(), strict=True)])
            ** 2
        )
    l1, l2, linf = (
        (norms * problem.units).tolist()
        for norms in (sums / cells, np.sqrt(squares / problem.cells), peaks)
    )
    return {
        name: Norms(l1[f], l2[f], linf[f] if cells == problem.cells else None)
        for f, name in enumerate(problem.fields)
    }


def least_thickness(problem: Problem, state: State, depth: State) -> float:
    """For states on the host, in the solver's units."""
    return min(
        float((state.at(rows, columns)[0] + depth.at(rows, columns)[0]).min())
        for rows, columns in _scan(state, problem.shape)
    )


def _scan(state: State, shape: tuple[int, int]) -> Iterator[tuple[np.ndarray | slice, ...]]:
    if isinstance(state, Dense):
        return ((block, ALL) for block in row_blocks(*shape))
    most = SCANNED_LINES if max(shape) <= SCANNED_LINES else SCANNED_LINES // 4
    rows, columns = (lattice(size, most) for size in shape)
    return ((rows[block], columns) for block in row_blocks(len(rows), len(columns)))


def mean_elevation(state: State) -> float:
    """In the solver's units."""
    return state.trains()[0].mean() if isinstance(state, Stack) else float(state.values[0].mean())


class Integrals:
    """Mass in kg, energy in J, and enstrophy (½∫ζ² dA) in m²/s².

    Changes in mass are exact. The other two are sums over at most 256 × 256 evenly spread cells.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        (x, dx), (y, dy) = map(_with_neighbours, problem.axes)
        depth, ghosts = problem.depth(), INTERIOR.start
        depths = np.array([depth.at(i + ghosts, j + ghosts)[0] for i, j in _places(x, y)])
        self.mean_depth = float(depths[0].mean())
        if problem.model.land:  # its height is in η too, so a sample would not do
            least = -np.inf if problem.model.nonlinear else 0.0
            self.mean_depth = float(np.maximum(depth.at(INTERIOR, INTERIOR), least).mean())
        self._lattice = [x, y, dx, dy, depths]

    def __call__(self, state: State) -> dict[str, float]:
        problem = self._problem
        side = state.left if isinstance(state, Stack) else state.values
        # Moved to a GPU once, and kept there.
        x, y, dx, dy, depths = self._lattice = [beside(side, part) for part in self._lattice]
        cells = []
        for (i, j), depth in zip(_places(x, y), depths, strict=True):
            eta, u, v = state.at(i, j)
            h = depth + eta if problem.model.nonlinear else depth
            if problem.model.nonlinear:
                factor = velocity_factor(h) if problem.model.dries else 1 / h
                u, v = factor * u, factor * v
            cells.append((eta, h, u, v))
        (eta, h, u, v), west, east, south, north = cells
        # Dry ground above the datum has no energy.
        potential = eta**2 - problem.model.dries * np.minimum(depths[0], 0.0) ** 2
        vorticity = (east[3] - west[3]) / dx[:, None] - (north[2] - south[2]) / dy
        area = problem.cells * problem.axes[0].width * problem.axes[1].width
        water = WATER_DENSITY * area * problem.height_unit
        return {
            "mass": water * (self.mean_depth + mean_elevation(state)),
            "energy": water
            * problem.speed_unit**2
            * float((h * (u * u + v * v) + potential).mean())
            / 2,
            "enstrophy": area * problem.speed_unit**2 * float((vorticity**2).mean()) / 2,
        }


def _places(x: Array, y: Array) -> list[tuple[Array, Array]]:
    """The cells themselves, then their neighbours to the west, east, south and north."""
    return [(x[1], y[1]), (x[0], y[1]), (x[2], y[1]), (x[1], y[0]), (x[1], y[2])]


def _with_neighbours(axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """(before, itself, after) for a lattice of cells, and the metres from before to after."""
    cells = lattice(axis.cells, _INTEGRAL_LINES) + np.array([[-1], [0], [1]])
    if axis.low != "periodic":
        cells = np.clip(cells, 0, axis.cells - 1)
    # A lone cell is its own neighbour, and has no slope over any distance.
    return cells % axis.cells, np.maximum(cells[2] - cells[0], 1) * axis.width
