"""Formulas in x, y and t, as graphs of NumPy functions, and their evaluation."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

Function: TypeAlias = Callable[..., Any]

_MAX_MULTIPLIED_POWER = 8


class Expression:
    """`function(*operands)`, which depends on at least one variable. Constants are plain floats."""

    def __init__(self, function: Function, *operands: "Term") -> None:
        self.function = function
        self.operands = operands
        inner = [operand for operand in operands if isinstance(operand, Expression)]
        self.variables: frozenset[str] = frozenset().union(*(term.variables for term in inner))
        self.nesting: int = 1 + max((term.nesting for term in inner), default=0)


Term: TypeAlias = Expression | float


class Setting(float):
    """A parameter's value, which stays in a formula even as a factor of 1 or a summand of 0.

    So those values take the same kernel as any other.
    """


class Variable(Expression):
    def __init__(self, name: str) -> None:
        self.name = name
        self.operands = ()
        self.variables = frozenset(name)
        self.nesting = 0


class Opaque:
    """A function of x and y, of which only the least and the greatest value are known."""

    def __init__(self, function: Function, values: np.ndarray) -> None:
        self._function = function
        self.bounds = float(values.min()), float(values.max())

    def __call__(self, x: Any, y: Any) -> Any:
        return self._function(x, y)


X, Y, T = Variable("x"), Variable("y"), Variable("t")


def variables_of(*terms: Term) -> frozenset[str]:
    return frozenset().union(*(term.variables for term in terms if isinstance(term, Expression)))


def apply(function: Function, *operands: Term) -> Term:
    """The term `function(*operands)`, with all that is constant worked out now."""
    if not variables_of(*operands):
        with np.errstate(all="ignore"):
            is_set = any(isinstance(operand, Setting) for operand in operands)
            return (Setting if is_set else float)(function(*operands))
    match function, operands:
        case (np.multiply, (0, _) | (_, 0)) | (np.divide, (0, _)):
            return 0.0
        case (np.add | np.subtract | np.multiply | np.divide, (Setting(), _) | (_, Setting())):
            pass
        case (np.add, (0, other) | (other, 0)) | (np.subtract, (other, 0)):
            return other
        case (np.multiply, (1, other) | (other, 1)) | (np.divide, (other, 1)):
            return other
        case np.power, (base, float(exponent)) if _is_small_integer(exponent):
            return _multiplied_power(base, int(exponent))
        case _, (float(condition), chosen, otherwise) if function is where:
            return chosen if condition else otherwise
    return Expression(function, *operands)


def _is_small_integer(exponent: float) -> bool:
    return exponent.is_integer() and abs(exponent) <= _MAX_MULTIPLIED_POWER


def _multiplied_power(base: Term, exponent: int) -> Term:
    """A few products are many times faster than `np.power`."""
    if exponent < 0:
        return apply(np.divide, 1.0, _multiplied_power(base, -exponent))
    if exponent == 0:
        return 1.0
    root = _multiplied_power(base, exponent // 2)
    return apply(np.multiply, apply(np.multiply, root, root), base if exponent % 2 else 1.0)


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    # [()] makes a number of an array with no dimensions, which CuPy would refuse as an operand.
    return np.where(np.not_equal(condition, 0), chosen, otherwise)[()]


def as_number(test: np.ufunc) -> Function:
    """`test` with 0 and 1 for results, since NumPy's booleans do not add or negate as numbers."""
    return lambda *operands: test(*operands) * 1.0


def _sech(argument: Any) -> Any:
    return 1 / np.cosh(argument)


def _erf(argument: Any) -> Any:
    from scipy.special import erf  # slow to import, and seldom needed

    return erf(argument)


# Smooth functions go by their names in SymPy, which differentiates them.
SMOOTH_FUNCTIONS: dict[str, Function] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "sech": _sech,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "erf": _erf,
}
STEP_FUNCTIONS: dict[str, Function] = {"sign": np.sign, "floor": np.floor, "ceil": np.ceil}
TESTS: dict[str, Function] = {
    "<": as_number(np.less),
    "<=": as_number(np.less_equal),
    ">": as_number(np.greater),
    ">=": as_number(np.greater_equal),
    "==": as_number(np.equal),
    "!=": as_number(np.not_equal),
    "and": as_number(np.logical_and),
    "or": as_number(np.logical_or),
    "not": as_number(np.logical_not),
}
FUNCTIONS: dict[str, Function] = {
    **SMOOTH_FUNCTIONS,
    **STEP_FUNCTIONS,
    "log10": np.log10,
    "hypot": np.hypot,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "where": where,
}
CONSTANTS = {"pi": math.pi}


class Program:
    """Evaluates several terms together, each shared part once.

    Arguments pass untouched through operators and ufuncs, so they keep their broadcast shapes.
    """

    def __init__(self, terms: Sequence[Term]) -> None:
        self._start: list[Any] = [None, None, None]  # x, y, t; then constants and results
        self._slots: dict[Any, int] = {X: 0, Y: 1, T: 2}
        self._steps: list[tuple[int, Function, tuple[int, ...]]] = []
        self._outputs = [self._slot(term) for term in terms]
        self._last_use = {slot: step for step, _, slots in self._steps for slot in slots}
        self._last_use |= dict.fromkeys(self._outputs, -1)

    def _slot(self, term: Term) -> int:
        if term in self._slots:
            return self._slots[term]
        if isinstance(term, Expression):
            call = term.function, tuple(map(self._slot, term.operands))
            if call not in self._slots:
                self._slots[call] = len(self._start)
                self._steps.append((len(self._start), *call))
                self._start.append(None)
            self._slots[term] = self._slots[call]
        else:
            self._slots[term] = len(self._start)
            self._start.append(term)
        return self._slots[term]

    def __call__(self, x: Any, y: Any, t: Any) -> tuple[Any, ...]:
        values = [x, y, t, *self._start[3:]]
        # The branch that `where` discards may be invalid. Callers check what is left.
        with np.errstate(all="ignore"):
            for step, function, slots in self._steps:
                values[step] = function(*[values[slot] for slot in slots])
                for slot in slots:
                    if self._last_use[slot] == step:
                        values[slot] = None  # a result may be as large as the grid
        return tuple(values[slot] for slot in self._outputs)
