"""Prints a traced pass as a CUDA kernel with one thread for each cell."""

from ttswe.backends.tracing import Trace

KERNEL_NAME = "run"
THREADS_PER_BLOCK = 128  # few enough that each may have as many registers as WENO wants

# Threads run along y, where neighbours are adjacent in memory. A grid of one dimension fits any
# shape, and allows 2³¹ blocks where a second would allow 2¹⁶.
_TEMPLATE = """\
#define choose(test, first, second) ((test) ? (first) : (second))
extern "C" __global__ void {name}(
    {parameters}
) {{
    const long long cell = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (cell >= nx * ny) return;
    const long long i = cell / ny, j = cell - i * ny;
    {body}
}}
"""


def source(traced: Trace) -> str:
    """Each array is a pointer and its three strides, in entries, so it may be any view."""
    parameters = [
        _array_parameters("out", "double"),
        *(_array_parameters(array, "const double") for array in traced.arrays),
        ", ".join(f"long long {name}" for name in ("nx", "ny", "spacing_x", "spacing_y")),
        ", ".join(f"double {name}" for name in traced.numbers),
    ]
    body = [f"const double {load.name} = {_entry(*load[1:])};" for load in traced.loads]
    body += [f"const double {name} = {expression};" for name, expression in traced.statements]
    body += [f"{_entry('out', field)} = {value};" for field, value in enumerate(traced.results)]
    return _TEMPLATE.format(
        name=KERNEL_NAME, parameters=",\n    ".join(parameters), body="\n    ".join(body)
    )


def _array_parameters(array: str, kind: str) -> str:
    strides = ", ".join(f"long long {array}_per_{index}" for index in ("field", "i", "j"))
    return f"{kind}* {array}_data, {strides}"


def _entry(array: str, field: int, di: int = 0, dj: int = 0) -> str:
    return (
        f"{array}_data[{field} * {array}_per_field + (i + {di} * spacing_x) * {array}_per_i"
        f" + (j + {dj} * spacing_y) * {array}_per_j]"
    )
