"""Executes a kernel's own CUDA source, compiled as C++ under a loop over blocks and threads."""

import ctypes
import hashlib
import re
import subprocess
import sys
from functools import cache
from itertools import permutations

import numpy as np

from tests.gpu.stand_in.array import held
from tests.gpu.stand_in.device import device
from ttswe.backends.kernel_cache import kernel_cache
from ttswe.backends.tracing import LIBRARY
from ttswe.files import atomic_path

# Blocks and threads run backwards, since a kernel may rely on no order.
_PROGRAM = """\
#define __global__
#define __device__
extern "C" double {library};
static struct {{ unsigned x; }} blockIdx, blockDim, threadIdx;

{code}

extern "C" void launch(unsigned blocks, unsigned threads, void** arguments) {{
    blockDim.x = threads;
    for (blockIdx.x = blocks; blockIdx.x--;)
        for (threadIdx.x = threads; threadIdx.x--;)
            {name}({arguments});
}}
"""
_LIBRARY = ", ".join(
    f"{name}(double{', double' * (name in ('pow', 'atan2', 'fmod'))})" for name in LIBRARY.values()
)
_COMPILER = ("g++", "-x", "c++", "-std=c++17", "-O1", "-shared", "-fPIC")
_MOST_BLOCKS, _MOST_THREADS, _MOST_ARGUMENTS = 2**31 - 1, 1024, 4096 // 8


@cache
def compile_for_host(code, name):
    """The function that launches the kernel, and the C type of each of its parameters."""
    parameters = re.search(rf'extern "C" __global__ void {name}\((.*?)\)', code, re.DOTALL)[1]
    types = [" ".join(text.split()[:-1]) for text in parameters.split(",")]
    arguments = ", ".join(f"*({kind}*)arguments[{index}]" for index, kind in enumerate(types))
    program = _PROGRAM.format(code=code, name=name, arguments=arguments, library=_LIBRARY)
    digest = hashlib.sha256(repr((program, _COMPILER)).encode()).hexdigest()[:20]
    library = kernel_cache("stand-in") / f"{digest}.so"
    if not library.exists():
        with atomic_path(library) as partial:
            subprocess.run([*_COMPILER, "-o", partial, "-"], input=program, text=True, check=True)
    return ctypes.CDLL(str(library)).launch, types


class RawKernel:
    def __init__(self, code, name):
        self._source, self._compiled = (code, name), None

    def __call__(self, grid, block, args):
        compiler = sys.modules["cupy"].cuda.compiler._compile_module_with_cache
        launch, types = self._compiled = self._compiled or compiler(*self._source)
        (blocks,), (threads,) = grid, block
        assert 0 < blocks <= _MOST_BLOCKS and 0 < threads <= _MOST_THREADS
        assert isinstance(args, tuple) and len(args) <= _MOST_ARGUMENTS
        pairs = list(zip(types, args, strict=True))
        _refuse_overlap(pairs)
        values = [_as_parameter(kind, value) for kind, value in pairs]
        addresses = (ctypes.c_void_p * len(values))(*map(ctypes.addressof, values))
        launch(blocks, threads, addresses)
        device.launch()


def _as_parameter(kind, value):
    """CuPy passes each value by its own type, and a kernel that takes another reads nonsense."""
    if kind.endswith("double*") and held(value).dtype == np.float64:
        return ctypes.c_void_p(held(value).ctypes.data)
    if kind == "double" and isinstance(value, float):
        return ctypes.c_double(value)
    if kind == "long long" and type(value) in (int, np.int64):
        return ctypes.c_longlong(value)
    raise TypeError(f"the kernel takes a {kind}, not {type(value)}")


def _refuse_overlap(pairs):
    """Threads race unless all that overlaps an output is that very view, read in place."""
    views, call = [], 0  # each call of a kernel has its output first
    for kind, value in pairs:
        if kind.endswith("double*"):
            call += kind == "double*"
            views.append((call, kind == "double*", held(value)))
    for (call, is_written, a), (other_call, _, b) in permutations(views, 2):
        if is_written and np.may_share_memory(a, b) and np.shares_memory(a, b):
            assert call == other_call
            assert (a.ctypes.data, a.shape, a.strides) == (b.ctypes.data, b.shape, b.strides)
