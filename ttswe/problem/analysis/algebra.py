"""Takes terms apart: into their operations, their summands, and factors in time and in space."""

from collections.abc import Iterable, Sequence
from functools import cache, partial, reduce
from typing import TypeAlias

import numpy as np

from ttswe.problem.analysis.intervals import Enclosure, Interval
from ttswe.problem.language.expressions import (
    TESTS,
    Expression,
    Term,
    Variable,
    apply,
    variables_of,
    where,
)

Products: TypeAlias = dict[Term, Term]  # {a factor in t: its factor in x and y}, to be summed

POLYNOMIAL = (np.add, np.subtract, np.negative, np.multiply)
# Multiplying out a product of sums gives exponentially many summands, so both of these are capped.
# A term with more parts is kept whole, and one with more products counts as inseparable.
_MAX_PARTS = 32
_MAX_PRODUCTS = 8
# exp(g + s) is split into exp(g)·exp(s) only up to this exponent, a factor of 10¹³, so that one
# factor cannot vanish while the other is vast.
_MAX_EXPONENT = 30


def operations(terms: Iterable[Term]) -> list[Expression]:
    """Return every operation in the terms once, each after its operands."""
    found: dict[Expression, None] = {}

    def visit(term: Term) -> None:
        if isinstance(term, Expression) and not isinstance(term, Variable) and term not in found:
            for operand in term.operands:
                visit(operand)
            found[term] = None

    for term in terms:
        visit(term)
    return list(found)


def spelled(term: Term) -> tuple:
    """Return an operation as (function, *operands) for `match`, or () for a number or variable."""
    is_operation = isinstance(term, Expression) and not isinstance(term, Variable)
    return (term.function, *term.operands) if is_operation else ()  # type: ignore[union-attr]


def total(terms: Iterable[Term]) -> Term:
    return reduce(partial(apply, np.add), [0.0, *terms])


def summands(term: Term, weight: float = 1.0, depth: int = 8) -> list[tuple[float, Term]]:
    """Return `weight * term` as (number, term) pairs to be summed, opening sums `depth` deep."""
    match spelled(term):
        case (np.add | np.subtract as function, a, b) if depth:
            sign = 1 if function is np.add else -1
            return summands(a, weight, depth - 1) + summands(b, sign * weight, depth - 1)
        case np.negative, a:
            return summands(a, -weight, depth)
        case (np.multiply, float(number), a) | (np.multiply, a, float(number)):
            return summands(a, weight * number, depth)
        case np.divide, a, float(number) if number:
            return summands(a, weight / number, depth)
    return [(weight, term)]


def parts(terms: Iterable[Term]) -> list[Term]:
    """Return the distinct summands of the terms, without their constant factors.

    Each can then be judged by its own size, so that a faint part cannot hide behind a strong one.
    """
    build = cache(apply)

    @cache
    def is_polynomial(term: Term) -> bool:
        function, *operands = spelled(term) or (np.add,)
        by_number = function is np.divide and not variables_of(operands[1])
        return (function in POLYNOMIAL or by_number) and all(map(is_polynomial, operands))

    @cache
    def split(term: Term) -> list[Term]:
        found = [term if variables_of(term) else float(term != 0)]
        match () if is_polynomial(term) else spelled(term):
            case (np.add | np.subtract | np.negative, *operands):
                found = [part for operand in operands for part in split(operand)]
            case np.multiply, a, b if a is not b:
                found = [build(np.multiply, p, q) for p in split(a) for q in split(b)]
            case np.divide, a, b:
                found = [build(np.divide, p, b) if variables_of(b) else p for p in split(a)]
            case (function, test, a, 0) if function is where:
                found = [build(where, test, p, 0.0) for p in split(a)]
        return list(dict.fromkeys(found)) if len(found) <= _MAX_PARTS else [term]

    return list(dict.fromkeys(p for term in terms for p in split(term) if variables_of(p)))


def lumped(terms: Sequence[Term], most: int) -> list[Term]:
    """Merge the terms into at most `most` sums of magnitudes, each large wherever a member is."""
    if len(terms) <= most:
        return list(terms)
    return [total(apply(np.abs, term) for term in terms[first::most]) for first in range(most)]


class _InseparableError(Exception):
    pass


def as_products(terms: Sequence[Term], box: Sequence[Interval]) -> list[Products] | None:
    """Return each term as a few products g(t)·s(x, y), or None if one cannot be so written.

    The products hold for x, y and t in `box`.
    """
    try:
        return list(map(_Separator(box).products, terms))
    except _InseparableError:
        return None


class _Separator:
    def __init__(self, box: Sequence[Interval]) -> None:
        self._box = box
        self._apply = cache(apply)  # equal factors must be one object, to be collected
        self.products = cache(self._products)

    def _products(self, term: Term) -> Products:
        if "t" not in variables_of(term):
            return {1.0: term} if term != 0 else {}
        if variables_of(term) == {"t"}:
            return {term: 1.0}
        products: Products = {}
        for g, s in self._pairs(term):
            products[g] = self._apply(np.add, products.get(g, 0.0), s)
        if len(products) > _MAX_PRODUCTS:
            raise _InseparableError
        return products

    def _pairs(self, term: Term) -> list[tuple[Term, Term]]:
        op = self._apply
        function, *operands = spelled(term)
        a, *rest = (list(self.products(operand).items()) for operand in operands)
        match function, a, *rest:
            case np.add, _, b:
                return a + b
            case np.subtract, _, b:
                return a + [(g, op(np.negative, s)) for g, s in b]
            case np.negative, _:
                return [(g, op(np.negative, s)) for g, s in a]
            case np.multiply, _, b:
                return [(op(function, g, h), op(function, s, r)) for g, s in a for h, r in b]
            case np.divide, _, [(h, r)]:
                return [(op(function, g, h), op(function, s, r)) for g, s in a]
            case np.abs, [(g, s)]:
                return [(op(function, g), op(function, s))]
            case _, [(g, s)], [(h, r)] if function is TESTS["and"]:
                return [(op(function, g, h), op(function, s, r))]
            case _, [(when, inside)], chosen, otherwise if function is where:
                # Not products with 0 and 1, since a discarded branch may be invalid.
                pairs = [(op(where, when, g, 0.0), op(where, inside, s, 0.0)) for g, s in chosen]
                for g, s in otherwise:
                    pairs += [(op(where, when, 0.0, g), s)]
                    pairs += [(op(where, when, g, 0.0), op(where, inside, 0.0, s))]
                return [pair for pair in pairs if 0 not in pair]
            case (np.exp | np.sin | np.cos, _) if all(g == 1 or not variables_of(s) for g, s in a):
                in_time = total(op(np.multiply, g, s) for g, s in a if g != 1)
                return self._of_sum(function, in_time, dict(a).get(1.0, 0.0))
        raise _InseparableError

    def _of_sum(self, function: np.ufunc, g: Term, s: Term) -> list[tuple[Term, Term]]:
        op = self._apply
        if function is np.exp:
            if max(high for _, high in Enclosure([g, s])(*self._box)) > _MAX_EXPONENT:
                raise _InseparableError
            return [(op(np.exp, g), op(np.exp, s))]
        slope = op(np.cos, s) if function is np.sin else op(np.negative, op(np.sin, s))
        return [(op(np.cos, g), op(function, s)), (op(np.sin, g), slope)]
