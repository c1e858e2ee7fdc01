"""Where the grid resolves the bed, and what the scheme for rough beds reads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ttswe.arrays import ALL, Indices, row_blocks
from ttswe.numerics.axis import INTERIOR, WALLS, Axis, Edge, grid_edges
from ttswe.numerics.model import BedKind
from ttswe.numerics.passes import oriented
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.boundaries.rough_closure import ghost_depth
from ttswe.problem.discrete.data import Averages, Function, Reader

# The most that the high-order scheme keeps to itself, as shares of the least depth in a cell.
_STEEP = 0.5  # the change of depth across the cell, beyond which a face's water could run out
_JAGGED = 0.005  # its fourth difference there: above any resolved wave's, so a step or a kink
_RAMP = 0.2  # how far beyond those limits that scheme has no share left
_WORTH_BLENDING = 0.5  # the least share of resolved cells for which both schemes are run
_PROBES = (-0.5, -0.25, 0.0, 0.25, 0.5)  # in cell widths from the centre
_SCANNED_CELLS = 1024  # a side, which keeps the scan under a second
_BLOCK_CELLS = 2**12  # at a time, so that the probes stay in the cache
_CROSSED = ("open", "forced")


class Bed(Averages):
    """The fields that `rough_bed` names. The depth is at least `least`.

    Stencils read one ghost beyond a side that waves leave by, or its closure would send an echo.
    Beyond the `reflecting` ones they read none, since nothing there would take up their errors.
    """

    def __init__(
        self,
        depth: Function,
        axes: Sequence[Axis],
        read: Reader,
        least: float,
        reflecting: Sequence[Edge],
    ) -> None:
        super().__init__("depth", depth, axes, 1.0, np, read)
        self._least = least
        self._edges = [edge for edge in grid_edges(axes) if edge.kind in _CROSSED]
        self._crossed = [axis.ghosts_of(*_CROSSED) for axis in axes]
        self._unread = [axis.ghosts_of(*WALLS, *_CROSSED) for axis in axes]
        for edge in self._edges:
            self._unread[edge.axis][edge.ghost_cells()[0]] = edge in reflecting

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> np.ndarray:
        depth = self._averages(rows, columns)
        for edge in self._edges:
            across, along = oriented(edge.axis, rows, columns)
            if (line := np.arange(edge.across.padded)[across] == edge.ghost_cells()[0]).any():
                cells = self._averages(*oriented(edge.axis, edge.inner_cells(GHOSTS), along))
                beyond = ghost_depth(*cells.swapaxes(0, edge.axis))
                depth.swapaxes(0, edge.axis)[line] = np.maximum(beyond, self._least)
        unread, crossed = (
            np.logical_or.outer(in_x[rows], in_y[columns])
            for in_x, in_y in (self._unread, self._crossed)
        )
        return np.array([depth, ~unread, crossed])

    def _averages(self, rows: Indices, columns: Indices) -> np.ndarray:
        return np.maximum(super().at(rows, columns)[0], self._least)


class Resolved(Averages):
    """The high-order scheme's share: 1 if all that a cell's stencil reads is smooth, down to 0."""

    def __init__(self, depth: Function, axes: Sequence[Axis], read: Reader = lambda: None) -> None:
        super().__init__("depth", depth, axes, 1.0, np, read)
        self._points = [axis.points(_PROBES) for axis in axes]

    def at(self, rows: Indices, columns: Indices, t: float = 0.0) -> np.ndarray:
        wanted = np.arange(self.shape[0])[rows], np.arange(self.shape[1])[columns]
        # Runs of neighbours, end to end. A window across a joint is never picked.
        near = [np.unique(cells[:, None] + np.arange(-GHOSTS, GHOSTS + 1)) for cells in wanted]
        places = [_on_grid(axis, cells) for axis, cells in zip(self._axes, near, strict=True)]
        roughness = self.roughness(*places)
        for axis, cells in enumerate(wanted):
            # A side is a cliff too. The schemes close it differently, and their blend is unstable.
            beyond = self._axes[axis].ghosts_of(*WALLS, *_CROSSED)[places[axis]]
            roughness[oriented(axis, beyond, ALL)] = np.inf
            worst = sliding_window_view(roughness, 2 * GHOSTS + 1, axis).max(axis=-1)
            roughness = worst.take(np.searchsorted(near[axis], cells) - GHOSTS, axis)
        excess = np.clip((roughness[None] - 1) / _RAMP, 0, 1)
        return 1 - excess * excess * (3 - 2 * excess)

    def roughness(self, rows: Indices, columns: Indices) -> np.ndarray:
        """Return each cell's roughness, in units of what the high-order scheme can take."""
        x, y = self._points[0][rows], self._points[1][columns]
        parts = row_blocks(len(x), len(y), _BLOCK_CELLS)
        return np.concatenate([_roughness(self._values(x[part], y, 0.0)[0]) for part in parts])


