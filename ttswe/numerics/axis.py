"""One direction of the uniform grid, and the sides at its ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttswe.numerics.passes import oriented
from ttswe.numerics.stencils import GAUSS, GHOSTS

INTERIOR = slice(GHOSTS, -GHOSTS)
SIDES = {"x": ("west", "east"), "y": ("south", "north")}
WALLS = ("wall", "no-slip")
POLE = "pole"  # the kind of a side that has shrunk to a point


@dataclass(frozen=True)
class Axis:
    """One direction of the grid, in metres or degrees. Arrays along it include ghosts."""

    start: float
    stop: float
    cells: int
    low: str  # the kinds of boundary
    high: str
    metres: float = 1.0  # in a unit of the coordinate, on the equator
    by_area: bool = False  # whether it is a latitude, whose cosine weighs a cell's mean

    @property
    def width(self) -> float:
        return (self.stop - self.start) / self.cells

    @property
    def length(self) -> float:
        """In metres."""
        return (self.stop - self.start) * self.metres

    @property
    def padded(self) -> int:
        return self.cells + 2 * GHOSTS

    @property
    def is_closed(self) -> bool:
        return {self.low, self.high} <= {"periodic", POLE, *WALLS}

    @property
    def is_flat(self) -> bool:
        """Whether nothing can vary along it, so that its width is of no account."""
        return self.cells == 1 and self.low == self.high and self.low in ("periodic", "wall")

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest coordinate at which data is read."""
        low, high = (GHOSTS * self.width * (kind == "exact") for kind in (self.low, self.high))
        return self.start - low, self.stop + high

    def nearest_inside(self, padded: np.ndarray) -> np.ndarray:
        """Return the padded index of the cell that each padded index repeats or lies beyond."""
        cells = padded - GHOSTS
        return GHOSTS + (
            cells % self.cells if self.low == "periodic" else cells.clip(0, self.cells - 1)
        )

    def half_turn(self, longitude: np.ndarray) -> np.ndarray:
        """Return the longitude on the other side of a pole, for an axis that goes right round."""
        return np.where(longitude < self.start + 180, longitude + 180, longitude - 180)

    def padded_cells_at(self, coordinates: np.ndarray) -> np.ndarray:
        return GHOSTS + np.floor((coordinates - self.start) / self.width).astype(int)

    def faces(self) -> np.ndarray:
        return np.linspace(self.start, self.stop, self.cells + 1)

    def points(self, offsets: tuple[float, ...]) -> np.ndarray:
        """Coordinates (padded, offsets) about each centre.

        Only an exact boundary or a pole lets them leave the domain. Elsewhere they wrap or mirror.
        """
        position = (self._numbers + 0.5)[:, None] + np.array(offsets)
        if self.low == "periodic":
            position = position % self.cells
        elif self.low not in ("exact", POLE):
            position = np.abs(position)
        if self.cells < GHOSTS:  # images of images
            position = position % (2 * self.cells)
        if self.high not in ("periodic", "exact", POLE):
            position = np.minimum(position, 2 * self.cells - position)
        return self.start + position * self.width

    def areas(self) -> np.ndarray:
        """Of each padded cell, over that of one on the equator."""
        if not self.by_area:
            return np.ones(self.padded)
        return np.abs(cosine(self.points((0.0,))[:, 0])) * np.sinc(self.width / 360)

    def shares(self, order: int = 5) -> np.ndarray:
        """(padded, point): for a latitude, the weights of the Gauss points in each cell's mean."""
        positions, weights = GAUSS[order]
        shares = np.abs(cosine(self.points(positions))) * weights
        return shares / shares.sum(axis=1, keepdims=True)

    def ghosts_of(self, *kinds: str) -> np.ndarray:
        """A mask of the ghost cells beyond boundaries of these kinds."""
        mask = np.zeros(self.padded, dtype=bool)
        mask[:GHOSTS], mask[-GHOSTS:] = self.low in kinds, self.high in kinds
        return mask

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.arange(-GHOSTS, self.cells + GHOSTS)


def cosine(latitude: np.ndarray) -> np.ndarray:
    """Exactly zero at a pole, and with all its digits near one."""
    return np.sin(np.radians(90 - np.abs(latitude)))


class Edge(NamedTuple):
    """One side of the grid."""

    name: str
    axis: int  # that it is normal to
    inward: int  # 1 at the low end, and -1 at the high one
    across: Axis
    along: Axis

    @property
    def kind(self) -> str:
        return self.across.low if self.inward > 0 else self.across.high

    @property
    def coordinate(self) -> float:
        return self.across.start if self.inward > 0 else self.across.stop

    @property
    def length(self) -> float:
        """In metres."""
        narrowing = float(cosine(np.array(self.coordinate))) if self.across.by_area else 1.0
        return self.along.length * narrowing

    def places(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(x, y) of these coordinates along the side."""
        return oriented(self.axis, np.full(along.shape, self.coordinate), along)

    def inner_cells(self, count: int) -> np.ndarray:
        """Padded indices, from the side inward. On a narrow grid the last one repeats."""
        return self._first + self.inward * np.minimum(np.arange(count), self.across.cells - 1)

    @property
    def face(self) -> int:
        """The padded index of the side's own face, which is that of the cell after it."""
        return self._first + (self.inward < 0)

    def ghost_cells(self) -> np.ndarray:
        """Padded indices, from the side outward."""
        return self._first - self.inward * np.arange(1, GHOSTS + 1)

    @property
    def _first(self) -> int:
        return GHOSTS if self.inward > 0 else GHOSTS + self.across.cells - 1


def grid_edges(axes: Sequence[Axis]) -> list[Edge]:
    return [
        Edge(name, axis, inward, axes[axis], axes[1 - axis])
        for axis, names in enumerate(SIDES.values())
        for name, inward in zip(names, (1, -1), strict=True)
    ]


def padded_box(axes: Sequence[Axis], end_time: float) -> list[tuple[float, float]]:
    """The ranges of x, y and t over which data is read."""
    return [*(axis.reach for axis in axes), (0.0, end_time)]
