"""Point values inside a cell, from the averages of the cells around it.

Each is the cell's own average plus differences, so that a constant is kept exactly.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.stencils import Value, centred, point_weights, unit_bend, weighted

# A function of x that gives the values at both -x and x, which share most of their arithmetic.
_Mirrored: TypeAlias = Callable[[float], dict[float, Value]]


class Scheme(NamedTuple):
    order: int
    weno: bool


SCHEMES = {"upwind3": Scheme(3, False), "upwind5": Scheme(5, False), "weno5": Scheme(5, True)}


def reconstruct(
    scheme: Scheme, line: Sequence[Value], positions: Sequence[float], epsilon: Value = None
) -> list[Value]:
    """Values at `positions` in the middle cell of `line`, which has `scheme.order` cells."""
    at = _weno(line, epsilon) if scheme.weno else _upwind(line)
    values: dict[float, Value] = {}
    for x in dict.fromkeys(map(abs, positions)):
        values |= at(x)
    return [values[x] for x in positions]


def mean_and_half_jump(line: Sequence[Value]) -> tuple[Value, Value]:
    """Return them for the upwind values on the two sides of the face in the middle of `line`."""
    reach = len(line) // 2
    pairs = list(zip(line[reach - 1 :: -1], line[reach:], strict=True))
    weights = [*point_weights(centred(len(line) - 1), 0.5), Fraction()]  # of the side before
    far, near = weights[reach:], weights[reach - 1 :: -1]
    first, *others = (before + after for before, after in pairs)
    evens, odds = (
        [float(a + sign * b) / 2 for a, b in zip(near, far, strict=True)] for sign in (1, -1)
    )
    mean = weighted([0.5, *evens[1:]], [first, *(pair - first for pair in others)])
    return mean, weighted(odds, [after - before for before, after in pairs])


def _upwind(line: Sequence[Value]) -> _Mirrored:
    reach = len(line) // 2
    own, pairs = line[reach], list(zip(line[reach - 1 :: -1], line[reach + 1 :], strict=True))
    evens = [(right + left) - 2 * own for left, right in pairs]
    odds = [right - left for left, right in pairs]

    def at(x: float) -> dict[float, Value]:
        even_weights, odd_weights = _even_and_odd_weights(reach, x)
        even = weighted([1, *even_weights], [own, *evens])
        if not x:
            return {x: even}
        odd = weighted(odd_weights, odds)
        return {-x: even - odd, x: even + odd}

    return at


@cache
def _even_and_odd_weights(reach: int, position: float) -> tuple[list[float], list[float]]:
    weights = point_weights(centred(2 * reach + 1), position)
    pairs = list(zip(weights[reach - 1 :: -1], weights[reach + 1 :], strict=True))
    return [float(b + a) / 2 for a, b in pairs], [float(b - a) / 2 for a, b in pairs]


def _weno(line: Sequence[Value], epsilon: Value) -> _Mirrored:
    """Return a function that gives WENO5's values at ±x in the middle cell of `line`.

    Each is the middle parabola's, plus its weighted differences from the left and the right one.
    """
    steps = [right - left for left, right in pairwise(line)]
    bends = [right - left for left, right in pairwise(steps)]
    slope = steps[1] + steps[2]  # twice the middle parabola's
    left, middle, right = _smoothness(steps, bends, epsilon)
    # Two neighbouring parabolas differ in proportion to a third difference.
    to_left, to_right = left * (bends[0] - bends[1]), right * (bends[2] - bends[1])
    outer = left + right

    def at(x: float) -> dict[float, Value]:
        curve = unit_bend(x)
        if not x:
            # Two groups of symmetric weights, over a common denominator.
            (first, p), (second, q) = ((share, w[1] / w[0]) for share, w in ideal_weights(x))
            above = (to_left + to_right) * (outer + (first * q + second * p) * middle)
            below = (outer + p * middle) * (outer + q * middle)
            return {x: line[2] + curve * (bends[1] + above / below)}

        ((_, (far, centre, near)),) = ideal_weights(x)
        mean = middle + (near + far) / (2 * centre) * outer
        tilt = (near - far) / (2 * centre) * (right - left)
        low, high = mean - tilt, mean + tilt  # the sums of the weights at -x and x
        far_gap, near_gap = far * (curve + x / 2), near * (curve - x / 2)
        shared = near_gap / centre / (low * high)
        even, odd = line[2] + curve * bends[1], x / 2 * slope
        return {
            -x: (even - odd) + (to_left + far_gap / near_gap * to_right) * high * shared,
            x: (even + odd) + (to_right + far_gap / near_gap * to_left) * low * shared,
        }

    return at


def _smoothness(steps: Sequence[Value], bends: Sequence[Value], epsilon: Value) -> list[Value]:
    """Return a weight for each parabola, in proportion to 1 / (ε + slope² + 13/12 bend²)².

    The three are multiplied by their common denominator, which saves their divisions.
    """
    # A shared denominator has the eighth power of the roughness. In units of √ε, it stays in range.
    floor = np.sqrt(epsilon)
    scale = 1.0 / floor

    def roughness(step: Value, bend: Value) -> Value:
        """Return (ε + slope² + 13/12 bend²) / √ε, where the slope is step + bend / 2."""
        scaled = scale * step
        return (floor + scaled * step) + bend * (scaled + (4 / 3 * scale) * bend)

    a, b, c = map(roughness, (steps[1], steps[1], -steps[2]), bends)
    a, b, c = a * a, b * b, c * c
    return [b * c, a * c, a * b]


@cache
def ideal_weights(position: float) -> list[tuple[float, list[float]]]:
    """Return the weights that blend the three parabolas into the quartic, as (share, weights).

    There is one such group, unless a weight is negative. Then they are split into two groups of
    positive weights (Shi, Hu and Shu, 2002), with that paper's factor of 3.
    """
    quartic = point_weights(centred(5), position)
    first = quartic[0] / point_weights(range(-2, 1), position)[0]
    last = quartic[-1] / point_weights(range(3), position)[-1]
    weights = [first, 1 - first - last, last]
    if min(weights) >= 0:
        return [(1.0, [float(weight) for weight in weights])]
    plus = [(weight + 3 * abs(weight)) / 2 for weight in weights]
    minus = [weight - part for weight, part in zip(weights, plus, strict=True)]
    return [(float(sum(part)), [float(w / sum(part)) for w in part]) for part in (plus, minus)]
