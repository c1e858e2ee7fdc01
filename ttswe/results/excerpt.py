"""The values of an export, computed from solution.nc a few rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ttswe.arrays import row_blocks
from ttswe.numerics.thin_water import FILM
from ttswe.results.blocks import Blocks, Pieces
from ttswe.results.dataset import read_factors, stored_fields
from ttswe.results.descriptions import MAXIMA
from ttswe.results.geometry import AREA
from ttswe.results.place import Georeference

OF_THE_WATER = ("eta", "u", "v", "speed")  # these have no value on dry ground


@dataclass(frozen=True)
class Excerpt:
    """Some fields, frames and blocks of an open solution."""

    source: Any
    place: Georeference
    fields: Sequence[str]
    frames: Sequence[int]
    x: Blocks
    y: Blocks
    most_cells: int  # held in memory at once

    def is_timed(self, name: str) -> bool:
        return name in OF_THE_WATER or bool(self.source[f"{name}_rank"].dimensions)

    def own_attributes(self, name: str) -> dict[str, Any]:
        """Return what an export's field says of itself, beyond or against `map_attributes`."""
        is_coarse = max(self.x.width, self.y.width) > 1
        own: dict[str, Any] = {}
        if name == "arrival_time":
            own["threshold"] = self.source[name].threshold
        if name in MAXIMA and is_coarse:
            is_time = name == "arrival_time"
            own["cell_methods"] = "area: minimum" if is_time else "time: maximum area: maximum"
        elif name == "speed":
            own["cell_methods"] = "area: mean (of the velocity, whose size this is)"
        elif name in ("u", "v") and self.source.equations == "nonlinear":
            own["cell_methods"] = "area: mean (weighted by thickness)"
        elif name in OF_THE_WATER and is_coarse:
            own["cell_methods"] = "area: mean (over wet cells)"
        return own

    def strips(self, name: str, frame: int) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield some rows and their values on (y, x), until the map is whole."""
        # Whole planes are read cell by cell. From cores, only the means are ever formed.
        has_whole = any(field in self.source.variables for field in stored_fields(self.source))
        per_row = len(self.x) * (round(self.x.width * self.y.width) if has_whole else 1)
        columns = self.x.pieces(slice(0, len(self.x)))
        for rows in row_blocks(len(self.y), per_row, self.most_cells):
            yield rows, _Strip(self.source, frame, self.y.pieces(rows), columns).values(name)


class _Strip:
    """Some rows of blocks in one frame."""

    def __init__(self, source: Any, frame: int, rows: Pieces, columns: Pieces) -> None:
        self._source, self._frame, self._rows, self._columns = source, frame, rows, columns
        self._is_linear = source.equations == "linear"

    def values(self, name: str) -> np.ndarray:
        if name == AREA:
            return np.outer(self._rows.sizes, self._columns.sizes)
        if name in MAXIMA:
            return self._extremes(name)
        if name not in OF_THE_WATER:
            return self._means(self._factors(name))
        if name == "speed":
            return np.hypot(self.values("u"), self.values("v"))
        if self._is_linear:
            return self._wet_means(name)
        if name == "eta":
            return self._wet_means("h") - self._wet_means("depth")
        return self._wet_means(f"h{name}") / self._wet_means("h")

    def _factors(self, name: str) -> tuple[np.ndarray, ...]:
        frame = (self._frame,) * self._source[f"{name}_rank"].ndim
        return read_factors(self._source, name, frame, self._rows.cells, self._columns.cells)

    def _means(self, factors: Sequence[np.ndarray]) -> np.ndarray:
        """Averaging the cores averages their product, so a TT field is never expanded in full."""
        rows, columns = self._rows, self._columns
        first, *others = factors
        *others, last = np.add.reduceat(first * rows.shares[:, None], rows.firsts), *others
        last = np.add.reduceat(last * columns.shares, columns.firsts, axis=1)
        return reduce(np.matmul, [*others, last])

    @cached_property
    def _wet(self) -> np.ndarray | None:
        """Which pieces hold water, or None if all do, as they must in TT."""
        name, least = ("depth", 0.0) if self._is_linear else ("h", FILM)
        cells, *second_core = self._factors(name)
        return None if second_core or cells.min() > least else cells > least

    def _wet_means(self, name: str) -> np.ndarray:
        """Dry cells are left out, or the height of a shore would count as a water level."""
        if self._wet is None:
            return self._means(self._factors(name))
        cells, share = reduce(np.matmul, self._factors(name)), self._means([self._wet])
        return self._means([cells * self._wet]) / np.where(share > 0, share, np.nan)

    def _extremes(self, name: str) -> np.ndarray:
        """A block's maximum is its cells' greatest, and its arrival their earliest. NaN loses."""
        pick = np.fmin if name == "arrival_time" else np.fmax
        (cells,) = self._factors(name)
        return pick.reduceat(pick.reduceat(cells, self._rows.firsts), self._columns.firsts, axis=1)
