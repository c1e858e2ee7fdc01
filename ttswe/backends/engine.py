"""What a solver asks of an engine, and the engine that is plain NumPy."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from math import prod
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from ttswe.arrays import Array, row_blocks
from ttswe.backends.plan import (
    AWAKE,
    Call,
    Phase,
    Spacing,
    Sweep,
    Zone,
    copying,
    tile_counts,
    turned,
)
from ttswe.backends.tracing import trace
from ttswe.numerics.passes import CARRIED, TILE, Pass

Program: TypeAlias = Callable[[], object]


class Engine:
    """Runs plans: see `plan`. NumPy computes every cell, whatever the zones."""

    xp: Any = np
    skips = False  # whether it leaves out the tiles beyond a zone
    block_cells = 2**14  # small enough for temporaries to stay in the cache

    def __init__(self) -> None:
        self._scratch: dict[str, Array] = {}

    def prepare(self, plan: Sequence[Phase], threads: int = 1) -> Program:
        """Return a function that runs the plan. Only compiled code on the host uses `threads`."""
        parts: list[Program] = []
        for phase in plan:
            if callable(phase):
                parts.append(phase)
            elif isinstance(phase, Sweep):
                parts += map(self._launcher, self._in_blocks(phase))
            elif phase:
                parts.append(self._launcher(phase))
        return partial(run_all, parts)

    def run(
        self,
        passes: Sequence[Pass],
        arrays: Mapping[str, Array],
        constants: tuple,
        out: Array,
        spacing: Spacing = (1, 1),
    ) -> Array:
        """Fill `out` with the result of the last pass, in a sweep that runs only once."""
        numbers = np.array(constants, float)
        steps = [(step, numbers) for step in passes]
        self.prepare([Sweep(steps, arrays, out, out.shape[1:], spacing)])()
        return out

    def scratch(self, name: str, shape: tuple[int, ...]) -> Array:
        """Return an array that is the caller's until someone else writes to that of this name."""
        if name not in self._scratch or self._scratch[name].size < prod(shape):
            self._scratch[name] = self.xp.empty(prod(shape))
        return self._scratch[name][: prod(shape)].reshape(shape)

    def _launcher(self, calls: list[Call]) -> Program:
        return partial(run_all, [partial(_with_numpy, call) for call in calls])

    def _in_blocks(self, sweep: Sweep) -> Iterator[list[Call]]:
        """Yield the phases of a sweep, for one block of whole rows of tiles after another."""
        (nx, ny), height = sweep.shape, TILE[0]
        most = self.block_cells if sweep.spacing == (1, 1) else 2**62
        blocks = list(row_blocks(tile_counts(sweep.shape)[0], height * ny, most))
        # The largest goes first, so that no array of scratch has to grow.
        for strips in sorted(blocks, key=lambda block: block.start - block.stop):
            rows = slice(height * strips.start, min(height * strips.stop, nx))
            yield from _joined(self._calls_in_block(sweep, strips, rows))

    def _calls_in_block(self, sweep: Sweep, strips: slice, rows: slice) -> Iterator[Any]:
        (nx, ny), count = sweep.shape, rows.stop - rows.start

        def part(array: Array) -> Array:
            extra = array.shape[1] - nx
            return array if array.shape[1] == 1 else array[:, rows.start : rows.stop + extra]

        arrays = {name: part(array) for name, array in sweep.arrays.items()}
        for index, (step, numbers) in enumerate(sweep.steps):
            tiles, (extra_x, extra_y) = sweep.zones.get(step.zone or AWAKE), sweep.margins(step)
            zone = None if tiles is None else Zone(tiles[strips], (extra_x, extra_y))
            if step is not sweep.steps[-1][0]:
                out = self.scratch(step.output, (step.fields, count + extra_x, ny + extra_y))
            else:
                out = sweep.out[:, strips if step.folds else rows]
            read = {name: arrays[name] for name in trace(step).arrays}
            folded, group = (count, TILE[0]) if step.folds else (None, 1)
            yield Call(step, out, read, numbers, sweep.spacing, folded, group, zone)
            arrays[step.output], copies = out, []
            for name, axis, place, values in sweep.fixed_after(index):
                lines, at = turned(arrays[name], axis), place - (0 if axis else rows.start)
                if 0 <= at < lines.shape[1]:
                    line = turned(lines[: len(values), at : at + 1], axis)
                    copies.append(copying(line, part(values)))
            if copies:
                yield copies

    def synchronise(self) -> None:
        """Wait for queued work."""

    def clock(self) -> float:
        """Seconds. An engine that may compile after the warm-up stops its clock meanwhile."""
        return perf_counter()

    def free_memory(self) -> int:
        """Bytes that arrays can still take."""
        from ttswe.backends.host import free_memory

        return free_memory()

    def device(self) -> dict[str, str] | None:
        """What the result records of the GPU, if there is one."""
        return None

    def peak_device_memory(self) -> int | None:
        return None


def run_all(parts: Sequence[Program]) -> None:
    for part in parts:
        part()


def _joined(items: Iterator[Call | list[Call]]) -> Iterator[list[Call]]:
    """Put each call of a sweep in the earliest phase that its arrays allow."""
    phases: list[list[Call]] = []
    written, read, floor = dict[str, int](), dict[str, int](), 0
    for item in items:
        if isinstance(item, list):  # fixed values, which come after all so far and before the rest
            phases.append(item)
            floor = len(phases)
            continue
        name = item.step.output
        after = [written.get(array, -1) for array in (name, *item.arrays)] + [read.get(name, -1)]
        written[name] = index = max(floor, 1 + max(after))
        read |= {array: max(index, read.get(array, -1)) for array in item.arrays}
        phases += [[]] * (index == len(phases))
        phases[index] = [*phases[index], item]
    return filter(None, phases)


@cache
def _fields_read(step: Pass) -> set[tuple[str, int]]:
    return {(load.array, load.field) for load in trace(step).loads}


def _with_numpy(call: Call) -> None:
    step, out, (nx, ny) = call.step, call.out, call.shape
    numbers, needed = step.numbers(*call.numbers), _fields_read(step)

    def results(first: int, count: int) -> Sequence[Array]:
        def load(name: str, field: int, di: int, dj: int) -> Array:
            if name == CARRIED:
                return out[field, first - 1] if first else 0.0
            if (name, field) not in needed:  # no result depends on it, so it may not be there
                return np.float64(1.0)
            plane, i, j = call.arrays[name][field], di * call.spacing[0], dj * call.spacing[1]
            plane = plane if len(plane) == 1 else plane[first + i : first + i + count]
            return plane if plane.shape[1] == 1 else plane[:, j : j + ny]

        return step.evaluate(load, numbers)

    with np.errstate(all="ignore"):  # the time loop reports a blow-up
        for first, count in [(row, 1) for row in range(nx)] if step.scans else [(0, nx)]:
            for field, values in enumerate(results(first, count)):
                if step.folds:
                    values, starts = np.broadcast_to(values, (nx, ny)), np.arange(0, nx, call.group)
                    out[field] = step.folds[field].reduceat(values, starts)
                else:
                    out[field, first : first + count] = values
