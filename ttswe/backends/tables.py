"""Writes the phases of a plan as the two tables of integers that `numba_driver` runs."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias

import numpy as np

from ttswe.backends.llvm_source import ADJACENT, STRIDED, UNIFORM, Variant
from ttswe.backends.plan import NO_NUMBERS, Call, Spacing, Sweep, tile_counts
from ttswe.backends.tracing import trace
from ttswe.numerics.passes import TILE, Pass, copy_pass, oriented

# The columns of a call: its kernel, the first and last rows and columns that it may write, its
# margins, its zone's address and strides, and what `llvm_source.HEADER` has after the shape.
KERNEL, LIMITS, MARGINS, ZONE, SPACING, GROUP, NUMBERS, VIEW_COUNT, VIEWS = (
    0,
    1,
    5,
    7,
    10,
    12,
    13,
    14,
    15,
)
# The columns of a task: its calls, its cells, and how many tasks must be done before it.
FIRST_CALL, LAST_CALL, TOP, BOTTOM, LEFT, RIGHT, AFTER = range(7)

# In a task of a sweep. Shorter rows keep more scratch in the cache, but are fetched more slowly.
_MOST_TILES = 48
# Of a vector, by the length of a row. Where registers hold four numbers, two side by side hide the
# wait for a chain of divisions and roots.
_WIDTHS = 1, 1, 2, 2, 4, 4, 4, 4, 8
_LINE = 64  # bytes in a line of the cache


class View(NamedTuple):
    """An array as a call reads it, in bytes."""

    address: int
    per_field: int
    per_i: int
    per_j: int
    is_scratch: bool = False  # its address is then counted from the start of a thread's scratch


PER_VIEW = len(View._fields)
Compiler: TypeAlias = Callable[[Pass, Variant], int]


class Tables:
    """They hold addresses, so the plan must outlive them."""

    def __init__(self, phases: Sequence[list[Call] | Sweep], compiler: Compiler) -> None:
        self._compiler = compiler
        self._calls: list[list[int]] = []
        self._tasks: list[Sequence[int]] = []
        self._views: dict[int, View] = {}
        self.scratch_bytes = self.most_cells = 0
        for phase in phases:
            if isinstance(phase, Sweep):
                self._add_sweep(phase)
            else:
                self._add_calls(phase)
        size = max(map(len, self._calls))
        self.calls = np.array([call + [0] * (size - len(call)) for call in self._calls], np.int64)
        self.tasks = np.array(self._tasks, np.int64)

    def _add_calls(self, calls: list[Call]) -> None:
        after = len(self._tasks)
        for call in calls:
            (nx, ny), index = call.shape, len(self._calls)
            views = {name: self._view(call.arrays[name]) for name in trace(call.step).arrays}
            out, limits = self._view(call.out), (0, nx, 0, ny)
            self._add_call(call.step, out, views, call.numbers, limits, call.spacing, call.group)
            self._tasks.append((index, index, *limits, after))

    def _add_sweep(self, sweep: Sweep) -> None:
        (nx, ny), first, after = sweep.shape, len(self._calls), len(self._tasks)
        is_whole = sweep.spacing != (1, 1) or (
            not sweep.zones and nx * ny <= TILE[0] * TILE[1] * _MOST_TILES
        )
        pieces, most = ([(0, nx, 0, ny)], (nx, ny)) if is_whole else _pieces(sweep.shape)
        views = {name: self._view(array) for name, array in sweep.arrays.items()}
        views |= self._scratch(sweep, most)
        for item in sweep.in_order():
            if isinstance(item, list):
                for name, axis, place, values in item:
                    lines = oriented(axis, (place, place + 1), (0, values.shape[2 - axis]))
                    step, source = copy_pass(len(values)), {"source": self._view(values)}
                    writer = next(each for each, _ in sweep.steps if each.output == name)
                    around = sweep.margins(writer), sweep.zone(step)
                    limits = (*lines[0], *lines[1])
                    self._add_call(
                        step, views[name], source, NO_NUMBERS, limits, (1, 1), 1, *around
                    )
                continue
            step, numbers = item
            out = self._view(sweep.out) if step is sweep.steps[-1][0] else views[step.output]
            margins, group = sweep.margins(step), TILE[0] if step.folds else 1
            limits, around = (0, nx + margins[0], 0, ny + margins[1]), (margins, sweep.zone(step))
            self._add_call(step, out, views, numbers, limits, sweep.spacing, group, *around)
        self._tasks += [(first, len(self._calls) - 1, *piece, after) for piece in pieces]
        self.most_cells = max(self.most_cells, nx * ny)

    def _scratch(self, sweep: Sweep, most: tuple[int, int]) -> dict[str, View]:
        """Return the arrays between the passes, with room for a task of `most` cells each way."""
        shapes: dict[str, tuple[int, ...]] = {}
        for step, _ in sweep.steps[:-1]:
            (extra_x, extra_y), known = sweep.margins(step), shapes.get(step.output, (0, 0, 0))
            shape = step.fields, most[0] + extra_x, most[1] + extra_y
            shapes[step.output] = tuple(map(max, shape, known))
        views, address = {}, 0
        for name, (fields, rows, columns) in shapes.items():
            # An odd count of lines keeps rows from competing for the same few places in the cache.
            per_i = _LINE * (-(-8 * columns // _LINE) | 1)
            views[name] = View(address, per_i * (rows | 1), per_i, 8, True)
            address += fields * views[name].per_field
        self.scratch_bytes = max(self.scratch_bytes, address)
        return views

    def _add_call(
        self,
        step: Pass,
        out: View,
        views: Mapping[str, View],
        numbers: np.ndarray,
        limits: tuple[int, ...],
        spacing: Spacing,
        group: int,
        margins: tuple[int, int] = (0, 0),
        zone: np.ndarray | None = None,
    ) -> None:
        used = [out, *(views[name] for name in trace(step).arrays)]
        width = _WIDTHS[min(limits[3] - limits[2], len(_WIDTHS) - 1)]
        layouts = tuple([_LAYOUTS.get(view.per_j, STRIDED) for view in used])
        kernel = self._compiler(step, Variant(width, layouts, spacing[1] > 1))
        marks = (0, 0, 0) if zone is None else (zone.ctypes.data, *zone.strides)
        row = [kernel, *limits, *margins, *marks, *spacing, group, numbers.ctypes.data, len(used)]
        for view in used:
            row += view
        self._calls.append(row)

    def _view(self, array: np.ndarray) -> View:
        if id(array) not in self._views:
            (_, nx, ny), (per_field, per_i, per_j) = array.shape, array.strides
            view = View(array.ctypes.data, per_field, per_i * (nx > 1), per_j * (ny > 1))
            self._views[id(array)] = view
        return self._views[id(array)]


_LAYOUTS = {8: ADJACENT, 0: UNIFORM}


@lru_cache(maxsize=8)
def _pieces(shape: tuple[int, int]) -> tuple[Sequence[tuple[int, ...]], tuple[int, int]]:
    """Return the cells of each task, and the most that one has each way.

    Tasks are nearly even, so a last tile that is narrower than a vector is never alone in one.
    """
    (nx, ny), (strips, tiles) = shape, tile_counts(shape)
    count = -(-tiles // _MOST_TILES)
    rows = [min(TILE[0] * strip, nx) for strip in range(strips + 1)]
    columns = [min(TILE[1] * (piece * tiles // count), ny) for piece in range(count + 1)]
    pieces = [(*x, *y) for x, y in product(pairwise(rows), pairwise(columns))]
    return pieces, (min(TILE[0], nx), int(np.diff(columns).max()))
