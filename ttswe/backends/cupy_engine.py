"""Runs each phase of a plan as one CUDA kernel, on arrays that stay on the GPU."""

from functools import partial
from math import ceil
from time import perf_counter
from typing import Any

from ttswe.arrays import Array
from ttswe.backends.cuda_device import TimedCompiler, describe, open_cupy
from ttswe.backends.cuda_source import KERNEL_NAME, THREADS_PER_BLOCK, Part, source
from ttswe.backends.engine import Engine, Program, run_all
from ttswe.backends.plan import Call
from ttswe.backends.tracing import trace

_MOST_ARGUMENTS = 4096 // 8  # CUDA allows a kernel that many bytes of them


class CupyEngine(Engine):
    skips = True
    block_cells = 2**22  # fills any GPU many times over, with about 450 MB between the passes

    def __init__(self) -> None:
        super().__init__()
        self.xp = open_cupy()
        self._compiler = TimedCompiler.of(self.xp)
        self._kernels: dict[tuple[Part, ...], Any] = {}
        self._pool = self.xp.get_default_memory_pool()
        self._pool.free_all_blocks()  # an earlier run's are no part of this one's peak
        self._peak = 0

    def _launcher(self, calls: list[Call]) -> Program:
        arguments: list[Any] = []
        numbers, blocks = [], 0  # where each run of numbers goes among the arguments
        for count, call in enumerate(calls):
            own, places = _arguments(call), list(trace(call.step).numbers.values())
            if count and len(arguments) + 1 + len(own) + len(places) > _MOST_ARGUMENTS:
                halves = self._launcher(calls[:count]), self._launcher(calls[count:])
                return partial(run_all, halves)
            arguments += [blocks, *own]
            numbers.append((slice(len(arguments), len(arguments) + len(places)), call, places))
            arguments += [0.0] * len(places)
            threads = ceil(call.shape[0] / _group(call)) * call.shape[1]
            blocks += ceil(threads / THREADS_PER_BLOCK)
        parts = tuple(Part(call.step, call.zone is not None) for call in calls)
        if parts not in self._kernels:
            self._kernels[parts] = self.xp.RawKernel(source(parts), KERNEL_NAME)
        kernel = self._kernels[parts]

        def launch() -> None:
            for among, call, places in numbers:
                arguments[among] = call.numbers[places].tolist()
            kernel((blocks,), (THREADS_PER_BLOCK,), tuple(arguments))

        return launch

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


def _group(call: Call) -> int:
    """Return how many rows one thread goes through."""
    return call.shape[0] if call.step.scans else call.group


def _arguments(call: Call) -> list[Any]:
    """CuPy passes an int as a long long and a float as a double, whatever the kernel takes."""
    arguments: list[Any] = []
    for array in (call.out, *(call.arrays[name] for name in trace(call.step).arrays)):
        arguments += [array, *_strides(array)]
    arguments += map(int, (*call.shape, *call.spacing, _group(call)))
    if call.zone:
        arguments += [call.zone.tiles, *_strides(call.zone.tiles), *map(int, call.zone.margins)]
    return arguments


def _strides(array: Array) -> list[int]:
    pairs = zip(array.strides, array.shape, strict=True)
    return [stride // array.itemsize * (size > 1) for stride, size in pairs]
