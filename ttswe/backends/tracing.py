"""Turns a pass into straight-line statements, from which the Numba and CUDA kernels are printed.

The formula runs once on symbols. Repeated expressions are computed once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ttswe.numerics.passes import Pass

_UFUNCS = {
    np.sqrt: "sqrt({})",
    np.cbrt: "cbrt({})",
    np.maximum: "fmax({}, {})",
    np.minimum: "fmin({}, {})",
}


class Load(NamedTuple):
    name: str
    array: str
    field: int
    di: int
    dj: int


class Trace(NamedTuple):
    """Expressions are valid in both Python and C."""

    loads: list[Load]
    statements: list[tuple[str, str]]  # (name, expression)
    results: list[str]
    zone: Load | None  # for an engine that skips cells
    numbers: tuple[str, ...]  # that the kernel takes at run time

    @property
    def arrays(self) -> list[str]:
        return sorted({load.array for load in self.loads})


def _operator(template: str, neutral: float | None = None) -> Callable[..., "_Symbol"]:
    def method(self: "_Symbol", *other: Any) -> "_Symbol":
        return self if other == (neutral,) else self.derive(template, self, *other)

    return method


class _Symbol:
    def __init__(self, name: str, names: dict[str, str]) -> None:
        self.name = name
        self._names = names  # of every expression so far, in order

    def derive(self, template: str, *operands: Any) -> "_Symbol":
        expression = template.format(*map(_spelled, operands))
        return _Symbol(self._names.setdefault(expression, f"t{len(self._names)}"), self._names)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "_Symbol":
        return self.derive(_UFUNCS[ufunc], *operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, _: Any) -> "_Symbol":
        if function is not np.where:
            return NotImplemented
        return self.derive("choose({}, {}, {})", *operands)

    __gt__ = _operator("{} > {}")
    __add__ = __radd__ = _operator("{} + {}", neutral=0)
    __mul__ = __rmul__ = _operator("{} * {}", neutral=1)
    __sub__ = _operator("{} - {}", neutral=0)
    __rsub__ = _operator("{1} - {0}")
    __truediv__ = _operator("{} / {}", neutral=1)
    __rtruediv__ = _operator("{1} / {0}")
    __neg__ = _operator("-{}")
    __abs__ = _operator("fabs({})")


def _spelled(operand: Any) -> str:
    return operand.name if isinstance(operand, _Symbol) else repr(float(operand))


def trace(step: Pass) -> Trace:
    names: dict[str, str] = {}
    loads: dict[str, Load] = {}

    def load(array: str, field: int, di: int, dj: int) -> _Symbol:
        name = f"{array}_{field}_{di}_{dj}"
        loads[name] = Load(name, array, field, di, dj)
        return _Symbol(name, names)

    constants = step.numbers(*(_Symbol(name, names) for name in step.numbers._fields))
    results = [_spelled(value) for value in step.evaluate(load, constants)]
    zone = loads.pop(step.reader(load)(step.zone, 0, 0, 0).name) if step.zone else None
    statements = [(name, text) for text, name in names.items()]
    return Trace(list(loads.values()), statements, results, zone, step.numbers._fields)
