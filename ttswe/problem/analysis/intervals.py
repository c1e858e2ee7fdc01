"""Bounds on terms over boxes in x, y and t, by interval arithmetic on arrays."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ttswe.problem.language.expressions import (
    FUNCTIONS,
    TESTS,
    Function,
    Opaque,
    Program,
    Term,
    where,
)

Interval: TypeAlias = tuple[Any, Any]  # (low, high)
Rule: TypeAlias = Callable[..., Interval]

HUGE = 1e300  # stands for infinity, which would make NaN of a product with zero


class Enclosure(Program):
    """A program that takes an interval for each variable, and bounds each term's finite values."""

    def __init__(self, terms: Sequence[Term]) -> None:
        super().__init__(terms)
        numbers = np.nan_to_num(np.array(self._start, dtype=float), posinf=HUGE, neginf=-HUGE)
        self._start = [(number, number) for number in numbers]
        self._steps = [(step, _lifted(function), slots) for step, function, slots in self._steps]
        self.operations = len(self._steps)


def magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _lifted(function: Function) -> Rule:
    if isinstance(function, Opaque):
        return lambda x, y: function.bounds
    rule = _RULES[function]
    if function not in _MAY_OVERFLOW:
        return rule

    def bounded(*operands: Interval) -> Interval:
        low, high = rule(*operands)
        return np.minimum(np.maximum(low, -HUGE), HUGE), np.maximum(np.minimum(high, HUGE), -HUGE)

    return bounded


def _hull(*values: Any) -> Interval:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _unless(doubt: Any, a: Interval, low: Any = -HUGE, high: Any = HUGE) -> Interval:
    return np.where(doubt, low, a[0]), np.where(doubt, high, a[1])


def _rising(function: Function, start: float | None = None, stop: float | None = None) -> Rule:
    if start is None:
        return lambda a: (function(a[0]), function(a[1]))
    return lambda a: (function(np.clip(a[0], start, stop)), function(np.clip(a[1], start, stop)))


def _product(a: Interval, b: Interval) -> Interval:
    if a is b:
        low, high = magnitude(a)
        return low * low, high * high
    for (number, same), (low, high) in ((a, b), (b, a)):
        if number is same and isinstance(number, float):
            return (number * low, number * high) if number > 0 else (number * high, number * low)
    return _hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])


def _quotient(a: Interval, b: Interval) -> Interval:
    if b[0] is b[1] and isinstance(b[0], float) and b[0]:
        return (a[0] / b[0], a[1] / b[0])[:: 1 if b[0] > 0 else -1]
    # An end at zero is approached from within.
    low, high = np.where(b[0] == 0, 1 / HUGE, b[0]), np.where(b[1] == 0, -1 / HUGE, b[1])
    high = np.where(b[0] == b[1], low, high)
    bounds = _hull(a[0] / low, a[0] / high, a[1] / low, a[1] / high)
    return _unless((low < 0) & (high > 0) & ((a[0] != 0) | (a[1] != 0)), bounds)


def _power(a: Interval, b: Interval) -> Interval:
    def corners(base: Interval) -> Interval:
        return _hull(*(np.power(size, exponent) for size in base for exponent in b))

    positive = corners((np.maximum(a[0], 0.0), np.maximum(a[1], 0.0)))
    # A negative base has real powers only for whole exponents.
    signed = (a[0] < 0) & (np.floor(b[1]) >= b[0])
    low, high = corners(magnitude(a))
    is_even = (b[0] == b[1]) & (b[0] % 2 == 0)
    return _unless(signed, positive, np.where(is_even, low, -high), high)


def _holds(a: Interval, phase: float, period: float) -> Any:
    return np.floor((a[1] - phase) / period) >= (a[0] - phase) / period


def _wave(function: Function, crest: float) -> Rule:
    def rule(a: Interval) -> Interval:
        low, high = _hull(function(a[0]), function(a[1]))
        return (
            np.where(_holds(a, crest + np.pi, 2 * np.pi), -1.0, low),
            np.where(_holds(a, crest, 2 * np.pi), 1.0, high),
        )

    return rule


