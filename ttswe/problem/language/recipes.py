"""The shape of a formula, apart from its numbers, in the arithmetic that kernels have.

Formulas of one shape share a kernel, so a new value of a parameter compiles nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ttswe.problem.language.expressions import (
    FUNCTIONS,
    TESTS,
    Expression,
    Function,
    Term,
    Variable,
    where,
)


def _as_number(test: Function) -> Function:
    return lambda *operands: np.where(test(*operands), 1.0, 0.0)


def _keeping_nan(extreme: np.ufunc) -> Function:
    """A kernel's minimum and maximum may drop a NaN in their first operand, which would hide it."""
    return lambda a, b: np.where(np.not_equal(a, a), a, extreme(a, b))


def _modulo(a: Any, b: Any) -> Any:
    """NumPy's remainder has the divisor's sign, and C's the dividend's."""
    rest = np.fmod(a, b)
    return np.where(np.greater(0.0, rest * b), rest + b, rest)


_is_true = _as_number(lambda a: np.not_equal(a, 0.0))
_REWRITTEN: dict[Function, Function] = {
    TESTS[">"]: _as_number(np.greater),
    TESTS[">="]: _as_number(np.greater_equal),
    TESTS["<"]: _as_number(lambda a, b: np.greater(b, a)),
    TESTS["<="]: _as_number(lambda a, b: np.greater_equal(b, a)),
    TESTS["=="]: _as_number(np.equal),
    TESTS["!="]: _as_number(np.not_equal),
    TESTS["and"]: lambda a, b: _is_true(a) * _is_true(b),
    TESTS["or"]: lambda a, b: np.maximum(_is_true(a), _is_true(b)),
    TESTS["not"]: lambda a: 1.0 - _is_true(a),
    where: lambda test, a, b: np.where(np.not_equal(test, 0.0), a, b),
    np.maximum: _keeping_nan(np.maximum),
    np.minimum: _keeping_nan(np.minimum),
    np.sign: lambda a: np.where(a > 0.0, 1.0, np.where(np.greater(0.0, a), -1.0, a)),
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.mod: _modulo,
    FUNCTIONS["sech"]: lambda a: 1.0 / np.cosh(a),
}
_ARITHMETIC = np.add, np.subtract, np.multiply, np.divide, np.power, np.negative
_AS_THEY_ARE: tuple[Function, ...] = (*_ARITHMETIC, *FUNCTIONS.values())
_IN_KERNELS = {function: function for function in _AS_THEY_ARE} | _REWRITTEN


class Recipe(NamedTuple):
    """Each operand and output is the place of an earlier step, or ~k for the input k."""

    steps: tuple[tuple[Function, tuple[int, ...]], ...]
    outputs: tuple[int, ...]

    @property
    def fits_a_kernel(self) -> bool:
        return all(function in _IN_KERNELS for function, _ in self.steps)

    def evaluate(self, inputs: Sequence[Any]) -> list[Any]:
        values = [None] * len(self.steps) + list(inputs)[::-1]
        for place, (function, operands) in enumerate(self.steps):
            values[place] = _IN_KERNELS[function](*(values[operand] for operand in operands))
        return [values[output] for output in self.outputs]


def recipe_of(
    terms: Sequence[Term], is_input: Callable[[frozenset[str]], bool]
) -> tuple[Recipe, list[Term]]:
    """Return the recipe and its inputs: numbers, variables, and parts with the chosen variables."""
    steps: list[tuple[Function, tuple[int, ...]]] = []
    inputs: list[Term] = []
    places: dict[Expression, int] = {}

    def place_of(term: Term) -> int:
        if isinstance(term, Expression) and term in places:
            return places[term]
        if (
            not isinstance(term, Expression)
            or isinstance(term, Variable)
            or is_input(term.variables)
        ):
            inputs.append(term)
            place = ~(len(inputs) - 1)
        else:
            steps.append((term.function, tuple(map(place_of, term.operands))))
            place = len(steps) - 1
        if isinstance(term, Expression):  # numbers that happen to be equal stay apart
            places[term] = place
        return place

    outputs = tuple(map(place_of, terms))
    return Recipe(tuple(steps), outputs), inputs
