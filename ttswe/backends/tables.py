"""Writes the phases of a plan as the two tables of integers that `numba_driver` runs."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain, pairwise, product
from math import prod
from typing import Any, TypeAlias

import numpy as np

from ttswe.backends.llvm_source import ADJACENT, STRIDED, UNIFORM, Variant
from ttswe.backends.plan import AWAKE, Call, Spacing, Sweep, margins_within, tile_counts
from ttswe.backends.tracing import trace
from ttswe.numerics.passes import TILE, Pass, copy_pass, oriented

# The columns of a call.
KERNEL = 0  # its address
LIMITS = 1  # the start and the stop of the rows that it may write, and then of the columns
MARGINS = 5  # along x and y
ZONE = 7  # the mask's address and two strides, or zeros
SPACING, GROUP, NUMBERS = 10, 12, 13  # as `llvm_source.HEADER` has them
VIEW_COUNT, VIEWS = 14, 15
# The columns of a task: its calls, its cells, and how many tasks must be done before it.
FIRST_CALL, LAST_CALL, TOP, BOTTOM, LEFT, RIGHT, AFTER = range(7)

CELLS_PER_THREAD = 2**12  # with fewer, waking a thread takes longer than its share of a step
# In a task of a sweep. Shorter rows keep more scratch in the cache, but are fetched more slowly.
_MOST_TILES = 48
# Of a vector, by the length of a row. Eight was no faster on registers that hold four.
_WIDTHS = 1, 1, 2, 2, 4
_LINE = 64  # bytes in a line of the cache


# An array as a call reads it: its address, its three strides in bytes, and whether it is scratch.
# The address of scratch is counted from the start of each thread's own.
View: TypeAlias = tuple[int, int, int, int, bool]
PER_VIEW = 5
Compiler: TypeAlias = Callable[[Pass, Variant], int]
_LAYOUTS, _NO_ZONE = {8: ADJACENT, 0: UNIFORM}, (0, 0, 0)


class Tables:
    """They hold addresses, so the plan must outlive them. TT writes new ones at every step."""

    def __init__(
        self, phases: Sequence[list[Call] | Sweep], compiler: Compiler, threads: int
    ) -> None:
        self._compiler, self._threads = compiler, threads
        self._calls: list[list[int]] = []
        self._tasks: list[Sequence[int]] = []
        self.scratch_bytes = self.most_cells = 0
        for phase in phases:
            if isinstance(phase, Sweep):
                self._add_sweep(phase)
            else:
                self._add_calls(phase)
        self.calls = np.zeros((len(self._calls), max(map(len, self._calls))), np.int64)
        for row, call in zip(self.calls, self._calls, strict=True):
            row[: len(call)] = call
        self.tasks = np.array(self._tasks, np.int64)

    def _add_calls(self, calls: list[Call]) -> None:
        after = len(self._tasks)
        for call in calls:
            (nx, ny), index = call.shape, len(self._calls)
            views = [_view(call.out), *[_view(call.arrays[key]) for key in trace(call.step).arrays]]
            place = 0, nx, 0, ny, 0, 0, *_NO_ZONE, *call.spacing, call.group
            self._add_call(call.step, place, _address(call.numbers), views)
            # Folds and scans run down a column, so a large call is shared out by its columns.
            shares = min(self._threads, nx * ny // CELLS_PER_THREAD, ny // TILE[1]) or 1
            for left, right in pairwise(ny * share // shares for share in range(shares + 1)):
                self._tasks.append((index, index, 0, nx, left, right, after))

    def _add_sweep(self, sweep: Sweep) -> None:
        (nx, ny), first, after = sweep.shape, len(self._calls), len(self._tasks)
        passes, addresses = zip(
            *[(s, _address(numbers)) for s, numbers in sweep.steps], strict=True
        )
        pieces, scratch, size = _layout(passes, sweep.shape, sweep.spacing, bool(sweep.zones))
        views = {name: _view(array) for name, array in sweep.arrays.items()} | scratch
        zones = {name: (_address(tiles), *tiles.strides) for name, tiles in sweep.zones.items()}
        margins = {}
        for index, step in enumerate(passes):
            x, y = margins[step.output] = sweep.margins(step)
            zone, group = zones.get(step.zone or AWAKE, _NO_ZONE), TILE[0] if step.folds else 1
            out = _view(sweep.out) if step is passes[-1] else views[step.output]
            place = 0, nx + x, 0, ny + y, x, y, *zone, *sweep.spacing, group
            self._add_call(
                step, place, addresses[index], [out, *map(views.get, trace(step).arrays)]
            )
            for name, axis, at, values in sweep.fixed_after(index):
                rows, columns = oriented(axis, (at, at + 1), (0, values.shape[2 - axis]))
                place = *rows, *columns, *margins[name], *zones.get(AWAKE, _NO_ZONE), 1, 1, 1
                self._add_call(copy_pass(len(values)), place, 0, [views[name], _view(values)])
        self._tasks += [(first, len(self._calls) - 1, *piece, after) for piece in pieces]
        self.scratch_bytes = max(self.scratch_bytes, size)
        self.most_cells = max(self.most_cells, nx * ny)

    def _add_call(self, step: Pass, place: tuple[int, ...], numbers: int, views: list[Any]) -> None:
        """`place` has the columns from `LIMITS` to `GROUP`, and `views` has the output first."""
        width = _WIDTHS[min(place[3] - place[2], len(_WIDTHS) - 1)]
        layouts = tuple([_LAYOUTS.get(view[3], STRIDED) for view in views])
        kernel = self._compiler(step, Variant(width, layouts, place[-2] > 1))
        self._calls.append([kernel, *place, numbers, len(views), *chain.from_iterable(views)])


def _address(array: np.ndarray) -> int:
    return array.ctypes.data if array.size else 0


def _view(array: np.ndarray) -> View:
    (_, nx, ny), (per_field, per_i, per_j) = array.shape, array.strides
    return array.ctypes.data, per_field, per_i * (nx > 1), per_j * (ny > 1), False


@lru_cache(maxsize=256)
def _layout(
    passes: tuple[Pass, ...], shape: tuple[int, int], spacing: Spacing, is_zoned: bool
) -> tuple[Sequence[tuple[int, ...]], dict[str, View], int]:
    """Return the cells of each task of a sweep, the arrays between its passes, and their bytes."""
    is_small = not is_zoned and prod(shape) <= prod(TILE) * _MOST_TILES
    is_whole = is_small or spacing != (1, 1)
    pieces, most = ([(0, shape[0], 0, shape[1])], shape) if is_whole else _pieces(shape)
    sizes: dict[str, tuple[int, ...]] = {}
    for step in passes[:-1]:
        x, y = margins_within(step, passes[-1], spacing)
        size = step.fields, most[0] + x, most[1] + y
        sizes[step.output] = tuple(map(max, size, sizes.get(step.output, size)))
    views, address = {}, 0
    for name, (fields, rows, columns) in sizes.items():
        # An odd count of lines keeps rows from competing for the same few places in the cache.
        per_i = _LINE * (-(-8 * columns // _LINE) | 1)
        views[name] = address, per_i * (rows | 1), per_i, 8, True
        address += fields * per_i * (rows | 1)
    return pieces, views, address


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
