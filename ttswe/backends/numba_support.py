"""What the printed Numba kernels import: aids without which LLVM would not vectorise them."""

from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.extending import intrinsic, register_jitable

from ttswe.numerics.passes import LEAST_RUN

BLOCK = types.Array(types.float64, 3, "A")
_CHUNK = LEAST_RUN + 1


@intrinsic
def pointer(typing_context: Any, array: Any, field: Any, i: Any, j: Any) -> Any:
    """The address of array[field, i, j]. Indexing it has unit stride and no wraparound."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = context.make_array(array)(context, builder, arguments[0])
        return cgutils.get_item_pointer(context, builder, array, block, arguments[1:])

    return types.CPointer(types.float64)(array, types.intp, types.intp, types.intp), generate


def _first_if(comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *arguments), *arguments)

    return types.float64(types.float64, types.float64), generate


@intrinsic
def fmax(typing_context: Any, first: Any, second: Any) -> Any:
    return _first_if(">")


@intrinsic
def fmin(typing_context: Any, first: Any, second: Any) -> Any:
    return _first_if("<")


@register_jitable(fastmath={"contract"}, forceinline=True)
def cbrt(x: float) -> float:
    """For x from 1e-37 to 1e38. The library's cube root is a call, which no loop vectorises.

    A float's bits are nearly its logarithm, which gives x^(-1/3) to 4%. Newton does the rest.
    """
    bits = np.float32(x).view(np.int32)
    root = np.float64(np.int32(1.41992e9 - bits * (1 / 3)).view(np.float32))
    for _ in range(4):
        root += root * (1 / 3) * (1.0 - x * root * (root * root))
    return x * root * root


@intrinsic
def choose(typing_context: Any, test: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), generate


@njit(inline="always")
def next_run(zone: Any, start: int, count: int) -> tuple[int, int]:
    """From `start` on, the first cells to compute. A chunk that has any has one at an end."""
    while start < count and not (zone[start] or zone[min(start + _CHUNK, count) - 1]):
        start += _CHUNK
    stop = start
    while stop < count and (zone[stop] or zone[min(stop + _CHUNK, count) - 1]):
        stop += _CHUNK
    return start, min(stop, count)


class _NoOverlap(Compiler):
    """Promises that no store changes what a later load reads: see `Engine.run`."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def kernel(arrays: int, constants: int) -> Any:
    signature = types.void(*[BLOCK] * arrays, types.intp, types.intp, *[types.float64] * constants)
    return njit(
        signature,
        cache=True,
        nogil=True,
        error_model="numpy",
        fastmath={"contract"},  # fused multiply-adds, but no reordering and no ignoring of NaN
        pipeline_class=_NoOverlap,
    )
