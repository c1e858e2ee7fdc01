"""Recognises functions that are sums of waves, a·exp(αx + βy + γt) with complex a, α, β and γ.

Such a function has exact cell averages and fixed factors in x and y, so boundaries and sources
cost almost nothing at each stage. The function is called once with symbols for x, y and t.
"""

from collections import defaultdict
from collections.abc import Callable
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Exponent: TypeAlias = tuple[complex, complex, complex]  # (α, β, γ)
Waves: TypeAlias = dict[Exponent, complex]

_MAX_WAVES = 64  # products multiply the count, and each wave adds columns to the factors
# The factors in x, y and t and the amplitude must neither overflow nor vanish. Four exponents of
# this size stay within the range of a double, which ends near e⁷⁰⁹.
_MAX_EXPONENT = 150
_CONSTANT: Exponent = (0j, 0j, 0j)
# Each function as a sum of weight × exp(factor × argument).
_EXPONENTIALS: dict[np.ufunc, list[tuple[complex, complex]]] = {
    np.exp: [(1, 1)],
    np.cos: [(0.5, 1j), (0.5, -1j)],
    np.sin: [(-0.5j, 1j), (0.5j, -1j)],
}


class _Symbol(NDArrayOperatorsMixin):
    """A value of the form slopes · (x, y, t) + waves. Operations that leave it raise TypeError."""

    def __init__(self, waves: Waves, slopes: Any = (0.0, 0.0, 0.0)) -> None:
        self.waves = {exponent: a for exponent, a in waves.items() if a != 0}
        self.slopes = np.array(slopes)
        if len(self.waves) > _MAX_WAVES:
            raise TypeError("too many waves")

    def __array__(self, *_: Any, **__: Any) -> None:
        raise TypeError("not an array")

    def __bool__(self) -> bool:
        raise TypeError("not a condition")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        first, *rest = [_symbol(operand) for operand in operands]
        if method != "__call__" or options:
            return NotImplemented
        if ufunc in _EXPONENTIALS:
            return _sum(*(first.exponential(*term) for term in _EXPONENTIALS[ufunc]))
        if ufunc is np.add:
            return _sum(first, *rest)
        if ufunc is np.subtract:
            return first + -rest[0]
        if ufunc is np.negative:
            return first * -1.0
        if ufunc is np.multiply:
            return first.times(*rest)
        if ufunc is np.true_divide:
            return first * (1 / rest[0].number())
        if ufunc is np.power and (power := rest[0].number()) in (1, 2, 3, 4):
            return first if power == 1 else first * first ** (power - 1)
        return NotImplemented

    def offset(self) -> float:
        if set(self.waves) - {_CONSTANT}:
            raise TypeError("not linear")
        return complex(self.waves.get(_CONSTANT, 0)).real

    def number(self) -> float:
        if self.slopes.any():
            raise TypeError("not a number")
        return self.offset()

    def exponential(self, weight: complex, factor: complex) -> "_Symbol":
        if abs((factor * self.offset()).real) > _MAX_EXPONENT:
            raise TypeError("too steep")
        alpha, beta, gamma = map(complex, factor * self.slopes)
        return _Symbol({(alpha, beta, gamma): weight * np.exp(factor * self.offset())})

    def times(self, other: "_Symbol") -> "_Symbol":
        slopes = sum(
            (a.slopes * b.number() for a, b in ((self, other), (other, self)) if a.slopes.any()),
            np.zeros(3),
        )
        waves: Waves = defaultdict(complex)
        for p, a in self.waves.items():
            for q, b in other.waves.items():
                waves[p[0] + q[0], p[1] + q[1], p[2] + q[2]] += a * b
        return _Symbol(waves, slopes)


def _symbol(value: Any) -> _Symbol:
    if isinstance(value, _Symbol):
        return value
    if isinstance(value, Number):
        return _Symbol({_CONSTANT: complex(value)})  # type: ignore[call-overload]
    raise TypeError("not a number")


def _sum(*terms: _Symbol) -> _Symbol:
    waves: Waves = defaultdict(complex)
    for term in terms:
        for exponent, amplitude in term.waves.items():
            waves[exponent] += amplitude
    return _Symbol(waves, sum(term.slopes for term in terms))


def as_waves(function: Callable[..., Any], x: Any, y: Any, t: float) -> list[Waves] | None:
    """Return each value of function(x, y, t) as waves, or None if one is not a sum of waves.

    The waves are checked against the function at the given x, y and t.
    """
    with np.errstate(all="ignore"):
        try:
            symbols = [_symbol(v) for v in function(*(_Symbol({}, unit) for unit in np.eye(3)))]
        except Exception:  # the author's code may do anything with a symbol
            return None
        if any(symbol.slopes.any() for symbol in symbols):
            return None
        reach = [np.abs(coordinate).max() for coordinate in (x, y, t)]
        exponents = [exponent for symbol in symbols for exponent in symbol.waves]
        if any(np.abs(np.real(exponent)) @ reach > _MAX_EXPONENT for exponent in exponents):
            return None
        for symbol, expected in zip(symbols, function(x, y, t), strict=True):
            terms = [
                a * np.exp(alpha * x) * np.exp(beta * y) * np.exp(gamma * t)
                for (alpha, beta, gamma), a in symbol.waves.items()
            ]
            if not np.max(np.abs(sum(terms) - expected)) <= 1e-12 * np.max(np.abs(expected)):
                return None
    return [symbol.waves for symbol in symbols]
