"""How fast a term varies in time, as further terms that interval arithmetic can bound.

Each nonlinear operation adds a detail of some amplitude, which takes a change of some scale in
its operand. That gives the detail a frequency, and the term a fifth derivative of about
amplitude × frequency⁵, which is what a step's error follows.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ttswe.problem.analysis.algebra import POLYNOMIAL, operations, spelled, summands
from ttswe.problem.analysis.intervals import HUGE
from ttswe.problem.language.expressions import (
    FUNCTIONS,
    TESTS,
    Opaque,
    T,
    Term,
    X,
    Y,
    apply,
    variables_of,
    where,
)
from ttswe.problem.language.symbols import Symbol, call

ORDER = 5  # of RK5, whose error follows this derivative of the data
# The most that the data's phase may turn in a step. It gives a pulse four steps to its width.
RADIANS = 0.5
# The cells that a feature may move in a step. One that is sharper than a cell needs no shorter
# steps, since only its cell averages are read.
CELLS = 1.2

_ZERO = Symbol(0.0)
_LOGIC = (TESTS["and"], TESTS["or"], TESTS["not"])
_STEPS = (*TESTS.values(), np.sign, np.floor, np.ceil)
# The (amplitude, scale) of each function's detail, for the operand a and the result n. The scale is
# the change in a that counts as one radian, and amplitude / scale bounds the function's slope.
_SMOOTH: dict[Any, Callable[[Any, Any], tuple[Any, Any]]] = {
    np.sin: lambda a, n: (1, 1),
    np.cos: lambda a, n: (1, 1),
    np.exp: lambda a, n: (n, 1),
    np.sinh: lambda a, n: (np.cosh(a), 1),
    np.cosh: lambda a, n: (n, 1),
    np.tanh: lambda a, n: (call(FUNCTIONS["sech"], a) ** 2 / 2, 0.5),
    FUNCTIONS["sech"]: lambda a, n: (0.6 * n, 0.6),
    FUNCTIONS["erf"]: lambda a, n: (0.6 * np.exp(-(a**2) / 2), 0.5),
    np.tan: lambda a, n: (np.hypot(1, n), 1 / np.hypot(1, n)),
    np.arctan: lambda a, n: (0.5 / np.hypot(1, a), 0.5 * np.hypot(1, a)),
    np.arcsinh: lambda a, n: (1, np.hypot(1, a)),
    np.arcsin: lambda a, n: (np.sqrt(1 - abs(a)), abs(1 - abs(a))),
    np.arccos: lambda a, n: (np.sqrt(1 - abs(a)), abs(1 - abs(a))),
    np.arctanh: lambda a, n: (1, abs(1 - abs(a))),
    np.arccosh: lambda a, n: (np.minimum(np.sqrt(a - 1), 1), abs(a - 1)),
    np.log: lambda a, n: (1, abs(a)),
    np.log10: lambda a, n: (0.5, abs(a)),
    np.sqrt: lambda a, n: (n / 2, abs(a)),
}


class _Detail(NamedTuple):
    amplitude: Any
    frequency: Any


class Roughness:
    """Terms that say how fast a term varies in time.

    `fifth` estimates the size of its fifth derivative, and `fastest` is the highest frequency in
    it. Switches are left out, since steps end on them. `size_of` must return no more than the range
    of a term's values.
    """

    def __init__(
        self,
        term: Term,
        widths: Sequence[float],
        lengths: Sequence[float],
        size_of: Callable[[Term], float],
    ) -> None:
        self._size_of = size_of
        self._cells = max(length / width for length, width in zip(lengths, widths, strict=True))
        self._rate: dict[Term, Any] = {T: Symbol(1.0)}
        self._across_cell: dict[Term, Any] = {X: Symbol(widths[0]), Y: Symbol(widths[1])}
        self._speed: dict[Term, Any] = {T: Symbol(HUGE)}  # in cells
        fifth: dict[Term, Any] = {}
        frequencies = [_ZERO]
        for node in operations([term]):
            self._differentiate(node)
            if "t" in node.variables:
                fifth[node] = _inherited(node, fifth)
                if detail := self._detail(node):
                    fifth[node] = fifth[node] + detail.amplitude * detail.frequency**ORDER
                    frequencies.append(detail.frequency)
        self.fifth: Term = fifth.get(term, _ZERO).term
        self.fastest: Term = _greatest(frequencies).term

    def _differentiate(self, node: Any) -> None:
        self._rate[node] = _ZERO if node.function in _STEPS else _inherited(node, self._rate)
        self._across_cell[node] = self._change_across_cell(node)
        self._speed[node] = self._speed_of(node.operands, node)

    def _change_across_cell(self, node: Any) -> Any:
        match spelled(node):
            case (Opaque(bounds=(low, high)), *_):
                return Symbol((high - low) / self._cells)
            case (function, *_) if function in _STEPS or node.variables == {"t"}:
                return _ZERO
            case np.hypot, *sides:
                return _greatest([self._across_cell.get(side, _ZERO) for side in sides])
            case np.multiply, a, b if a is b:  # even at its vertex, a square changes over a cell
                change = self._across_cell.get(a, _ZERO)
                return (2 * abs(Symbol(a)) + change) * change
        return _inherited(node, self._across_cell, _in_quadrature)

    def _speed_of(self, operands: Sequence[Term], node: Term) -> Any:
        """Return how fast the node's pattern moves, in cells a second.

        It is no faster than the fastest operand's, or than the node's own contours.
        """
        if "t" not in variables_of(node):
            return _ZERO
        if variables_of(node) == {"t"}:
            return Symbol(HUGE)
        fastest = _greatest([self._speed.get(operand, _ZERO) for operand in operands])
        varying = {operand for operand in operands if variables_of(operand)}
        if len(varying) == 1 or spelled(node)[0] in _STEPS:
            return fastest
        return np.minimum(fastest, self._rate[node] / (self._across_cell[node] + 1 / HUGE))

    def _frequency(self, operand: Term, scale: Any) -> Any:
        for node in operations([operand]) if operand not in self._rate else ():
            if node not in self._rate:
                self._differentiate(node)
        rate = self._rate.get(operand, _ZERO)
        sharpest = self._speed.get(operand, _ZERO) * (RADIANS / CELLS)
        return np.minimum(rate / (scale + Symbol(1 / HUGE)), sharpest)

    def _detail(self, node: Any) -> _Detail | None:
        n, a = Symbol(node), node.operands[0]
        match spelled(node):
            case np.exp, _:
                return self._exponential(a)
            case (function, _) if function in _SMOOTH:
                amplitude, scale = _SMOOTH[function](Symbol(a), n)
                return _Detail(amplitude, self._frequency(a, scale))
            case np.divide, _, b if "t" in variables_of(b):
                return _Detail(abs(n) / 2, self._frequency(b, abs(Symbol(b)) / 2))
            case np.power, _, float(power):
                # A high power is as tame at zero as a polynomial is.
                scale = abs(Symbol(a)) + (self._size_of(a) if power > 1 else 0.0)
                return _Detail(abs(n), self._frequency(a, scale / max(1, abs(power)) ** 0.5))
            case np.arctan2, _, b:
                radius = np.hypot(Symbol(a), Symbol(b))
                return _Detail(1, _greatest([self._frequency(side, radius) for side in (a, b)]))
        return None if node.variables == {"t"} else self._edge(node)

    def _exponential(self, exponent: Term) -> _Detail:
        """Return the detail that exp(exponent) adds.

        A Gaussian's frequency is taken from its width, so a coarse box bounds it closely.
        """
        frequencies, squares, rest = [], _ZERO, _ZERO
        for weight, term in summands(exponent):
            if weight < 0 and (root := _root(term)):
                frequencies.append(self._frequency(root, 0.5 / (-weight) ** 0.5))
                squares = squares + weight * Symbol(term)
            else:
                rest = rest + weight * Symbol(term)
        frequencies.append(self._frequency(rest.term, 1))
        # The derivatives have wider tails than the Gaussian, so its exponent is scaled down.
        return _Detail(np.exp(rest + 0.6 * squares), _greatest(frequencies))

    def _edge(self, node: Any) -> _Detail | None:
        """Return the detail of a jump or a kink that moves, or None if the node makes neither."""
        a, b = Symbol(node.operands[0]), Symbol(node.operands[-1])
        match node.function:
            case np.minimum | np.maximum:
                gap, scale = a - b, self._size_of(node) / 4
                frequency = self._frequency(gap.term, scale)
                return _Detail((gap == 0) * (scale + self._across_cell[gap.term]), frequency)
            case np.sign:
                gap, on_edge = a, a == 0
            case np.floor | np.ceil:
                gap, on_edge = a, a % 1 == 0
            case np.mod:
                gap, on_edge = a / b, (Symbol(node) == 0) * abs(b)
            case function if function in TESTS.values() and function not in _LOGIC:
                gap, on_edge = a - b, a == b
            case _:
                return None
        return _Detail(on_edge, self._frequency(gap.term, 0))


def degree(term: Term) -> int:
    """Return the term's degree as a piecewise polynomial in t. Other functions count as 0."""
    degrees: dict[Term, int] = {T: 1}
    for node in operations([term]):
        inner = [degrees.get(operand, 0) for operand in node.operands]
        if node.function is np.multiply:
            degrees[node] = sum(inner)
        elif node.function in (*POLYNOMIAL, np.divide, np.abs, np.minimum, np.maximum, np.mod):
            degrees[node] = max(inner)
        elif node.function is where:
            degrees[node] = max(inner[1:])
    return degrees.get(term, 0)


