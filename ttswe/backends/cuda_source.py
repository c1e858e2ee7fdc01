"""Prints traced passes as one CUDA kernel, with one thread for each result of each pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttswe.backends.tracing import ARITHMETIC, LIBRARY, TESTS, Operand, trace
from ttswe.numerics.passes import CARRIED, TILE, Pass

KERNEL_NAME = "run"
THREADS_PER_BLOCK = 128  # few enough that each may have as many registers as WENO wants
SIZES = "nx", "ny", "spacing_x", "spacing_y", "group"
ZONE_SIZES = "zone_per_i", "zone_per_j", "margin_x", "margin_y"

# Threads run along y, where neighbours are adjacent in memory. A grid of one dimension fits any
# shape, and allows 2³¹ blocks where a second would allow 2¹⁶.
_PART = """\
__device__ inline void part{index}(long long cell, {parameters}) {{
    const long long row = cell / ny, j = cell - row * ny;
    if (row * group >= nx) return;
    {start}
    {rows} {{
        {body}
    }}
    {end}
}}
"""
_ONE_ROW = "const long long i = row;"
_EACH_ROW = "for (long long i = row * group; i < nx && i < (row + 1) * group; i++)"
# A result is needed if any cell within its margins lies in a marked tile.
_IN_ZONE = f"""\
bool is_needed = false;
    for (int corner = 0; corner < 4; corner++) {{
        long long x = row * group - (corner & 1) * margin_x, y = j - (corner >> 1) * margin_y;
        x = x < 0 ? 0 : x < nx - margin_x ? x : nx - margin_x - 1;
        y = y < 0 ? 0 : y < ny - margin_y ? y : ny - margin_y - 1;
        is_needed |= zone[x / {TILE[0]} * zone_per_i + y / {TILE[1]} * zone_per_j] > 0;
    }}
    if (!is_needed) return;"""
_KERNEL = """\
{parts}
extern "C" __global__ void {name}(
    {parameters}
) {{
    const long long block = blockIdx.x;
    {choices}
}}
"""
_SPELLINGS = {
    **{name: f"{{}} {sign} {{}}" for name, sign in (ARITHMETIC | TESTS).items()},
    "negative": "-({})",
    "where": "{} ? {} : {}",
    "maximum": "{0} > {1} ? {0} : {1}",
    "minimum": "{0} < {1} ? {0} : {1}",
}


class Part(NamedTuple):
    """One call of a kernel."""

    step: Pass
    zoned: bool = False


def source(parts: Sequence[Part]) -> str:
    """Return a kernel that takes, for each part, its first block and then its `parameters`."""
    functions = {part: index for index, part in enumerate(dict.fromkeys(parts))}
    declared, choices = [], []
    for index, part in enumerate(parts):
        own = [(kind, f"{name}_{index}") for kind, name in parameters(part)]
        declared.append(", ".join(map(" ".join, [("long long", f"first_{index}"), *own])))
        cell = f"(block - first_{index}) * blockDim.x + threadIdx.x"
        call = f"part{functions[part]}({', '.join([cell, *(name for _, name in own)])});"
        choices.append(f"if (block >= first_{index}) {call}")
    return _KERNEL.format(
        parts="".join(_function(part, index) for part, index in functions.items()),
        name=KERNEL_NAME,
        parameters=",\n    ".join(declared),
        choices="\n    else ".join(reversed(choices)),
    )


def parameters(part: Part) -> list[tuple[str, str]]:
    """Return each type and name. An array is a pointer and three strides, so it may be any view."""
    traced, found = trace(part.step), []
    for array in ("out", *traced.arrays):
        found.append(("double*" if array == "out" else "const double*", f"{array}_data"))
        found += [("long long", f"{array}_per_{index}") for index in ("field", "i", "j")]
    found += [("long long", name) for name in SIZES]
    if part.zoned:
        found += [("const double*", "zone"), *(("long long", name) for name in ZONE_SIZES)]
    return found + [("double", name) for name in traced.numbers]


def _function(part: Part, index: int) -> str:
    step, traced = part.step, trace(part.step)
    fields = range(len(traced.results))
    body = [f"const double {load.name} = {_entry(*load[1:])};" for load in traced.loads]
    body += [
        f"const auto {name} = {_expression(operation, operands)};"
        for name, operation, operands in traced.statements
    ]
    for field, value in enumerate(map(_spelled, traced.results)):
        kept = f"kept{field}"
        if step.folds and step.folds[field] is np.maximum:  # which keeps a NaN
            value = f"i == row * group || {value} > {kept} || {value} != {value} ? {value} : {kept}"
        elif step.folds:
            value = f"{kept} + {value}"
        body.append(f"{kept} = {value};")
    stores = [f"{_entry('out', f, row='row' if step.folds else 'i')} = kept{f};" for f in fields]
    start = [_IN_ZONE] * part.zoned + [f"double kept{field} = 0.0;" for field in fields]
    return _PART.format(
        index=index,
        parameters=", ".join(map(" ".join, parameters(part))),
        start="\n    ".join(start),
        rows=_EACH_ROW if step.folds or step.scans else _ONE_ROW,
        body="\n        ".join(body + stores * (not step.folds)),
        end="\n    ".join(stores * bool(step.folds)),
    )


def _expression(operation: str, operands: Sequence[Operand]) -> str:
    spelled = list(map(_spelled, operands))
    if operation in LIBRARY:
        return f"{LIBRARY[operation]}({', '.join(spelled)})"
    return _SPELLINGS[operation].format(*spelled)


def _spelled(operand: Operand) -> str:
    return operand if isinstance(operand, str) else repr(operand)


def _entry(array: str, field: int, di: int = 0, dj: int = 0, row: str = "i") -> str:
    if array == CARRIED:
        return f"kept{field}"
    return (
        f"{array}_data[{field} * {array}_per_field + ({row} + {di} * spacing_x) * {array}_per_i"
        f" + (j + {dj} * spacing_y) * {array}_per_j]"
    )
