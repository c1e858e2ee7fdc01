"""The points of a file that interpolation within a range needs."""

import numpy as np

from ttswe.problem.datafiles.longitudes import laid_round

_SLACK = 1e-3  # of a data cell: coordinates are often stored in single precision


class FileAxis:
    """A file's points along one axis, from low to high."""

    def __init__(
        self, positions: np.ndarray, indices: np.ndarray, reaches_poles: bool = False
    ) -> None:
        self.points, order = np.unique(positions, return_index=True)
        self._indices = indices[order]
        ends, steps = self.points[[0, -1]], self.points[[0, -1]] - self.points[[1, -2]]
        # Points are often cell centres, so the data reach half a cell further.
        self.reach = ends + (0.5 + _SLACK) * steps
        if reaches_poles:  # from up to a whole cell away, as a Gaussian grid does
            self.reach = np.where(np.abs(ends + (1 + _SLACK) * steps) >= 90, [-90, 90], self.reach)

    def reaches(self, positions: np.ndarray) -> np.ndarray:
        return (self.reach[0] <= positions) & (positions <= self.reach[1])

    def window(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the points that interpolation from `low` to `high` uses, and their indices."""
        points, slack = self.points, _SLACK * np.diff(self.points).min()
        start = np.clip(points.searchsorted(low + slack, side="right") - 1, 0, len(points) - 2)
        stop = max(points.searchsorted(high - slack), start + 1)
        return points[start : stop + 1], self._indices[start : stop + 1]


def file_axes(x: np.ndarray, y: np.ndarray, middle: float | None) -> tuple[FileAxis, FileAxis]:
    """Return both axes. With a `middle` they are degrees, and longitudes are laid out about it."""
    columns, is_global = np.arange(x.size), False
    if middle is not None:
        x, columns, is_global = laid_round(x, middle)
    return FileAxis(x, columns), FileAxis(y, np.arange(y.size), is_global)
