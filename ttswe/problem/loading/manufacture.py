"""The source term that makes given fields an exact solution of the equations."""

import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy

from ttswe.errors import InputError
from ttswe.problem.case import FRICTION_LAWS, WATER_DENSITY
from ttswe.problem.domain import EARTH_RADIUS
from ttswe.problem.language.expressions import (
    SMOOTH_FUNCTIONS,
    STEP_FUNCTIONS,
    TESTS,
    Expression,
    Function,
    T,
    Term,
    Variable,
    X,
    Y,
    apply,
    where,
)
from ttswe.problem.language.geometry import DEGREE_FUNCTIONS

_SYMBOLS = {variable: sympy.Symbol(variable.name, real=True) for variable in (X, Y, T)}
_OPERANDS = sympy.symbols("a b", real=True)
_IN_SYMPY: dict[Function, Function] = {
    **{function: getattr(sympy, name) for name, function in SMOOTH_FUNCTIONS.items()},
    np.add: lambda a, b: a + b,
    np.subtract: lambda a, b: a - b,
    np.multiply: lambda a, b: a * b,
    np.divide: lambda a, b: a / b,
    np.power: lambda a, b: a**b,
    np.negative: lambda a: -a,
    np.log10: lambda a: sympy.log(a, 10),
    np.hypot: lambda a, b: sympy.sqrt(a**2 + b**2),
    np.abs: sympy.Abs,
}
_IN_NUMPY: dict[Any, Function] = {
    **{getattr(sympy, name): function for name, function in SMOOTH_FUNCTIONS.items()},
    sympy.Add: np.add,
    sympy.Mul: np.multiply,
    sympy.Pow: np.power,
    sympy.sign: np.sign,
}


def manufactured_source(
    equations: str,
    exact: Sequence[Term],
    wind_stress: Sequence[Term],
    air_pressure: Term = 0.0,
    spherical: bool = False,
    **coefficients: Term,
) -> list[Term]:
    """What is left of the equations when `exact`, which is (eta, u, v), is put into them.

    `coefficients` are depth, gravity, coriolis, drag, manning, quadratic_drag and viscosity.

    SymPy sees each given formula as an unknown function. Given the formulas themselves, it would
    rewrite exp(x - 1000) as 5e-435·exp(x), and its derivatives could grow without bound.
    """
    given = dict(zip(("eta", "u", "v", "tau_x", "tau_y"), (*exact, *wind_stress), strict=True))
    given |= {"air_pressure": air_pressure, **coefficients}
    given |= _sphere_measures() if spherical else {}
    unknowns = {"per_x": 1, "per_y": 1, "tangent": 0}
    unknowns |= {name: sympy.Function(name)(*_SYMBOLS.values()) for name in given}
    terms = {unknowns[name]: term for name, term in given.items()}
    unknowns |= {law: 0 for law in FRICTION_LAWS if given.get(law, 0.0) == 0.0}
    calculus = _Calculus()
    return [calculus.term(residual, terms) for residual in _residuals(equations, unknowns)]


def _sphere_measures() -> dict[str, Term]:
    """Degrees in a metre east and north, and how fast those directions turn along a parallel."""
    per_y = 1 / math.radians(EARTH_RADIUS)
    return {
        "per_x": apply(np.divide, per_y, DEGREE_FUNCTIONS["cosd"](Y)),
        "per_y": per_y,
        "tangent": apply(np.divide, DEGREE_FUNCTIONS["tand"](Y), EARTH_RADIUS),
    }


