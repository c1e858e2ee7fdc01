"""Finds the cells at which narrow features of a function lie, without visiting the grid."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ttswe.numerics.axis import Axis
from ttswe.problem.analysis.algebra import POLYNOMIAL, lumped, operations, parts
from ttswe.problem.analysis.intervals import Enclosure, Interval
from ttswe.problem.language.expressions import (
    STEP_FUNCTIONS,
    TESTS,
    Function,
    Opaque,
    Term,
    variables_of,
)

# These are budgets of work. `crossings` is called as a run steps, so its own are small.
MAX_LINES = 16  # cells that it returns, each of which adds a row and a column to TT's samples
_SEARCHES = 8  # terms that it searches apart. More are merged, so a faint one may be missed
_PIECES = 32  # of each axis, in each round of a search
# `every_peak` serves data that is compressed once, so it can afford more. With more peaks than
# this, it calls its answer incomplete and the run warns.
_THOROUGH_PIECES, _THOROUGH_PEAKS = 256, 64
_SCANNED_LINES = 128  # in place of _PIECES for a function with no terms, which has no bounds
# Below this share of a term's highest peak, a place is not followed. Tails never reach zero, so
# without a floor no search would narrow.
_FAINT = 1e-3
_MAX_CUT_LINES = 512  # lines to check along one edge. With more, the answer is incomplete too
_EDGED = {np.minimum, np.maximum, np.mod, *STEP_FUNCTIONS.values()}
_EDGED |= {TESTS[name] for name in ("<", "<=", ">", ">=")}


class Peaks(NamedTuple):
    cells: np.ndarray  # (peak, row or column), in the interior
    complete: bool  # whether every narrow one is among them


class Features:
    """Finds the narrow features of function(x, y, t), which is in SI units.

    `terms` are the function's, or None if it could not be read.
    """

    def __init__(
        self, function: Function, terms: Sequence[Term] | None, axes: Sequence[Axis]
    ) -> None:
        self._function, self._terms, self._axes = function, terms, axes
        self._searched: list[Enclosure] | None = None

    def crossings(self, start: float, stop: float) -> np.ndarray:
        """Return a cell (row, column) in each feature that is there between the two times."""
        if self._terms is None:
            found = self._scanned(start, stop)
        else:
            if self._searched is None:
                searched = lumped(_in_space(parts(self._terms)), _SEARCHES)
                self._searched = [Enclosure([term]) for term in searched]
            found = [self._search(e, (start, stop), _PIECES, MAX_LINES) for e in self._searched]
        in_turn = zip_longest(*(map(tuple, peaks.cells.tolist()) for peaks in found))
        cells = list(dict.fromkeys(cell for turn in in_turn for cell in turn if cell))
        return np.array(cells[:MAX_LINES], dtype=int).reshape(-1, 2)

    def every_peak(self, t: float) -> Peaks:
        """Return the peaks at time t, by a slower search than that of `crossings`.

        Each operation is searched by itself, since any may hold a narrow feature.
        """
        if self._terms is None:
            return Peaks(np.empty((0, 2), dtype=int), False)
        nodes = operations(self._terms)
        shapes = [node for node in nodes if node.function not in POLYNOMIAL]
        found = [
            self._search(Enclosure([term]), (t, t), _THOROUGH_PIECES, _THOROUGH_PEAKS)
            for term in _in_space(list(dict.fromkeys([*parts(self._terms), *shapes])))
        ]
        found += [
            self._under_edge(node, t)
            for node in nodes
            if node.function in _EDGED and node.variables >= {"x", "y"}
        ]
        cells = np.concatenate([np.empty((0, 2), dtype=int), *(peaks.cells for peaks in found)])
        is_opaque = any(isinstance(node.function, Opaque) for node in nodes)
        return Peaks(cells, not is_opaque and all(peaks.complete for peaks in found))

    def _under_edge(self, term: Term, t: float) -> Peaks:
        """Return a cell in every row and column that the term's jump or kink may cut.

        A curved edge cuts each line at another place, so no line can stand for the others.
        """
        enclosure, cut = Enclosure([term]), []
        for index, axis in enumerate(self._axes):
            box: list[Interval] = [line.reach for line in self._axes]
            box[index] = axis.faces()[:-1], axis.faces()[1:]
            ((low, high),) = enclosure(box[0], box[1], (t, t))
            cut.append(np.flatnonzero(np.broadcast_to(low != high, axis.cells)))
        count = max(map(len, cut))
        if count > _MAX_CUT_LINES:
            return Peaks(np.empty((0, 2), dtype=int), False)
        return Peaks(np.column_stack([np.resize(lines, count) for lines in cut]), True)

    def _search(self, enclosure: Enclosure, times: Interval, pieces: int, most: int) -> Peaks:
        return _peaks(lambda x, y: enclosure(x, y, times)[0], self._axes, pieces, most)

    def _scanned(self, start: float, stop: float) -> list[Peaks]:
        def sampled(x: Interval, y: Interval) -> Interval:
            centres, sizes = ((x[0] + x[1]) / 2, (y[0] + y[1]) / 2), 0.0
            with np.errstate(all="ignore"):
                for t in (start, (start + stop) / 2, stop):
                    sizes = sum(map(np.abs, self._function(*centres, t)), sizes)
            return (np.nan_to_num(sizes, posinf=0.0),) * 2

        return [_peaks(sampled, self._axes, _SCANNED_LINES, MAX_LINES)]


def _in_space(terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if variables_of(term) - {"t"}]


def _peaks(
    bounds: Callable[[Interval, Interval], Interval], axes: Sequence[Axis], pieces: int, most: int
) -> Peaks:
    """Zoom in on the runs of rows and of columns in which a function may leave its usual value."""
    runs = [np.array([[0], [axis.cells]]) for axis in axes]  # (first or beyond the last, run)
    usual, complete = None, True
    while True:
        runs = [_divided(run, pieces) for run in runs]
        x, y = (axis.start + axis.width * run for axis, run in zip(axes, runs, strict=True))
        low, high = bounds(tuple(x[:, :, None]), tuple(y[:, None, :]))
        middle, doubt = np.atleast_2d((low + high) / 2, (high - low) / 2)
        if usual is None:
            usual = np.partition(middle.ravel(), middle.size // 2)[middle.size // 2]
        # A factor above 1 favours the inside of a feature over its edge, where Gauss points may
        # miss it.
        height = 1.5 * np.abs(middle - usual) + doubt
        notable = height > _FAINT * height.max()
        cells = _summits(height, notable, runs)
        # The zoom ends once the bounds are tight beside the height of the peak.
        is_seen = doubt.max() <= height.max() / 8
        complete &= is_seen or len(cells) <= most
        cells = _spread(cells, most)
        if is_seen or all((run[1] - run[0]).max() == 1 for run in runs):
            centres = [run[:, at].sum(axis=0) // 2 for run, at in zip(runs, cells.T, strict=True)]
            return Peaks(np.column_stack(centres), complete)
        for index, run in enumerate(runs):
            kept = np.flatnonzero(notable.any(axis=1 - index))
            if len(kept) > pieces // 2:  # of a broad feature, only the summits
                kept = np.unique(np.clip(cells[:, index, None] + (-1, 0, 1), 0, run.shape[1] - 1))
            runs[index] = run[:, kept]


def _divided(runs: np.ndarray, pieces: int) -> np.ndarray:
    count = max(3, pieces // runs.shape[1])
    edges = runs[0, :, None] + (runs[1] - runs[0])[:, None] * np.arange(count + 1) // count
    first, beyond = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return np.array([first, beyond])[:, first < beyond]


def _summits(height: np.ndarray, notable: np.ndarray, runs: list[np.ndarray]) -> np.ndarray:
    """Return the (row, column) of each notable local maximum of `height`, highest first."""
    # Runs that do not touch get an empty line between them.
    places: list[Any] = [
        np.cumsum(np.append(1, 1 + (run[0, 1:] > run[1, :-1])))[:size]
        for run, size in zip(runs, height.shape, strict=True)
    ]
    spaced = np.zeros((places[0][-1] + 2, places[1][-1] + 2))
    # A faint blur puts the summit of a plateau in its middle.
    down, along = (1 / (16 + (place[:, None] - place) ** 2) for place in places)
    blur = down @ height @ along / (down.sum(axis=1).max() * along.sum(axis=1).max())
    spaced[places[0][:, None], places[1]] = (height + _FAINT * blur) * notable
    across = np.maximum(np.maximum(spaced[:, :-2], spaced[:, 2:]), spaced[:, 1:-1])
    earlier = np.maximum(across[:-2], spaced[1:-1, :-2])
    later = np.maximum(across[2:], spaced[1:-1, 2:])
    rows, columns = np.nonzero((spaced[1:-1, 1:-1] > earlier) & (spaced[1:-1, 1:-1] >= later))
    rows, columns = places[0].searchsorted(rows + 1), places[1].searchsorted(columns + 1)
    return np.column_stack([rows, columns])[np.argsort(-height[rows, columns], kind="stable")]


def _spread(cells: np.ndarray, most: int) -> np.ndarray:
    """Choose at most `most` cells: the first, and then each one farthest from those chosen.

    That keeps the many summits of a ridge from crowding out a lone spot.
    """
    if len(cells) <= 2:
        return cells
    chosen, distances = [], np.full(len(cells), np.inf)
    for _ in range(min(most, len(cells))):
        chosen.append(cells[distances.argmax()])
        distances = np.minimum(distances, np.abs(cells - chosen[-1]).sum(axis=1))
    return np.array(chosen)
