"""From the text of a formula to a term. The text is parsed and never run."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from keyword import iskeyword
from typing import NoReturn
from unicodedata import normalize

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.language.expressions import (
    FUNCTIONS,
    TESTS,
    Expression,
    Function,
    Setting,
    Term,
    apply,
)
from ttswe.problem.language.geometry import DEGREE_FUNCTIONS, PLANE, Geometry
from ttswe.reading.values import refuse_decimal_comma, shown, suggestion

MAX_LENGTH = 2000  # characters
MAX_NESTING = 100  # operations inside one another, through parameters too
MAX_EXPONENT = 100  # in size, for a constant exponent

_COORDINATES = ("x", "y", "lon", "lat", "longitude", "latitude")
# `and` and `or` bind as people expect & and | to, and ** as they expect ^ to.
_SYMBOLS = {"^": "**", "&&": " and ", "&": " and ", "||": " or ", "|": " or "} | dict(
    zip("−–×·≤≥²³", ("-", "-", "*", "*", "<=", ">=", "**2", "**3"), strict=True)
)
_OTHER_NAMES = {"ln": "log", "minimum": "min", "maximum": "max", "arctan2": "atan2"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_OPERATORS: dict[type, Function] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.Lt: TESTS["<"],
    ast.LtE: TESTS["<="],
    ast.Gt: TESTS[">"],
    ast.GtE: TESTS[">="],
    ast.Eq: TESTS["=="],
    ast.NotEq: TESTS["!="],
    ast.And: TESTS["and"],
    ast.Or: TESTS["or"],
    ast.Not: TESTS["not"],
}


class Names:
    """What names stand for. Each is worked out when first used, so their order is free."""

    def __init__(
        self, definitions: Mapping[str, Callable[[], Term]], geometry: Geometry = PLANE
    ) -> None:
        self._definitions, self.geometry = definitions, geometry
        self._terms = geometry.names
        self._pending: list[str] = []
        self.nesting = 0  # of the parser, across the definitions that it is inside

    def __iter__(self) -> Iterator[str]:
        return iter({**self.geometry.names, **self._definitions})

    def term(self, name: str) -> Term:
        if name in self._pending:
            circle = " → ".join([*self._pending[self._pending.index(name) :], name])
            raise InputError(f"{name}: is defined through itself: {circle}")
        if name not in self._terms:
            self._pending.append(name)
            self._terms[name] = self._definitions[name]()
            self._pending.pop()
        return self._terms[name]


def free_name(name: str, key: str, geometry: Geometry) -> str:
    """`name` as expressions spell it, if a parameter may have it."""
    if not name.isidentifier():
        raise InputError(f"{key}: a name has only letters, digits and _, and no digit first")
    name = normalize("NFKC", name)  # as Python's parser does: µ is μ
    if iskeyword(name) or name in geometry.names:
        raise InputError(f"{key}: this name already has a meaning. Use another, such as {name}0")
    return name


def parse(text: str, names: Names, key: str) -> Term:
    """The term that `text` spells. Errors name `key`."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"{key}: is longer than the limit of {MAX_LENGTH:,} characters. "
            "Move parts of it to `parameters`"
        )
    return _Parser(" ".join(text.split()), names, key).parse()