def _inherited(node: Any, changes: dict[Term, Any], join: Any = np.add) -> Any:
    """Return how much the node changes for small `changes` in its operands.

    This is the chain rule, in magnitudes.
    """
    own = [changes.get(operand, _ZERO) for operand in node.operands]
    if all(change.term == 0 for change in own):
        return _ZERO
    n, operands = Symbol(node), list(map(Symbol, node.operands))
    a, b, da, db = operands[0], operands[-1], own[0], own[-1]
    match node.function:
        case np.multiply:
            return join(abs(b) * da, abs(a) * db)
        case np.divide:
            return join(da, abs(n) * db) / abs(b)
        case np.power:
            return abs(b) * abs(a) ** (b - 1) * da
        case np.hypot:
            return _in_quadrature(da, db)
        case np.arctan2:
            return join(da, db) / np.hypot(a, b)
        case np.minimum:
            return np.where(a < b, da, db)
        case np.maximum:
            return np.where(a > b, da, db)
        case np.mod:
            return join(da, abs(a / b) * db)
        case function if function is where:
            return np.where(a, own[1], db) + abs(operands[1] - b) * da
        case function if function is TESTS["and"]:
            return (b != 0) * da + (a != 0) * db
        case function if function in _SMOOTH:
            amplitude, scale = _SMOOTH[function](a, n)
            return amplitude / scale * da
    return reduce(join, own)


