"""Linear stencils on cell averages. Positions are in cell widths from the cell's centre.

The weights are derived in exact arithmetic: the paper's rounded ones stop convergence.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any  # whatever does arithmetic: a number, an array, a train, a traced symbol

GHOSTS = 3
EDGES = (-0.5, 0.5)
# Gauss-Legendre (positions, weights), by the order of the scheme.
GAUSS = {
    3: ((-math.sqrt(1 / 12), math.sqrt(1 / 12)), (1 / 2, 1 / 2)),
    5: ((-math.sqrt(0.15), 0.0, math.sqrt(0.15)), (5 / 18, 4 / 9, 5 / 18)),
}


def total(terms: Any) -> Value:
    """A sum with no leading zero, which would cost an array operation or a rank."""
    return reduce(add, terms)


def is_zero(value: Value) -> bool:
    """Return whether it is the plain number 0, which need cost no operation."""
    return type(value) in (int, float) and value == 0


def length(vector: Sequence[Value]) -> Value:
    return np.sqrt(vector[0] * vector[0] + vector[1] * vector[1])


def weighted(weights: Sequence[float], values: Sequence[Value]) -> Value:
    pairs = zip(weights, values, strict=True)
    return total(value if weight == 1 else weight * value for weight, value in pairs)


@cache
def point_weights(cells: range, position: float) -> tuple[Fraction, ...]:
    """Weights on `cells` for the value at `position` of the polynomial with their averages.

    That polynomial is the derivative of the one through the running sum at the cells' faces.
    """
    faces = [cell - Fraction(1, 2) for cell in (*cells, cells.stop)]
    x = Fraction(position)

    def lagrange_slope(node: Fraction) -> Fraction:
        others = [face for face in faces if face != node]
        slope = sum(math.prod(x - face for face in others if face != out) for out in others)
        return Fraction(slope) / math.prod(node - face for face in others)

    slopes = [lagrange_slope(face) for face in faces]
    return tuple(sum(slopes[index + 1 :], Fraction()) for index in range(len(cells)))


def unit_bend(x: float) -> float:
    """The parabola of unit bend, with no slope and no average."""
    return (x * x - 1 / 12) / 2


def centred(order: int) -> range:
    """The cells that a reconstruction of this order reads."""
    return range(-(order // 2), order // 2 + 1)


@cache
def _upwind_derivative(order: int) -> tuple[list[int], list[int], int]:
    """The odd and even parts, from the centre out, of the upwind difference, and their divisor."""
    edge = dict(zip(centred(order), point_weights(centred(order), 0.5), strict=True))
    reach = order // 2 + 1
    weights = {k: edge.get(k, 0) - edge.get(k + 1, 0) for k in range(-reach, reach + 1)}
    odd = [Fraction(weights[k] - weights[-k], 2) for k in range(reach + 1)]
    even = [Fraction(weights[k] + weights[-k], 2) for k in range(reach + 1)]
    divisor = math.lcm(*(weight.denominator for weight in odd + even))
    return [int(w * divisor) for w in odd], [int(w * divisor) for w in even], divisor


def shifts(padded: Value, reach: int = GHOSTS) -> list[Value]:
    """The line of each row of `padded` that has `reach` rows on both sides."""
    return [padded[k : max(len(padded) - 2 * reach, 0) + k] for k in range(2 * reach + 1)]


# For linear fluxes the face quadrature cancels, and an upwind scheme is these two stencils.
# `line` is the seven cells around one. Whole-number weights sum to zero exactly, so mass holds.


def central_difference(line: Sequence[Value], order: int, factor: Value = 1.0) -> Value:
    """factor × Δx ∂q/∂x."""
    odd, _, divisor = _upwind_derivative(order)
    pairs = [line[GHOSTS + k] - line[GHOSTS - k] for k in range(1, len(odd))]
    return weighted(odd[1:], pairs) * (factor * (1 / divisor))


def dissipation(line: Sequence[Value], order: int, factor: Value = 1.0) -> Value:
    """factor × what upwinding removes per cell crossing. It is the scheme's leading error."""
    _, even, divisor = _upwind_derivative(order)
    return _symmetric(even, line) * (factor * (1 / divisor))


def _symmetric(weights: Sequence[int], line: Sequence[Value]) -> Value:
    pairs = [line[GHOSTS + k] + line[GHOSTS - k] for k in range(1, len(weights))]
    return weighted(weights, [line[GHOSTS], *pairs])


def product_average(first: Any, second: Any) -> Value:
    """The cell average of a product, to sixth order, from the averages `factor(di, dj)`."""
    squared_norms = (1.0, 1 / 12, 1 / 12, 1 / 720, 1 / 720, 1 / 144)
    modes = zip(squared_norms, legendre_modes(first), legendre_modes(second), strict=True)
    return total(norm * (a * b) for norm, a, b in modes if not is_zero(a))


def legendre_modes(q: Any) -> list[Value]:
    """The mean, the slopes and the bends along x and y, and the twist, from averages."""
    lines = [[q(k, 0) for k in range(-2, 3)], [q(0, k) for k in range(-2, 3)]]
    slopes = [(82 / 120) * (v[3] - v[1]) - (11 / 120) * (v[4] - v[0]) for v in lines]
    bends = [(v[3] - v[2]) - (v[2] - v[1]) for v in lines]
    twist = 0.25 * ((q(1, 1) - q(-1, 1)) - (q(1, -1) - q(-1, -1)))
    if q(1, 0) is q(0, 0):  # it is known to be the same all along x
        slopes[0] = bends[0] = twist = 0.0
    return [q(0, 0), *slopes, *bends, twist]
