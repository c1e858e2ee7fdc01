"""Reads a function that is written with NumPy, by calling it once with symbols for x, y and t."""

from collections.abc import Callable, Sequence
from functools import cache
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ttswe.problem.language.expressions import (
    FUNCTIONS,
    TESTS,
    Expression,
    Function,
    Program,
    Setting,
    T,
    Term,
    Variable,
    X,
    Y,
    apply,
    variables_of,
    where,
)

_MAX_NESTING = 150  # the analysis recurses through graphs several times as deep
_AGREEMENT = 1e-10
_ARITHMETIC = (np.add, np.subtract, np.multiply, np.divide, np.power, np.negative)
_TEST_NAMES = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
    "logical_and": "and",
    "logical_or": "or",
    "logical_not": "not",
}
_MASK_NAMES = {"bitwise_and": "and", "bitwise_or": "or", "invert": "not"}


class _Unreadable(BaseException):
    """Not an Exception, which the function that is being read might catch."""


class Symbol(NDArrayOperatorsMixin):
    """A term that takes NumPy's operators and functions."""

    def __init__(self, term: Term, is_mask: bool = False) -> None:
        self.term, self.is_mask = term, is_mask

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """What it stands for, so that `isinstance` takes the branch that real values take."""
        return np.ndarray if variables_of(self.term) - {"t"} else float

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise _Unreadable

    __array__ = __bool__ = __float__ = __index__ = __hash__ = __len__ = _refuse

    def __copy__(self) -> "Symbol":
        return self

    def __getitem__(self, index: Any) -> "Symbol":
        return self if index == () else self._refuse()

    def astype(self, dtype: Any) -> "Symbol":
        return Symbol(self.term) if np.dtype(dtype) == float else self._refuse()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        name, masks = ufunc.__name__, all(map(_is_mask, operands))
        # The operators in place pass `out`, and then use what is returned.
        out = options.pop("out", operands)[0]
        if method != "__call__" or options or out is not operands[0]:
            self._refuse()
        if name == "not_equal" and _is_test(operands[0]) and _term(operands[1]) == 0:
            return Symbol(operands[0].term, is_mask=True)
        if test := _TEST_NAMES.get(name) or (masks and _MASK_NAMES.get(name)):
            return Symbol(call(TESTS[test], *operands).term, is_mask=True)
        if masks and ufunc is np.multiply:
            return np.logical_and(*operands)
        if masks and ufunc is np.add:  # a sum for Python's booleans, and `or` for NumPy's
            self._refuse()
        if ufunc in _ARITHMETIC or ufunc in FUNCTIONS.values():
            return call(ufunc, *operands)
        return _REWRITTEN.get(name, self._refuse)(*operands)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if options:
            self._refuse()
        return _REWRITTEN.get(function.__name__, self._refuse)(*arguments)


def call(function: Function, *operands: Any) -> Any:
    return Symbol(apply(function, *map(_term, operands)))


def _clip(value: Any, low: Any, high: Any) -> Any:
    value = value if low is None else np.maximum(value, low)
    return value if high is None else np.minimum(value, high)


_REWRITTEN: dict[str, Function] = {
    "where": lambda *operands: call(where, *operands),
    "clip": _clip,
    "erf": lambda a: call(FUNCTIONS["erf"], a),
    "erfc": lambda a: 1 - call(FUNCTIONS["erf"], a),
    "heaviside": lambda a, middle: np.where(a == 0, middle, a > 0),
    "floor_divide": lambda a, b: np.floor(a / b),
    "positive": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "fabs": np.abs,
    "deg2rad": lambda a: a * (np.pi / 180),
    "radians": lambda a: a * (np.pi / 180),
    "zeros_like": lambda a: Symbol(0.0),
    "ones_like": lambda a: Symbol(1.0),
    "full_like": lambda a, value: Symbol(_term(value)),
}


def _term(value: Any) -> Term:
    if isinstance(value, Symbol):
        return value.term
    if isinstance(value, Setting):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real):
        return float(value)
    raise _Unreadable


def _is_mask(value: Any) -> bool:
    return value.is_mask if isinstance(value, Symbol) else isinstance(value, bool | np.bool_)


def _is_test(value: Any) -> bool:
    return getattr(_term(value), "function", None) in TESTS.values()


def trace(function: Function, x: Any, y: Any, times: Sequence[float]) -> list[Term] | None:
    """Each value of function(x, y, t) as a term, or None. The arguments are for a spot check."""
    with np.errstate(all="ignore"):
        try:
            terms = [_term(value) for value in function(Symbol(X), Symbol(Y), Symbol(T))]
        except (_Unreadable, Exception):  # the author's code may do anything with a symbol
            return None
        if any(getattr(term, "nesting", 0) > _MAX_NESTING for term in terms):
            return None
        program = Program(terms)
        for t in times:
            for found, expected in zip(program(x, y, t), function(x, y, t), strict=True):
                slack = _AGREEMENT * np.abs(np.nan_to_num(expected)).max()
                if not np.allclose(found, expected, rtol=0, atol=slack, equal_nan=True):
                    return None
    return list(map(_merger(), terms))


def ignores_time(function: Function, x: Any, y: Any) -> bool:
    """Whether function(x, y, t) is certainly steady, however it treats x and y."""
    try:
        with np.errstate(all="ignore"):
            return not any(isinstance(value, Symbol) for value in function(x, y, Symbol(T)))
    except (_Unreadable, Exception):
        return False


def _merger() -> Callable[[Term], Term]:
    """Makes equal parts of terms one object."""
    build = cache(Expression)

    @cache
    def merged(term: Term) -> Term:
        if not isinstance(term, Expression) or isinstance(term, Variable):
            return term
        return build(term.function, *map(merged, term.operands))

    return merged