def _residuals(equations: str, given: dict[str, Any]) -> list[Any]:
    x, y, t = _SYMBOLS.values()
    eta, u, v, depth = given["eta"], given["u"], given["v"], given["depth"]
    is_linear = equations == "linear"
    thickness = depth if is_linear else depth + eta
    weight = 1 if is_linear else thickness  # the momentum fields are u and v, or hu and hv
    manning = given["gravity"] * given["manning"] ** 2 / thickness ** sympy.Rational(1, 3)
    slowing = (manning + given["quadratic_drag"]) * sympy.sqrt(u**2 + v**2) / thickness

    tangent = given["tangent"]
    spin = given["coriolis"] + (0 if is_linear else tangent * u)

    def east(q: Any) -> Any:
        return given["per_x"] * q.diff(x)

    def north(q: Any) -> Any:
        return given["per_y"] * q.diff(y)

    def divergence(eastward: Any, northward: Any) -> Any:
        return east(eastward) + north(northward) - tangent * northward

    def momentum(velocity: Any, turned: Any, slope: Function, stress: Any) -> Any:
        """`turned` is this component of the velocity, once that is turned 90° clockwise."""
        field = weight * velocity
        advection = 0 if is_linear else divergence(field * u, field * v)
        air = slope(given["air_pressure"]) / WATER_DENSITY
        # Bochner's: a vector's components change as east and north turn.
        laplacian = divergence(east(field), north(field))
        laplacian -= 2 * tangent * east(weight * turned) + tangent**2 * field
        return (
            field.diff(t)
            + advection
            + weight * (given["gravity"] * slope(eta) + air - spin * turned)
            + (given["drag"] + slowing) * field
            - given["viscosity"] * laplacian
            - weight / thickness * stress / WATER_DENSITY
        )

    return [
        eta.diff(t) + divergence(thickness * u, thickness * v),
        momentum(u, v, east, given["tau_x"]),
        momentum(v, -u, north, given["tau_y"]),
    ]


@cache
def _partial_derivative(function: Function, count: int, index: int) -> Any:
    # powsimp turns b·a^b/a into b·a^(b-1), which is defined at a = 0.
    return sympy.powsimp(_IN_SYMPY[function](*_OPERANDS[:count]).diff(_OPERANDS[index]))


class _Calculus:
    """The chain rule over a graph of terms, with SymPy's derivative of each operation."""

    def __init__(self) -> None:
        self._derivatives: dict[tuple[Expression, Variable], Term] = {}

    def term(self, formula: Any, terms: dict[Any, Term]) -> Term:
        """A SymPy formula as a term, with `terms` in place of its unknowns."""
        if formula in terms:
            return terms[formula]
        if formula.is_number:
            return float(formula)
        if isinstance(formula, sympy.Derivative):
            variables = {symbol: variable for variable, symbol in _SYMBOLS.items()}
            order = [variables[symbol] for symbol in formula.variables]
            return reduce(self._derivative, order, terms[formula.expr])
        function = _IN_NUMPY[formula.func]
        operands = [self.term(argument, terms) for argument in formula.args]
        if formula.is_Add or formula.is_Mul:
            return reduce(lambda left, right: apply(function, left, right), operands)
        return apply(function, *operands)

    def _derivative(self, term: Term, variable: Variable) -> Term:
        if not isinstance(term, Expression) or variable.name not in term.variables:
            return 0.0
        if term is variable:
            return 1.0
        if (term, variable) not in self._derivatives:
            self._derivatives[term, variable] = self._chain_rule(term, variable)
        return self._derivatives[term, variable]

    def _chain_rule(self, term: Expression, variable: Variable) -> Term:
        function, operands = term.function, term.operands
        if function in (*STEP_FUNCTIONS.values(), *TESTS.values()):
            return 0.0
        slopes = [self._derivative(operand, variable) for operand in operands]
        if function is where:
            return apply(where, operands[0], *slopes[1:])
        if function in (np.minimum, np.maximum):
            return apply(where, apply(TESTS["=="], term, operands[0]), *slopes)
        if function is np.mod:
            turns = apply(np.floor, apply(np.divide, *operands))
            return apply(np.subtract, slopes[0], apply(np.multiply, turns, slopes[1]))
        if function not in _IN_SYMPY:
            raise InputError(
                "source: a manufactured source needs derivatives of `depth`, `exact` and "
                "`air_pressure`, which gridded data do not have. Give them as expressions"
            )
        total: Term = 0.0
        for index, slope in enumerate(slopes):
            partial = _partial_derivative(function, len(operands), index)
            factor = self.term(partial, dict(zip(_OPERANDS, operands, strict=False)))
            total = apply(np.add, total, apply(np.multiply, factor, slope))
        return total
