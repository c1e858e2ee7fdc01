"""The uniform grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttswe.errors import InputError
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.case import BOUNDARY_KINDS, SIDES, Case
from ttswe.reading.grids import MAX_CELLS, MIN_CELLS, cell_counts

INTERIOR = slice(GHOSTS, -GHOSTS)


def grid_shape(case: Case, grid: str) -> tuple[int, int]:
    """(nx, ny). A single count goes along x, with as many along y as keep the cells square."""
    nx, *given = cell_counts(grid)
    width, height = (high - low for low, high in case.domain.values())
    ny = given[0] if given else round(nx * height / width)
    if not MIN_CELLS <= ny <= MAX_CELLS:
        raise InputError(
            f"grid: {grid} gives {ny} square cells along y, outside {MIN_CELLS} to {MAX_CELLS:,}. "
            f"Give both counts, such as {nx}x{nx}"
        )
    return nx, ny


@dataclass(frozen=True)
class Axis:
    """One direction of the grid, in metres. Arrays along it are padded: they include ghosts."""

    start: float
    stop: float
    cells: int
    low: str  # the kinds of boundary
    high: str

    @property
    def width(self) -> float:
        return (self.stop - self.start) / self.cells

    @property
    def padded(self) -> int:
        return self.cells + 2 * GHOSTS

    @property
    def is_closed(self) -> bool:
        return {self.low, self.high} <= {"periodic", "wall"}

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest coordinate at which data is read."""
        low, high = (GHOSTS * self.width * (kind == "exact") for kind in (self.low, self.high))
        return self.start - low, self.stop + high

    def faces(self) -> np.ndarray:
        return np.linspace(self.start, self.stop, self.cells + 1)

    def points(self, offsets: tuple[float, ...]) -> np.ndarray:
        """Coordinates (padded, offsets) about each centre.

        Only an exact boundary lets them leave the domain. Elsewhere they wrap or mirror.
        """
        position = (self._numbers + 0.5)[:, None] + np.array(offsets)
        if self.low == "periodic":
            position = position % self.cells
        if self.low in ("wall", "open"):
            position = np.abs(position)
        if self.high in ("wall", "open"):
            position = np.minimum(position, 2 * self.cells - position)
        return self.start + position * self.width

    def ghosts_of(self, kind: str) -> np.ndarray:
        """A mask of the ghost cells beyond boundaries of this kind."""
        return self._kinds == BOUNDARY_KINDS.index(kind)

    @cached_property
    def _kinds(self) -> np.ndarray:
        kinds = np.full(self.padded, -1, dtype=np.int8)
        kinds[:GHOSTS], kinds[-GHOSTS:] = map(BOUNDARY_KINDS.index, (self.low, self.high))
        return kinds

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.arange(-GHOSTS, self.cells + GHOSTS)


def padded_box(axes: Sequence[Axis], end_time: float) -> list[tuple[float, float]]:
    """The ranges of x, y and t over which data is read."""
    return [*(axis.reach for axis in axes), (0.0, end_time)]


def grid_axes(case: Case, shape: tuple[int, int]) -> tuple[Axis, Axis]:
    x, y = (
        Axis(
            case.domain[name][0],
            case.domain[name][1],
            cells,
            *map(case.boundaries.__getitem__, sides),
        )
        for (name, sides), cells in zip(SIDES.items(), shape, strict=True)
    )
    return x, y