def _in_quadrature(a: Any, b: Any) -> Any:
    return a + b if 0 in (a.term, b.term) else np.hypot(a, b)


def _greatest(values: Sequence[Any]) -> Any:
    """Return the maximum of values that are not negative, by pairs to keep the graph shallow."""
    values = [value for value in values if value.term != 0] or [_ZERO]
    half = len(values) // 2
    return np.maximum(_greatest(values[:half]), _greatest(values[half:])) if half else values[0]


def _root(term: Term) -> Term | None:
    match spelled(term):
        case np.multiply, a, b if a is b:
            return a
    return None


def rewritten(term: Term) -> Term:
    """Return a term with the same values, in operations whose slopes have closer bounds."""

    @cache
    def rewrite(term: Term) -> Term:
        if not spelled(term):
            return term
        function, *operands = spelled(term)
        operands = list(map(rewrite, operands))
        match function, *operands:
            case np.sqrt, a:
                roots = [(weight, _root(square)) for weight, square in summands(a)]
                if all(weight > 0 and root for weight, root in roots):
                    sides = [weight**0.5 * Symbol(root or 0.0) for weight, root in roots]
                    return abs(reduce(np.hypot, sides)).term
            case np.power, a, b if variables_of(b):
                return np.exp(Symbol(b) * np.log(Symbol(a))).term
            case np.divide, a, b if spelled(_root(b) or b)[:1] == (np.cosh,):
                sech = call(FUNCTIONS["sech"], Symbol(spelled(_root(b) or b)[1]))
                return (Symbol(a) * sech ** (2 if _root(b) else 1)).term
        return apply(function, *operands)

    return rewrite(term)
