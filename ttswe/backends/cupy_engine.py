"""Runs each pass as one CUDA kernel, on arrays that stay on the GPU."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

from ttswe.arrays import Array
from ttswe.backends.cuda_device import TimedCompiler, describe, open_cupy
from ttswe.backends.cuda_source import KERNEL_NAME, THREADS_PER_BLOCK, source
from ttswe.backends.engine import Engine, Kernel, Spacing
from ttswe.backends.tracing import trace
from ttswe.numerics.passes import Pass


class CupyEngine(Engine):
    compiles = True
    block_cells = 2**22  # fills any GPU many times over, with about 450 MB between the passes

    def __init__(self) -> None:
        super().__init__()
        self.xp = open_cupy()
        self._compiler = TimedCompiler.of(self.xp)
        self._kernels: dict[Pass, Kernel] = {}
        self._pool = self.xp.get_default_memory_pool()
        self._pool.free_all_blocks()  # an earlier run's are no part of this one's peak
        self._peak = 0

    def kernel(self, step: Pass) -> Kernel:
        if step not in self._kernels:
            self._kernels[step] = self._launcher(step)
        return self._kernels[step]

    def _launcher(self, step: Pass) -> Kernel:
        traced = trace(step)
        launch, names = self.xp.RawKernel(source(traced), KERNEL_NAME), traced.arrays

        def kernel(
            out: Array, arrays: Mapping[str, Array], constants: tuple, spacing: Spacing
        ) -> None:
            # CuPy passes an int as a long long and a float as a double, whatever the kernel takes.
            arguments: list[Any] = []
            for array in (out, *(arrays[name] for name in names)):
                arguments += [array, *(stride // array.itemsize for stride in array.strides)]
            _, nx, ny = out.shape
            arguments += [nx, ny, *map(int, spacing), *map(float, constants)]
            launch((-(-nx * ny // THREADS_PER_BLOCK),), (THREADS_PER_BLOCK,), tuple(arguments))

        return kernel

    def synchronise(self) -> None:
        self.xp.cuda.runtime.deviceSynchronize()
        self.peak_device_memory()

    def clock(self) -> float:
        return perf_counter() - self._compiler.seconds

    def free_memory(self) -> int:
        free, _ = self.xp.cuda.runtime.memGetInfo()
        free += self._pool.free_bytes()
        limit = self._pool.get_limit()  # from CUPY_GPU_MEMORY_LIMIT, or else zero
        return min(free, limit - self._pool.used_bytes()) if limit else free

    def device(self) -> dict[str, str]:
        return describe(self.xp)

    def peak_device_memory(self) -> int:
        # The pool keeps what arrays free, unless the device fills, so it sees temporaries too.
        self._peak = max(self._peak, self._pool.total_bytes())
        return self._peak