class _Parser:
    def __init__(self, text: str, names: Names, key: str) -> None:
        self._text, self._names, self._key = text, names, key

    def parse(self) -> Term:
        if self._text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
            self._refuse(f"{self._text} is not a finite number")
        pattern = "|".join(map(re.escape, _SYMBOLS))
        source = re.sub(pattern, lambda match: _SYMBOLS[match[0]], self._text).strip()
        try:
            with warnings.catch_warnings(action="error"):
                tree = ast.parse(source, mode="eval")
        except (RecursionError, MemoryError):
            self._refuse_nesting()
        except (SyntaxError, ValueError) as error:
            if "too many nested" in str(error):
                self._refuse_nesting()
            self._refuse_form(
                f"cannot read {shown(self._text)}. Check its brackets, write every product "
                "with *, and give numbers in SI units, without the unit"
            )
        return self._term(tree.body)

    def _term(self, node: ast.expr) -> Term:
        self._names.nesting += 1
        if self._names.nesting > MAX_NESTING:
            self._refuse_nesting()
        term = self._translate(node)
        self._names.nesting -= 1
        if isinstance(term, float) and not math.isfinite(term):
            self._refuse(f"{shown(ast.unparse(node))} is not a finite number")
        return term

    def _translate(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return float(str(value))  # through text, where too large is infinite
            case ast.Name(id=name):
                return self._named(name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._term(operand)
            case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], self._term(operand))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], self._term(left), self._term(right))
            case ast.BoolOp(op=operator, values=values):
                return self._chain(_OPERATORS[type(operator)], list(map(self._term, values)))
            case ast.Compare(ops=operators) if all(type(op) in _OPERATORS for op in operators):
                sides = list(map(self._term, [node.left, *node.comparators]))
                pairs = zip(operators, sides, sides[1:], strict=False)
                tests = [self._apply(_OPERATORS[type(op)], *pair) for op, *pair in pairs]
                return self._chain(TESTS["and"], tests)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments)
        self._refuse_form(
            f"{shown(self._text)} is not plain arithmetic. Use numbers, names, + - * / ^, "
            "comparisons, and functions such as exp(x) or where(x < 0, 1, 2)"
        )

    def _named(self, name: str) -> Term:
        if name in self._names:
            term = self._names.term(name)
            return Setting(term) if isinstance(term, float) else term
        if name.lower() in _COORDINATES and name.lower() not in self._names:
            self._refuse(f"unknown name {shown(name)}. {self._names.geometry.advice}")
        self._refuse(
            f"unknown name {shown(name)}. {suggestion(name, list(self._names))}, "
            "or define it under `parameters`"
        )

    def _call(self, name: str, arguments: list[ast.expr]) -> Term:
        composed: dict[str, Function] = {
            **DEGREE_FUNCTIONS,
            "distance": self._names.geometry.distance,
        }
        functions = FUNCTIONS | composed
        function = functions.get(_OTHER_NAMES.get(name, name))
        if function is None and name in self._names:
            self._refuse(f"{name} is not a function. For a product, write {name} * (...)")
        if function is None:
            self._refuse(f"unknown function {shown(name)}. {suggestion(name, list(functions))}")
        count = {"where": 3, "distance": 2}.get(name) or getattr(function, "nin", 1)
        if len(arguments) != count:
            self._refuse_form(
                f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}"
            )
        operands = map(self._term, arguments)
        if name in composed:
            given = list(operands)
            try:
                term = function(*given)
            except InputError as error:
                self._refuse(str(error))
            return self._within_nesting(term)
        return self._apply(function, *operands)

    def _chain(self, function: Function, terms: list[Term]) -> Term:
        result = terms[0]
        for term in terms[1:]:
            result = self._apply(function, result, term)
        return result

    def _apply(self, function: Function, *operands: Term) -> Term:
        last = operands[-1]
        if function is np.power and isinstance(last, float) and abs(last) > MAX_EXPONENT:
            self._refuse(f"the exponent {last:g} is above the limit of {MAX_EXPONENT}")
        if function in (np.divide, np.mod) and last == 0:
            self._refuse(f"{shown(self._text)} divides by zero")
        return self._within_nesting(apply(function, *operands))

    def _within_nesting(self, term: Term) -> Term:
        if isinstance(term, Expression) and term.nesting > MAX_NESTING:
            self._refuse_nesting()
        return term

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self._key}: {problem}") from None

    def _refuse_form(self, problem: str) -> NoReturn:
        """A comma between digits is the likelier cause of a malformed expression."""
        refuse_decimal_comma(self._text, self._key)
        self._refuse(problem)

    def _refuse_nesting(self) -> NoReturn:
        self._refuse(f"operations are nested deeper than the limit of {MAX_NESTING}")
