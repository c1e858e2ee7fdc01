"""Point values inside a cell, from the averages of the cells around it.

Each is the cell's own average plus differences, so that a constant is kept exactly.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from ttswe.numerics.stencils import Value, centred, point_weights, total, weighted


class Scheme(NamedTuple):
    order: int
    weno: bool


SCHEMES = {"upwind3": Scheme(3, False), "upwind5": Scheme(5, False), "weno5": Scheme(5, True)}


def reconstruct(
    scheme: Scheme, line: Sequence[Value], positions: Sequence[float], epsilon: Value = None
) -> list[Value]:
    """Values at `positions` in the middle cell of `line`, which has `scheme.order` cells."""
    steps = [right - left for left, right in pairwise(line)]
    if scheme.weno:
        offsets = _weno_offsets(steps, positions, epsilon)
    else:
        offsets = [weighted(_step_weights(scheme.order, x), steps) for x in positions]
    return [line[scheme.order // 2] + offset for offset in offsets]


@cache
def _step_weights(order: int, position: float) -> list[float]:
    weights = point_weights(centred(order), position)
    return [float(sum(weights[k:]) - (k <= order // 2)) for k in range(1, order)]


def _weno_offsets(
    steps: Sequence[Value], positions: Sequence[float], epsilon: Value
) -> list[Value]:
    # The three candidate parabolas, left to right, by slope and second derivative.
    bends = [right - left for left, right in pairwise(steps)]
    slopes = [steps[1] + 0.5 * bends[0], steps[1] + 0.5 * bends[1], steps[2] - 0.5 * bends[2]]
    roughness = [epsilon + s * s + (13 / 12) * b * b for s, b in zip(slopes, bends, strict=True)]
    # 1 / roughness², times the product of all three: one division per blend in place of four.
    a, b, c = (value * value for value in roughness)
    smoothness = (b * c, a * c, a * b)
    smooth_slopes = [w * slope for w, slope in zip(smoothness, slopes, strict=True)]
    smooth_bends = [w * bend for w, bend in zip(smoothness, bends, strict=True)]

    def blend(ideal: Sequence[float], x: float) -> Value:
        offset = weighted([weight * (x * x - 1 / 12) / 2 for weight in ideal], smooth_bends)
        if x:
            offset = offset + weighted([weight * x for weight in ideal], smooth_slopes)
        return offset / weighted(ideal, smoothness)

    return [total(share * blend(ideal, x) for share, ideal in ideal_weights(x)) for x in positions]


@cache
def ideal_weights(position: float) -> list[tuple[float, list[float]]]:
    """(share, weights) groups that blend the three parabolas into the quartic.

    Negative weights are split into two positive groups (Shi, Hu and Shu, 2002).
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
