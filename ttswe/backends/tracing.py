"""Turns a pass into straight-line statements, from which the CPU's and the GPU's code is printed.

The formula runs once on symbols. Repeated expressions are computed once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.passes import CARRIED, Pass

# Operations go by NumPy's names. These have the same meaning in C's library, under these names.
LIBRARY = {
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "log10", "erf")},
    **{name: name for name in ("exp", "log", "floor", "ceil", "fmod", "sqrt", "cbrt")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "power": "pow",
    "absolute": "fabs",
}
ARITHMETIC = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
TESTS = {"greater": ">", "greater_equal": ">=", "equal": "==", "not_equal": "!="}
# The others are "negative", "where", "maximum" and "minimum". The last two may drop a NaN.

Operand: TypeAlias = str | float  # the name of a value, or a constant


class Load(NamedTuple):
    name: str
    array: str
    field: int
    di: int
    dj: int


class Statement(NamedTuple):
    name: str
    operation: str
    operands: tuple[Operand, ...]


class Trace(NamedTuple):
    """It holds only what the results need."""

    loads: list[Load]
    statements: list[Statement]
    results: list[Operand]
    numbers: dict[str, int]  # those that it takes at run time, with their places among all
    arrays: list[str]  # that it reads, but for `CARRIED`


def _operator(operation: str, neutral: float | None = None, swapped: bool = False) -> Any:
    def method(self: "Symbol", *other: Any) -> "Symbol":
        if other and not isinstance(other[0], Symbol) and other[0] == neutral:
            return self
        return self.derive(operation, *((*other, self) if swapped else (self, *other)))

    return method


class Symbol:
    def __init__(self, name: str, names: dict[tuple, str]) -> None:
        self.name = name
        self._names = names  # of every expression so far, in order

    def derive(self, operation: str, *operands: Any) -> "Symbol":
        expression = operation, tuple(map(_operand, operands))
        return Symbol(self._names.setdefault(expression, f"t{len(self._names)}"), self._names)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "Symbol":
        return self.derive(ufunc.__name__, *operands)

    def __array_function__(self, function: Callable, types: Any, operands: Any, _: Any) -> Any:
        return self.derive("where", *operands) if function is np.where else NotImplemented

    __gt__ = _operator("greater")
    __add__ = __radd__ = _operator("add", neutral=0)
    __mul__ = __rmul__ = _operator("multiply", neutral=1)
    __sub__ = _operator("subtract", neutral=0)
    __rsub__ = _operator("subtract", swapped=True)
    __truediv__ = _operator("divide", neutral=1)
    __rtruediv__ = _operator("divide", swapped=True)
    __neg__ = _operator("negative")
    __abs__ = _operator("absolute")


def _operand(value: Any) -> Operand:
    return value.name if isinstance(value, Symbol) else float(value)


@cache
def trace(step: Pass) -> Trace:
    names: dict[tuple, str] = {}
    loads: dict[str, Load] = {}

    def load(array: str, field: int, di: int, dj: int) -> Symbol:
        name = f"{array}_{field}_{di}_{dj}"
        loads[name] = Load(name, array, field, di, dj)
        return Symbol(name, names)

    numbers = step.numbers(*(Symbol(name, names) for name in step.numbers._fields))
    values = step.evaluate(load, numbers)
    results = list(map(_operand, values))

    needed, statements = set(results), []
    for (operation, operands), name in reversed(names.items()):
        if name in needed:
            statements.append(Statement(name, operation, operands))
            needed.update(operands)
    used = [load for load in loads.values() if load.name in needed]
    places = {name: place for place, name in enumerate(step.numbers._fields) if name in needed}
    arrays = sorted({load.array for load in used} - {CARRIED})
    return Trace(used, statements[::-1], results, places, arrays)