def _angle(a: Interval, b: Interval) -> Interval:
    corners = _hull(*(np.arctan2(north, east) for north in a for east in b))
    return _unless((a[0] <= 0) & (a[1] >= 0) & (b[0] <= 0), corners, -np.pi, np.pi)


def _remainder(a: Interval, b: Interval) -> Interval:
    fewest, most = _hull(*(np.floor_divide(top, bottom) for top in a for bottom in b))
    wraps = (fewest != most) | ((b[0] <= 0) & (b[1] >= 0))
    corners = _hull(*(np.mod(top, bottom) for top in a for bottom in b))
    return _unless(wraps, corners, np.minimum(b[0], 0), np.maximum(b[1], 0))


def _truth(a: Interval) -> Interval:
    return ((a[0] > 0) | (a[1] < 0)) * 1.0, ((a[0] != 0) | (a[1] != 0)) * 1.0


def _denial(a: Interval) -> Interval:
    return 1 - a[1], 1 - a[0]


def _choice(condition: Interval, a: Interval, b: Interval) -> Interval:
    always, ever = _truth(condition)
    first, second = _unless(always, b, *a), _unless(ever, b, *a)
    return np.minimum(first[0], second[0]), np.maximum(first[1], second[1])


def _difference(a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def _ordered(test: Function, reverse: bool) -> Rule:
    return lambda a, b: (test(a[1], b[0]), test(a[0], b[1]))[:: -1 if reverse else 1]


def _endwise(function: Function, prepare: Rule = lambda a: a) -> Rule:
    """Return the rule for a function that rises with both operands, after `prepare`."""
    return lambda a, b: tuple(map(function, prepare(a), prepare(b)))


_RISING = ("atan", "sinh", "tanh", "asinh", "exp", "erf", "sign", "floor", "ceil")
_RULES: dict[Function, Rule] = {
    **{FUNCTIONS[name]: _rising(FUNCTIONS[name]) for name in _RISING},
    **{function: _rising(function, 0.0) for function in (np.sqrt, np.log, np.log10)},
    **{function: _rising(function, -1.0, 1.0) for function in (np.arcsin, np.arctanh)},
    **{function: _endwise(function) for function in (np.add, np.minimum, np.maximum)},
    **{TESTS[name]: _ordered(TESTS[name], name[0] == ">") for name in ("<", "<=", ">", ">=")},
    np.arccosh: _rising(np.arccosh, 1.0),
    np.arccos: lambda a: _rising(np.arccos, -1.0, 1.0)(a)[::-1],
    np.cosh: lambda a: _rising(np.cosh)(magnitude(a)),
    FUNCTIONS["sech"]: lambda a: _rising(FUNCTIONS["sech"])(magnitude(a))[::-1],
    np.sin: _wave(np.sin, np.pi / 2),
    np.cos: _wave(np.cos, 0.0),
    np.tan: lambda a: _unless(_holds(a, np.pi / 2, np.pi), _rising(np.tan)(a)),
    np.arctan2: _angle,
    np.hypot: _endwise(np.hypot, magnitude),
    np.abs: magnitude,
    np.negative: lambda a: (-a[1], -a[0]),
    np.subtract: _difference,
    np.multiply: _product,
    np.divide: _quotient,
    np.power: _power,
    np.mod: _remainder,
    where: _choice,
    TESTS["!="]: lambda a, b: _truth(_difference(a, b)),
    TESTS["=="]: lambda a, b: _denial(_truth(_difference(a, b))),
    TESTS["not"]: lambda a: _denial(_truth(a)),
    TESTS["and"]: _endwise(np.minimum, _truth),
    TESTS["or"]: _endwise(np.maximum, _truth),
}
# A sum of HUGE terms is still finite.
_MAY_OVERFLOW = {np.multiply, np.divide, np.power, np.exp, np.sinh, np.cosh}
_MAY_OVERFLOW |= {np.log, np.log10, np.arctanh}
