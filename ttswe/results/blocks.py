"""The cells of an export along one axis: a crop of the run's cells, gathered in equal blocks."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.domain import DEGREES, EARTH_RADIUS

log = logging.getLogger("ttswe")


class Pieces(NamedTuple):
    """Where cells and blocks overlap, in order. A cell that a block's face cuts gives two."""

    cells: np.ndarray  # the run's cell of each piece
    shares: np.ndarray  # each piece's share of its block's area
    firsts: np.ndarray  # the first piece of each block
    sizes: np.ndarray  # of the blocks, in metres. Their product along both axes is an area


class Blocks:
    """The cells with their centres in `span`, in the fewest equal blocks of at most `size` cells.

    They are equal because a raster's pixels are: GDAL cannot place a shorter last one.
    """

    def __init__(
        self, axis: str, bounds: np.ndarray, span: Sequence[float] | None, size: int
    ) -> None:
        cells, faces = _cropped(axis, bounds, span)
        count = -(-len(cells) // size)
        self.width = len(cells) / count  # in cells
        if count > 1 and self.width != size:
            log.warning(
                f"coarsen: {size} does not divide the {len(cells)} cells along {axis}, "
                f"so each of the {count} blocks is {self.width:.6g} cells wide"
            )
        # Counted in parts of a cell, every face of a cell or of a block is a whole number.
        of_cells, of_blocks = np.arange(len(faces)) * count, np.arange(count + 1) * len(cells)
        cuts = np.union1d(of_cells, of_blocks)
        places = np.interp(cuts, of_cells, faces)
        self._firsts = cuts.searchsorted(of_blocks)
        self._cells, self._sizes = cells[cuts[:-1] // count], _sizes(axis, places)
        self.faces = places[self._firsts]

    def __len__(self) -> int:
        return len(self.faces) - 1

    def pieces(self, blocks: slice) -> Pieces:
        ends = self._firsts[blocks.start : blocks.stop + 1]
        within, firsts = slice(ends[0], ends[-1]), ends[:-1] - ends[0]
        sizes = np.add.reduceat(self._sizes[within], firsts)
        shares = self._sizes[within] / np.repeat(sizes, np.diff(ends))
        return Pieces(self._cells[within], shares, firsts, sizes)


def _sizes(axis: str, faces: np.ndarray) -> np.ndarray:
    """Return lengths between faces. Those of latitude are scaled as the parallels shrink."""
    if axis not in DEGREES:
        return np.diff(faces)
    angles = np.radians(faces)
    if axis == "lon":
        return EARTH_RADIUS * np.diff(angles)
    # The difference of two sines, in a form that keeps its digits beside a pole.
    return 2 * EARTH_RADIUS * np.cos((angles[:-1] + angles[1:]) / 2) * np.sin(np.diff(angles) / 2)


def _cropped(
    axis: str, bounds: np.ndarray, span: Sequence[float] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of the cells that have their centres in `span`, and their faces."""
    first, last = bounds[0, 0], bounds[-1, 1]
    low, high = span or (first, last)
    unit = "°" if axis in DEGREES else " m"
    covered = f"The run covers {first:.8g} to {last:.8g}{unit}"
    centres, turns = bounds.mean(axis=1), np.zeros(len(bounds))
    if axis == "lon":  # cells take the longitudes asked for, such as -30 to 30 on a globe
        turns = np.ceil((low - centres) / 360) * 360
        high += 360 * (high < low)
    places = centres + turns
    cells = np.flatnonzero((low <= places) & (places <= high))
    cells = cells[np.argsort(places[cells])]
    if not cells.size:
        raise InputError(
            f"{axis}: no cell has its centre from {low:.8g} to {high:.8g}{unit}. {covered}"
        )
    if np.ptp(turns[cells]) and not math.isclose(last - first, 360):
        raise InputError(f"{axis}: {low:g} to {high:g}° takes two separate parts. {covered}")
    kept = bounds[cells] + turns[cells, None]
    return cells, np.append(kept[:, 0], kept[-1, 1])
