"""What a solver asks of an engine, and the engine that is plain NumPy."""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from ttswe.arrays import Array
from ttswe.numerics.passes import Pass

# How far apart, along each axis of an array, neighbouring cells are. (1, 1) is a plain block.
# With (m, n), an array interleaves the neighbourhoods of m scattered rows and n scattered columns.
Spacing: TypeAlias = tuple[int, int]
Fixed: TypeAlias = tuple[
    str, tuple, Array
]  # an array's name, an index into it, and the values there
Kernel: TypeAlias = Callable[[Array, Mapping[str, Array], tuple, Spacing], None]


class Engine:
    """Runs passes on arrays (field, x, y) whose last axis is contiguous."""

    xp: Any = np
    compiles = False
    block_cells = 2**14  # small enough for temporaries to stay in the cache

    def __init__(self) -> None:
        self._scratch = threading.local()

    def run(
        self,
        passes: Sequence[Pass],
        arrays: Mapping[str, Array],
        constants: tuple,
        out: Array,
        spacing: Spacing = (1, 1),
        fixed: Sequence[Fixed] = (),
    ) -> Array:
        """Fill `out` with the result of the last pass.

        It must not overlap any of `arrays`, unless each entry is read only for its own result.
        The values that are `fixed` replace those of the first pass that writes their array.
        """
        arrays = dict(arrays)
        (_, nx, ny), (held_x, held_y) = out.shape, map(sum, passes[-1].margins[passes[-1].output])
        for step in passes[:-1]:
            margin_x, margin_y = map(sum, step.margins[step.output])
            shape = nx + (margin_x - held_x) * spacing[0], ny + (margin_y - held_y) * spacing[1]
            is_first = step.output not in arrays
            output = arrays[step.output] = self.scratch(step.output, (step.fields, *shape))
            self.kernel(step)(output, arrays, constants, spacing)
            for name, index, values in fixed if is_first else ():
                if name == step.output:
                    output[index] = values
        self.kernel(passes[-1])(out, arrays, constants, spacing)
        return out

    def cells_per_block(self, has_temporaries: bool) -> int:
        """For a full grid whose passes and forcing do, or do not, fill arrays of their own."""
        return self.block_cells

    def scratch(self, name: str, shape: tuple[int, int, int]) -> Array:
        """An array that is this thread's until it asks for the same name again."""
        size = shape[0] * shape[1] * shape[2]
        buffers = vars(self._scratch)
        if name not in buffers or buffers[name].size < size:
            buffers[name] = self.xp.empty(size)
        return buffers[name][:size].reshape(shape)

    def kernel(self, step: Pass) -> Kernel:
        return _array_kernel(step)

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


@cache
def _array_kernel(step: Pass) -> Kernel:
    def kernel(out: Array, arrays: Mapping[str, Array], constants: tuple, spacing: Spacing) -> None:
        _, nx, ny = out.shape

        def load(array: str, field: int, di: int, dj: int) -> Array:
            i, j = di * spacing[0], dj * spacing[1]
            return arrays[array][field, i : i + nx, j : j + ny]

        for field, values in enumerate(step.evaluate(load, constants)):
            out[field] = values

    return kernel
