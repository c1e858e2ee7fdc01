"""The cells along one axis on which kernels run: a block of the grid, or scattered cells in TT."""

from typing import Any, TypeAlias

import numpy as np

from ttswe.arrays import Indices
from ttswe.numerics.stencils import GHOSTS

Cells: TypeAlias = slice | np.ndarray


class Window:
    """Its arrays hold each cell with a margin, interleaved if the cells are scattered."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self.count = cells.stop - cells.start if isinstance(cells, slice) else len(cells)
        self.spacing = 1 if isinstance(cells, slice) else self.count
        self.found: dict[Any, Any] = {}  # for those who prepare something once for each window
        self._held: dict[tuple[int, int], np.ndarray] = {}

    def part(self, places: slice) -> "Window":
        if isinstance(self._cells, slice):
            return Window(slice(self._cells.start + places.start, self._cells.start + places.stop))
        return Window(self._cells[places])

    def padded(self, xp: Any, margin: tuple[int, int] = (GHOSTS, GHOSTS)) -> Indices:
        """Return the indices into the padded axis of the cells and their margin."""
        first, last = GHOSTS - margin[0], GHOSTS + margin[1]
        if isinstance(self._cells, slice):
            return slice(self._cells.start + first, self._cells.stop + last)
        return xp.asarray((np.arange(first, last + 1)[:, None] + self._cells).ravel())

    def narrowed(self, margin: tuple[int, int]) -> slice:
        """Return the part of an array with the widest margin that has only this one."""
        before, after = (self.spacing * (GHOSTS - cells) for cells in margin)
        return slice(before, -after or None)

    def places_of(
        self, wanted: np.ndarray, margin: tuple[int, int] = (GHOSTS, GHOSTS)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return which of these padded indices an array holds, and where, as often as it does."""
        if margin not in self._held:
            held = self.padded(np, margin)
            self._held[margin] = (
                np.arange(held.start, held.stop) if isinstance(held, slice) else held
            )
        which, places = np.nonzero(wanted[:, None] == self._held[margin])
        return which, places