def sloping_on(depth: Function, axes: Sequence[Axis]) -> tuple[Function, Sequence[Axis]]:
    """Return the depth and axes for a bed that slopes on beyond open and forced sides.

    The ghosts' η does so too, and a mirror image of the bed would give them the wrong thickness.
    """
    ends = [[kind in _CROSSED for kind in (axis.low, axis.high)] for axis in axes]
    if not np.any(ends):
        return depth, axes
    limits = np.where(ends, [(axis.start, axis.stop) for axis in axes], [-np.inf, np.inf])

    def turned(x: Any, y: Any, t: Any) -> list[Any]:
        on_x, on_y = x.clip(*limits[0]), y.clip(*limits[1])
        (mirrored,) = depth(2 * on_x - x, 2 * on_y - y, t)
        is_inside = (on_x == x).all() and (on_y == y).all()
        return [mirrored if is_inside else 2 * depth(on_x, on_y, t)[0] - mirrored]

    # The ghosts of an exact side are the ones whose points leave the domain.
    return turned, [
        replace(axis, low="exact" if low else axis.low, high="exact" if high else axis.high)
        for axis, (low, high) in zip(axes, ends, strict=True)
    ]


def bed_kind(depth: Function, axes: Sequence[Axis], land: bool) -> tuple[BedKind, bool]:
    """Return which scheme the bed gets, and whether it has `land`, which may be known already.

    Judged on a grid of limited size: what that resolves, a finer one does too.
    """
    scanned = [replace(axis, cells=min(axis.cells, _SCANNED_CELLS)) for axis in axes]
    resolved = Resolved(depth, scanned)
    roughness = resolved.roughness(ALL, ALL)
    if not land and roughness.max() <= 1:
        return "resolved", False
    in_water = np.isfinite(roughness[INTERIOR, INTERIOR])
    is_worth_it = resolved.at(INTERIOR, INTERIOR).sum() > _WORTH_BLENDING * in_water.sum()
    return "mixed" if is_worth_it else "rough", land or not in_water.all()


def _roughness(depths: np.ndarray) -> np.ndarray:
    """Return it for depths that are given as (probes in x, rows, probes in y, columns)."""
    measures = []
    for a, b, c, d, e in (depths.transpose(0, 2, 1, 3), depths.transpose(2, 0, 1, 3)):
        steep, jagged = np.abs(e - a) / _STEEP, np.abs(a + e - 4 * (b + d) + 6 * c) / _JAGGED
        measures.append(np.maximum(steep, jagged).max(axis=0))
    least = depths.min(axis=(0, 2))
    return np.divide(np.maximum(*measures), least, out=np.full_like(least, np.inf), where=least > 0)


def _on_grid(axis: Axis, cells: np.ndarray) -> np.ndarray:
    """Indices into the padded axis, for cells that may lie beyond it."""
    if axis.low == "periodic":
        return axis.nearest_inside(cells)
    return np.clip(cells, 0, axis.padded - 1)
